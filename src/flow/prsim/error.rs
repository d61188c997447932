//! How a command can fail, and the parsing of its words.

use std::io;
use std::str::FromStr;

use super::scheme::{HaltReason, diagnostic_text};
use crate::model::circuit::Value;
use crate::model::source::Diagnostic;

/// Why a command did not succeed. All but [`Usage`](Self::Usage) end the line that it is in.
pub enum CommandError {
    /// A message that prsim has too, for standard output.
    Prsim(String),
    /// prsim's message about an unknown name, and a known name to suggest on standard error.
    UnknownName { message: String, near: Option<String> },
    /// A message that prsim does not have, for standard error.
    Own(String),
    /// The words do not fit the command.
    Usage,
    /// It has ended early and has said why, as at a breakpoint. That does not fail the script by itself.
    Halted(HaltReason),
}

pub type CommandResult = Result<(), CommandError>;

impl From<Diagnostic> for CommandError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Own(diagnostic_text(&diagnostic))
    }
}

pub fn unwritable(path: &str, cause: &io::Error) -> CommandError {
    CommandError::Own(format!("Error: cannot write {path}: {cause}"))
}

/// How prsim writes a value.
pub fn letter(value: Value) -> char {
    match value {
        Value::Low => '0',
        Value::X => 'X',
        Value::High => '1',
    }
}

pub fn parse_value(word: &str) -> Result<Value, CommandError> {
    match word {
        "0" => Ok(Value::Low),
        "1" => Ok(Value::High),
        "X" => Ok(Value::X),
        _ => Err(CommandError::Prsim("Value must be `0', `1', or `X'".into())),
    }
}

/// Where an integer is wanted, prsim drops a fraction.
pub fn parse_number<T: FromStr>(word: &str) -> Result<T, CommandError> {
    let is_fraction = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit());
    let whole = word.split_once('.').filter(|(_, rest)| is_fraction(rest)).map_or(word, |(whole, _)| whole);
    word.parse().or_else(|_| whole.parse()).map_err(|_| CommandError::Usage)
}
