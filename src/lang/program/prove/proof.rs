//! What the prover has to say of a process.

use super::Obligation;
use crate::lang::program::eval::Event;
use crate::lang::program::logic::Transcript;
use crate::model::semantics::Finding;
use crate::model::source::Span;

#[derive(Debug)]
pub enum Conclusion {
    /// Every obligation holds.
    Induction,
    /// H(k) has converged by this k.
    Converged(usize),
    /// Every run was tried, in so many states.
    Exhausted(usize),
    Refuted(Counterexample),
    /// A run fails, but only if wires and probes can change as it needs.
    DependsOnSurroundings(Counterexample),
    /// An obligation does not follow from the invariant at this place, though no run is known to break it.
    TooWeak {
        invariant: Span,
        all_runs_are_right: bool,
    },
    /// Time or memory ran out.
    OutOfBudget,
}

#[derive(Debug)]
pub struct Counterexample {
    /// The elements of each of the program's variables.
    pub start: Vec<Vec<i128>>,
    pub choices: Vec<Event>,
    pub finding: Finding,
}

pub struct Proof {
    pub conclusion: Conclusion,
    /// In the order of their lines.
    pub obligations: Vec<Obligation>,
    /// No state satisfies the precondition, so that anything is proved.
    pub is_vacuous: bool,
    /// What the solver was asked. After a proof, none of it can hold.
    pub transcript: Transcript,
}
