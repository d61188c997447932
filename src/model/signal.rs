//! The signals of a specification, as both its grammar and its Petri net know them.

use crate::model::source::Span;

/// Who drives a signal, and who sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalKind {
    Input,
    Output,
    /// The circuit drives it, and the environment cannot see it.
    Internal,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub kind: SignalKind,
    /// Without this, its first edge tells its level at the start.
    pub start: Option<bool>,
    pub span: Span,
}
