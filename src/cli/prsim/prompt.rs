//! The prompt at a terminal: line editing, history, and completion of commands, nodes and files.

use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::config::Behavior;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::DefaultHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Editor, Helper};

use crate::flow::prsim;
use crate::model::circuit::Circuit;
use crate::model::source::{Code, Diagnostic};

pub const PROMPT: &str = "(Prsim) ";
/// Where prsim keeps it too.
const HISTORY: &str = ".prsim_history";

struct Names<'a>(&'a Circuit);

impl Names<'_> {
    /// The words that may follow `before` and start with `start`; none if a file is wanted. A node's
    /// name is offered one part at a time.
    fn candidates(&self, before: &str, start: &str) -> Option<Vec<String>> {
        let command = before.rsplit('(').next().and_then(|call| call.split_whitespace().next());
        let mut found: Vec<_> = match command {
            None | Some("help") => prsim::command_names().filter(|name| name.starts_with(start)).collect(),
            Some(command) if prsim::takes_file(command) => return None,
            Some(_) => {
                let names = self.0.names().map(|(name, _)| name).filter(|name| name.starts_with(start));
                names
                    .map(|name| name[start.len()..].find('.').map_or(name, |dot| &name[..=start.len() + dot]))
                    .collect()
            }
        };
        found.sort_unstable();
        found.dedup();
        Some(found.into_iter().map(String::from).collect())
    }
}

impl Completer for Names<'_> {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        let before = line[..cursor].trim_end_matches(|c: char| !c.is_whitespace() && !"(\"".contains(c));
        if let Some(candidates) = self.candidates(before, &line[before.len()..cursor]) {
            return Ok((before.len(), candidates));
        }
        let (start, paths) = FilenameCompleter::new().complete_path(line, cursor)?;
        Ok((start, paths.into_iter().map(|path| path.replacement).collect()))
    }
}

impl Hinter for Names<'_> {
    type Hint = String;
}

impl Highlighter for Names<'_> {}
impl Validator for Names<'_> {}
impl Helper for Names<'_> {}

/// What the user types or pastes, until Ctrl-D.
pub fn entries(circuit: &Circuit) -> Result<impl Iterator<Item = String>, Diagnostic> {
    let config = Config::builder().behavior(Behavior::PreferTerm).completion_type(CompletionType::List);
    let mut editor = Editor::<Names, DefaultHistory>::with_config(config.auto_add_history(true).build())
        .map_err(|cause| Diagnostic::error(Code::Terminal, format!("cannot use the terminal: {cause}")))?;
    editor.set_helper(Some(Names(circuit)));
    // A history that cannot be read or written is no reason to stop.
    _ = editor.load_history(HISTORY);
    Ok(std::iter::from_fn(move || match editor.readline(PROMPT) {
        Ok(line) => {
            _ = editor.append_history(HISTORY);
            Some(line)
        }
        Err(ReadlineError::Interrupted) => Some(String::new()),
        Err(_) => None,
    }))
}

#[cfg(test)]
mod tests {
    use super::Names;
    use crate::testing;

    #[test]
    fn completes_commands_and_then_nodes_part_by_part() {
        let circuit = testing::parse("top.a.x & top.a.y -> top.b+ ; = top.b out");
        let offers = |before, start| Names(&circuit).candidates(before, start).map(|found| found.join(" "));
        assert_eq!(offers("", "fan").unwrap(), "fanin fanin-get fanout");
        assert_eq!(offers("if (", "sg").unwrap(), "sget");
        assert_eq!(offers("get ", "").unwrap(), "out top.");
        assert_eq!(offers("get ", "top.").unwrap(), "top.a. top.b");
        assert_eq!(offers("source ", "t"), None);
    }
}
