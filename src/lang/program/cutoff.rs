//! Why work on a program was left unfinished.

use crate::model::budget::Budget;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutoff {
    /// The steps of a run, the states of a search, or the rounds of a loop.
    Steps,
    /// The values that an output port takes.
    Outputs,
    Memory,
    Time,
    Interrupt,
}

impl Cutoff {
    pub fn by_clock(budget: &Budget) -> Option<Self> {
        budget.spent().then(|| if budget.interrupted() { Self::Interrupt } else { Self::Time })
    }
}
