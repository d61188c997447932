//! The reference meaning of guarded commands, as steps from state to state.
//!
//! Channels hold nothing: a send and its receive are one step. Synthesis and the prover are both tested
//! against this module, so it is kept plain.

mod deadlock;
mod explore;
mod flow;
mod machine;
mod narrate;
mod run;
mod starts;
#[cfg(test)]
mod tests;
mod value;

pub use deadlock::{Standstill, Waiter};
pub use explore::{Exploration, Explorer};
pub use machine::{Machine, Move, State, Supply};
pub use narrate::Event;
pub use run::{End, Limits, Run, Script, Trap};
pub use starts::{Given, Starts};

use crate::source::Span;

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
    /// A place in [`Network::processes`](super::Network).
    pub process: usize,
    pub span: Span,
}

/// A run that shows something: where it starts, and each move.
#[derive(Clone, Debug)]
pub struct Witness {
    pub start: State,
    pub moves: Vec<Move>,
    pub flaw: Flaw,
}

/// What is wrong with a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Fails(Failure),
    /// The moves from this one on lead back to the state before it, in a loop that must end.
    Repeats(usize),
    /// It ends at the head of a loop, in a [`Trap`].
    Trapped {
        process: usize,
        span: Span,
    },
    Deadlock,
}
