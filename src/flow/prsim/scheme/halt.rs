//! How evaluation ends early.

use std::rc::Rc;

use crate::model::source::Diagnostic;
use crate::model::threads;

/// Why evaluation ended early.
#[derive(Debug, PartialEq, Eq)]
pub enum HaltReason {
    /// The script is at fault; this goes to standard error.
    Error(String),
    /// A command has failed or has been stopped, and has said so.
    Aborted,
    /// The user has asked to stop, or a channel has met a wrong value.
    Interrupted,
    /// The script is to end, with this exit code.
    Exit(u8),
}

/// An early end of evaluation. It gathers a stack trace as it is passed up.
#[derive(Debug)]
pub struct Halt {
    pub reason: HaltReason,
    /// The names of the procedures that were being called, the innermost first.
    pub callers: Vec<Rc<str>>,
    /// `FILE:LINE` in the innermost file that was being read.
    pub place: Option<String>,
    /// A file that was being read has more to run, which is skipped.
    pub skips_lines: bool,
}

impl From<HaltReason> for Halt {
    fn from(reason: HaltReason) -> Self {
        Self { reason, callers: Vec::new(), place: None, skips_lines: false }
    }
}

/// Halts with an error of the script.
pub fn error<T>(message: impl Into<String>) -> Result<T, Halt> {
    Err(HaltReason::Error(message.into()).into())
}

/// The message for `what` nesting beyond the limit.
pub fn too_deep(what: &str) -> String {
    format!("{what} nest more than {} deep; {}", threads::depth(), threads::depth_remedy())
}

/// A diagnostic in the manner of prsim's messages.
pub fn diagnostic_text(Diagnostic { message, hint, .. }: &Diagnostic) -> String {
    match hint {
        Some(hint) => format!("Error: {message}; {hint}"),
        None => format!("Error: {message}"),
    }
}
