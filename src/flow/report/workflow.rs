//! Keeping names from acting as workflow commands.
//!
//! GitHub's runner reads both streams of a job. It obeys a line that starts with `::`, after any blanks, and `##[`
//! anywhere in a line. Names and file names may hold these, and line breaks too. So they are escaped in whole texts,
//! as those go out, and no message has to think of it.

use std::borrow::Cow;

/// What the runner obeys after `::`.
const COMMANDS: &str =
    "add-mask add-matcher add-path debug echo endgroup error group internal-set-repo-path notice
    remove-matcher save-state set-env set-output stop-commands warning";

/// The language of a text, which decides how it is escaped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Plain,
    /// As `Plain`, but a line may start with a global name of ACT, such as `::lib::Reset`.
    Prsim,
    Json,
    Xml,
}

/// `text` with nothing that the runner would obey. JSON and XML keep their meaning.
pub fn defuse(text: &str, language: Language) -> Cow<'_, str> {
    if !text.contains("::") && !text.contains("##[") {
        return text.into();
    }
    let (colons, bracket) = match language {
        Language::Plain | Language::Prsim => (r"\::", r"##\["),
        Language::Json => (r"\u003a:", r"##\u005b"),
        Language::Xml => ("&#58;:", "##&#91;"),
    };
    let mut defused = String::with_capacity(text.len());
    for line in text.split_inclusive(['\n', '\r']) {
        match line.trim_start().strip_prefix("::") {
            Some(rest) if language != Language::Prsim || is_command(rest) => {
                defused += &line.replacen("::", colons, 1);
            }
            _ => defused += line,
        }
    }
    defused.replace("##[", bracket).into()
}

/// Whether `text` starts with the name of a command.
fn is_command(text: &str) -> bool {
    let name = text.split([' ', ':']).next().unwrap_or(text);
    COMMANDS.split_whitespace().any(|command| command.eq_ignore_ascii_case(name))
}

#[cfg(test)]
mod tests {
    use super::{Language, defuse};

    #[test]
    fn commands_are_escaped_and_other_colons_stay() {
        let text = "::n::G\r \t::Error file=a::b\nx ::y ###[group]";
        assert_eq!(defuse(text, Language::Plain), "\\::n::G\r \t\\::Error file=a::b\nx ::y ###\\[group]");
        assert_eq!(defuse(text, Language::Prsim), "::n::G\r \t\\::Error file=a::b\nx ::y ###\\[group]");
    }
}
