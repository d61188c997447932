//! The prompt at a terminal: line editing, history, and completion of commands, nodes and files.

use std::cell::RefCell;

use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::config::Behavior;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::DefaultHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Editor, Helper};

use crate::flow::{Code, Diagnostic, prsim};

pub const PROMPT: &str = "(Prsim) ";
/// Where prsim keeps it too.
const HISTORY: &str = ".prsim_history";

/// The names of the nodes.
struct Names<'a>(Vec<&'a str>);

impl Names<'_> {
    /// The words that may follow `before` and start with `start`; none if a file is wanted. A node's
    /// name is offered one part at a time.
    fn candidates(&self, before: &str, start: &str) -> Option<Vec<String>> {
        let command = before.rsplit('(').next().and_then(|call| call.split_whitespace().next());
        let mut found: Vec<_> = match command {
            None | Some("help") => prsim::command_names().filter(|name| name.starts_with(start)).collect(),
            Some(command) if prsim::takes_file(command) => return None,
            Some(_) => {
                let names = self.0.iter().filter(|name| name.starts_with(start));
                names
                    .map(|name| {
                        name[start.len()..].find('.').map_or(*name, |dot| &name[..=start.len() + dot])
                    })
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

pub struct Prompt<'a>(RefCell<Editor<Names<'a>, DefaultHistory>>);

impl<'a> Prompt<'a> {
    pub fn new(nodes: Vec<&'a str>) -> Result<Self, Diagnostic> {
        let config = Config::builder().behavior(Behavior::PreferTerm).completion_type(CompletionType::List);
        let mut editor = Editor::with_config(config.auto_add_history(true).build()).map_err(|cause| {
            Diagnostic::error(Code::Terminal, format!("cannot use the terminal: {cause}"))
        })?;
        editor.set_helper(Some(Names(nodes)));
        // A history that cannot be read or written is no reason to stop.
        _ = editor.load_history(HISTORY);
        Ok(Self(RefCell::new(editor)))
    }

    /// What the user types or pastes next; nothing after Ctrl-D.
    pub fn entry(&self) -> Option<String> {
        let mut editor = self.0.borrow_mut();
        match editor.readline(PROMPT) {
            Ok(line) => {
                _ = editor.append_history(HISTORY);
                Some(line)
            }
            Err(ReadlineError::Interrupted) => Some(String::new()),
            Err(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Names;

    #[test]
    fn completes_commands_and_then_nodes_part_by_part() {
        let names = Names(vec!["top.a.x", "top.a.y", "top.b", "out"]);
        let offers = |before, start| names.candidates(before, start).map(|found| found.join(" "));
        assert_eq!(offers("", "fan").unwrap(), "fanin fanin-get fanout");
        assert_eq!(offers("if (", "sg").unwrap(), "sget");
        assert_eq!(offers("get ", "").unwrap(), "out top.");
        assert_eq!(offers("get ", "top.").unwrap(), "top.a. top.b");
        assert_eq!(offers("source ", "t"), None);
    }
}
