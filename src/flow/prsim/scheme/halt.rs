//! How evaluation ends early.

use std::rc::Rc;

use crate::model::source::Diagnostic;
use crate::model::threads;

/// Why evaluation ended early.
#[derive(Debug, PartialEq, Eq)]
pub enum Reason {
    /// The script is at fault; this goes to standard error.
    Error(String),
    /// A command has failed or has been stopped, and has said so.
    Aborted,
    Interrupted,
    Exit(u8),
}

#[derive(Debug)]
pub struct Halt {
    pub reason: Reason,
    /// The innermost first.
    pub callers: Vec<Rc<str>>,
    /// `FILE:LINE` in the innermost file that was being read.
    pub place: Option<String>,
    /// Some of a file has not been run.
    pub skips_lines: bool,
}

impl From<Reason> for Halt {
    fn from(reason: Reason) -> Self {
        Self { reason, callers: Vec::new(), place: None, skips_lines: false }
    }
}

pub fn error<T>(message: impl Into<String>) -> Result<T, Halt> {
    Err(Reason::Error(message.into()).into())
}

/// The message for `what` nesting beyond the limit.
pub fn too_deep(what: &str) -> String {
    format!("{what} nest more than {} deep; {}", threads::depth(), threads::depth_remedy())
}

/// A diagnostic in the manner of prsim's messages.
pub fn told(Diagnostic { message, hint, .. }: &Diagnostic) -> String {
    hint.iter().fold(format!("Error: {message}"), |line, hint| format!("{line}; {hint}"))
}
