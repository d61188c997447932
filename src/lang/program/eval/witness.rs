//! The ways in which a run can go wrong, and runs that show them.

use super::{EvalState, Move};
use crate::model::source::Span;

/// A run that goes wrong, in a form that can be replayed. Every one of its moves succeeds.
#[derive(Clone, Debug)]
pub struct Witness {
    pub start: EvalState,
    pub moves: Vec<Move>,
    /// What is wrong after the last move.
    pub flaw: Flaw,
}

/// What is wrong with a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// Its next step fails.
    Fails(EvalFailure),
    /// The moves from this index on are a cycle of states, within a loop that must end.
    Repeats(usize),
    /// It stands at the head of this loop, in a [`RecurrentSet`](super::RecurrentSet), so the loop never ends.
    InRecurrentSet { process: usize, span: Span },
    /// Nothing can move, and that is a fault.
    Deadlock,
    /// A party can never go on, though the run does.
    Hangs(Hang),
}

/// A party that never communicates again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hang {
    /// This thread never moves.
    Waits(usize),
    /// This thread goes round a loop.
    Spins(usize),
    /// The next value at this link is never taken.
    Source(usize),
}

/// A step that fails, and the text at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EvalFailure {
    pub kind: FailureKind,
    /// An index into [`Network::processes`](crate::lang::program::Network).
    pub process: usize,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FailureKind {
    Abort,
    /// No guard of an `if` holds.
    NoGuard,
    DivisionByZero,
    IndexOutOfRange,
    ShiftOutOfRange {
        longest: u32,
    },
    /// A call or an index is undefined, for this reason.
    Undefined(&'static str),
    /// Two targets of one assignment overlap.
    DoubleTarget,
    /// Two guards hold in a selection that has no arbiter.
    TwoGuards,
    Assertion,
    Invariant,
    /// A loop's bound is negative while a guard holds.
    BoundNegative,
    /// A round of a loop has not decreased its bound.
    BoundNotDecreased,
}
