//! What a search has established, from which a [`Report`](super::Report) gets its verdict.

use super::{Engine, PartReport};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal};
use crate::model::semantics::{Finding, Violation};
use crate::model::text;

/// The input of [`Report::new`](super::Report::new). What the circuit itself assumes is added there.
pub struct Evidence {
    pub engine: Engine,
    pub states: u64,
    /// Whether the search accounted for every state.
    pub exhaustive: bool,
    pub fault: Option<ConfirmedFault>,
    /// What is left open, each as a sentence. Any of these rules out a proof.
    pub open: Vec<String>,
    /// The same, where only progress is left open. `--allow-deadlock` waives these.
    pub open_progress: Vec<String>,
    /// What is listed among the assumptions, but does not stand in the way of a proof.
    pub caveats: Vec<String>,
    pub warnings: Vec<String>,
    pub parts: Vec<PartReport>,
}

impl Evidence {
    /// Evidence that shows nothing yet.
    pub fn none(engine: Engine) -> Self {
        Self {
            engine,
            states: 0,
            exhaustive: false,
            fault: None,
            open: Vec::new(),
            open_progress: Vec::new(),
            caveats: Vec::new(),
            warnings: Vec::new(),
            parts: Vec::new(),
        }
    }
}

/// A fault that the plain semantics has met, and the firings that lead to it.
pub struct ConfirmedFault {
    pub finding: Finding,
    pub trace: Vec<Literal>,
}

impl ConfirmedFault {
    pub fn new(circuit: &Circuit, violation: &Violation, trace: Vec<Literal>) -> Self {
        Self { finding: Finding::from_reset(circuit, violation, &trace), trace }
    }
}

/// Why a search ended before it had an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EarlyStop {
    Interrupted,
    OutOfTime,
    OutOfMemory,
    /// Conformance could not build the graph of the circuit's choices.
    TooManyChoices,
}

impl EarlyStop {
    /// Why `budget` allows no more time, if it does not.
    pub fn of(budget: &Budget) -> Option<Self> {
        if budget.interrupted() {
            Some(Self::Interrupted)
        } else if budget.spent() {
            Some(Self::OutOfTime)
        } else {
            None
        }
    }

    /// The sentence for a report.
    pub fn describe(self, states: u64) -> String {
        let why = match self {
            Self::Interrupted => "the search was interrupted",
            Self::OutOfTime => "the budget ran out",
            Self::OutOfMemory => "the search ran out of memory",
            Self::TooManyChoices => "the comparison of choices met `--max-size` or `--memory`",
        };
        let hint = if self == Self::OutOfMemory { " (see `--memory`)" } else { "" };
        format!("{why}{hint} after {}", text::count(states, "state"))
    }
}
