//! Why work on a program was left unfinished.

use crate::model::budget::Budget;

/// The limit that a run, a search or a derivation met.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutoff {
    /// The steps of a run, the states of a search, or the rounds of a loop.
    Steps,
    /// The number of values that an output port takes.
    Outputs,
    Memory,
    Time,
    /// The user asked to stop.
    Interrupt,
}

impl Cutoff {
    /// The cutoff that applies if the deadline has passed or the user has interrupted.
    pub fn by_clock(budget: &Budget) -> Option<Self> {
        if !budget.spent() {
            None
        } else if budget.interrupted() {
            Some(Self::Interrupt)
        } else {
            Some(Self::Time)
        }
    }
}
