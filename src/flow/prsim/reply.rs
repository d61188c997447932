//! How a command ends, and the reading of its words.

use std::io;
use std::str::FromStr;

use super::scheme::{self, Reason};
use crate::model::circuit::Value;
use crate::model::source::Diagnostic;

/// Why a command did not succeed.
pub enum Failure {
    /// prsim's message, for standard output.
    Said(String),
    /// prsim's message about an unknown name, and a known one that is near.
    Unknown(String, Option<String>),
    /// A message that prsim does not have, for standard error.
    Refused(String),
    /// The words do not fit the command.
    Usage,
    /// It ended early through no fault of the script's.
    Halted(Reason),
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Refused(scheme::told(&diagnostic))
    }
}

pub type Reply = Result<(), Failure>;

pub fn unwritable(path: &str, cause: &io::Error) -> Failure {
    Failure::Refused(format!("Error: cannot write {path}: {cause}"))
}

pub fn letter(value: Value) -> char {
    ['0', 'X', '1'][value as usize]
}

pub fn parse_value(word: &str) -> Result<Value, Failure> {
    match word {
        "0" => Ok(Value::Low),
        "1" => Ok(Value::High),
        "X" => Ok(Value::X),
        _ => Err(Failure::Said("Value must be `0', `1', or `X'".into())),
    }
}

pub fn parse_number<T: FromStr>(word: &str) -> Result<T, Failure> {
    word.parse().map_err(|_| Failure::Usage)
}
