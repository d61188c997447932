//! Runs that go wrong, in a form that can be replayed.

use super::{Failure, Move, State};
use crate::model::source::Span;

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
    /// It ends at the head of a loop, in a [`Trap`](super::Trap).
    Trapped {
        process: usize,
        span: Span,
    },
    Deadlock,
}
