//! The ways in which a step can go wrong.

use crate::model::source::Span;

/// Why a run cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    Abort,
    NoGuard,
    DivisionByZero,
    IndexOutOfRange,
    ShiftOutOfRange,
    /// Two targets of one assignment are the same.
    DoubleTarget,
    /// Two guards hold in a selection that has no arbiter.
    TwoGuards,
    Assertion,
    Invariant,
    BoundNegative,
    BoundKept,
}

/// A fault, and the text at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Failure {
    pub fault: Fault,
    /// A place in [`Network::processes`](crate::lang::program::Network).
    pub process: usize,
    pub span: Span,
}
