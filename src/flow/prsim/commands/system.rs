//! `system`, which in prsim hands a line to the shell.
//!
//! Scripts use it mostly to print. A plain `echo` is therefore done here, with no shell, and any other line runs
//! only if the user has allowed that.

use crate::flow::prsim::error::{CommandError, CommandResult};
use crate::flow::prsim::session::Session;

/// Outside quotes, these mean nothing to a shell.
const PLAIN_PUNCTUATION: &str = "_-+=.,:/@%^!";

pub fn system(session: &mut Session, words: &[String]) -> CommandResult {
    let line = &words[0];
    let status = match plain_echo(line) {
        Some(text) => {
            session.write(format_args!("{text}"));
            0
        }
        None if session.allows_system => run_in_shell(session, line)?,
        None => {
            return Err(CommandError::Own(format!(
                "system: `{line}' is not a plain echo; give --allow-system to let the script run programs"
            )));
        }
    };
    session.scheme_result = Some(status);
    Ok(())
}

/// Returns the status as `wait` gives it: the exit code times 256.
fn run_in_shell(session: &mut Session, line: &str) -> Result<i64, CommandError> {
    // The program may read what has been dumped so far.
    for dump in session.channels.dumps() {
        dump.publish()?;
    }
    session.flush();
    let failed = |cause| CommandError::Own(format!("system: cannot run sh: {cause}"));
    let output = session.outside.run_in_shell(line).map_err(failed)?;
    session.write(format_args!("{}", String::from_utf8_lossy(&output.stdout)));
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        session.print_error(line);
    }
    Ok(output.status.code().map_or(-1, |code| i64::from(code) << 8))
}

/// What `line` prints, if it is an `echo` of words that every shell takes as they stand.
fn plain_echo(line: &str) -> Option<String> {
    match &literal_words(line)?[..] {
        [echo, flag, rest @ ..] if echo == "echo" && flag == "-n" => Some(rest.join(" ")),
        [echo, rest @ ..] if echo == "echo" => Some(rest.join(" ") + "\n"),
        _ => None,
    }
}

/// The words of a shell line without their quotes; nothing if the shell would expand or interpret any part.
fn literal_words(line: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut open_quote = None;
    for character in line.chars() {
        match (open_quote, character) {
            // Some shells' `echo` reads escapes even in single quotes.
            (_, '\\') | (Some('"'), '$' | '`') => return None,
            (Some(quote), _) if character == quote => open_quote = None,
            (None, '\'' | '"') => {
                open_quote = Some(character);
                word.get_or_insert_default();
            }
            (None, ' ' | '\t') => words.extend(word.take()),
            (None, _) if !character.is_alphanumeric() && !PLAIN_PUNCTUATION.contains(character) => {
                return None;
            }
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    open_quote.is_none().then_some(words)
}

#[cfg(test)]
mod tests {
    use super::plain_echo;

    #[test]
    fn only_an_echo_of_literal_words_is_plain() {
        assert_eq!(plain_echo(" echo a   'b  $c'\"; d\" '' e").unwrap(), "a b  $c; d  e\n");
        assert_eq!(plain_echo("echo -n done!").unwrap(), "done!");
        assert_eq!(plain_echo("echo").unwrap(), "\n");
        for line in
            ["", "ls", "echo $a", "echo \"`a`\"", "echo a > b", "echo a; b", "echo *", "echo 'a", "echo a\nb"]
        {
            assert_eq!(plain_echo(line), None, "{line}");
        }
    }
}
