//! Total correctness of a bare program, and the claims of a process for any values that it receives.
//!
//! | module | job |
//! |---|---|
//! | `isolate` | makes a process a closed program, whose only inputs are the values that it receives |
//! | `conditions`, `symbolic` | turn each claim into a formula that can hold if the claim can fail |
//! | `invariants`, `termination` | infer what a loop's annotations leave out |
//! | `search` | unrolls loops, or has the evaluator try every run, where induction does not settle a program |
//! | `confirm` | turns a solver's model into a run of the evaluator |
//! | `prover` | tries those methods in order, with growing effort |
//!
//! Nothing is called proved unless the solver has shown formulas unsatisfiable or the evaluator has seen every
//! state. Nothing is called refuted unless the evaluator has made a run that goes wrong.

mod conditions;
mod confirm;
mod invariants;
mod isolate;
mod obligation;
mod proof;
mod prover;
mod search;
mod symbolic;
mod termination;
#[cfg(test)]
mod tests;

pub use confirm::admitted_start;
pub use obligation::{Obligation, ObligationStatus};
pub use proof::{Conclusion, Counterexample, ProgramProof};

use self::isolate::IsolatedProcess;
use self::prover::Prover;
use super::eval::{Evaluator, Supply};
use super::logic::{Answer, Solver, Term, Transcript};
use super::{ProcessInstance, Program};
use crate::model::budget::Budget;

/// Proves or refutes the claims of one process, or of a bare program.
pub fn prove(process: &ProcessInstance, budget: &Budget) -> ProgramProof {
    let isolated = IsolatedProcess::new(&process.program, &process.path);
    let evaluator = Evaluator::new(&isolated.network, vec![Supply::Anything; isolated.network.links.len()]);
    let Some(mut prover) = Prover::new(&evaluator, budget) else {
        return ProgramProof {
            conclusion: Conclusion::OutOfBudget,
            obligations: Vec::new(),
            is_vacuous: false,
            transcript: Transcript::default(),
        };
    };
    let result = prover.run();
    prover.conclude(result, &isolated)
}

/// Whether a short proof by induction shows that a process never aborts, whatever it receives.
///
/// The effort is counted in conflicts, so that the answer is the same on every machine. The process's assertions
/// and annotations must be proved too, as the obligations after them assume them.
pub fn never_aborts(program: &Program, budget: &Budget) -> bool {
    const CONFLICTS: u64 = 10_000;
    let isolated = IsolatedProcess::new(program, "");
    let mut solver = Solver::new(budget);
    solver.allowance = CONFLICTS;
    let Some(conditions) = invariants::conditions_by_induction(isolated.program(), &mut solver) else {
        return false;
    };
    conditions.obligations.iter().all(|obligation| is_impossible(&mut solver, obligation.violated, CONFLICTS))
}

/// Whether searches of at most `conflicts` show that `condition` never holds. An undecided one may hold.
fn is_impossible(solver: &mut Solver, condition: Term, conflicts: u64) -> bool {
    matches!(solver.decide(condition, conflicts), Answer::Unsatisfiable)
}

/// The program of a network that is one process, as all are here.
fn only_program<'a>(evaluator: &Evaluator<'a>) -> &'a Program {
    &evaluator.network.processes[0].program
}
