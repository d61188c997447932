//! What the prover has to say of a process.

use num_bigint::BigInt;

use super::Obligation;
use crate::lang::program::eval::TraceEvent;
use crate::lang::program::logic::Transcript;
use crate::model::semantics::Finding;
use crate::model::source::Span;

/// The result for a whole process. The first three are proofs, each by one method.
#[derive(Debug)]
pub enum Conclusion {
    /// Every obligation follows from the invariants, written or inferred.
    Induction,
    /// Unrolling shows that every loop ends within so many rounds, and that no run goes wrong.
    Converged(usize),
    /// Every run was tried, in so many states.
    Exhausted(usize),
    /// The evaluator has made a run that goes wrong.
    Refuted(Counterexample),
    /// A run fails, but only if wires and probes can change as it needs.
    DependsOnSurroundings(Counterexample),
    /// An obligation does not follow from the invariant at this place, though no run is known to break it.
    TooWeak {
        invariant: Span,
        /// A search has shown that no run goes wrong.
        all_runs_are_right: bool,
    },
    /// Time or memory ran out.
    OutOfBudget,
}

/// A run that goes wrong, in the user's terms.
#[derive(Debug)]
pub struct Counterexample {
    /// For each of the program's variables, the start value of each element.
    pub start: Vec<Vec<BigInt>>,
    /// The steps at which the run chose among guards, or received a value.
    pub choices: Vec<TraceEvent>,
    pub finding: Finding,
}

/// All that a report needs, whether or not the process is proved.
pub struct ProgramProof {
    pub conclusion: Conclusion,
    /// In the order of their lines.
    pub obligations: Vec<Obligation>,
    /// No state satisfies the precondition, so that anything is proved.
    pub is_vacuous: bool,
    /// What the solver was asked. After a proof, none of these formulas can hold.
    pub transcript: Transcript,
}
