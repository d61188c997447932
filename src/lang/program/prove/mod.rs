//! Total correctness of a bare program, and the claims of a process for any received values.

mod conditions;
mod infer;
mod isolate;
mod obligation;
mod proof;
mod prover;
mod search;
#[cfg(test)]
mod tests;

pub use obligation::{Obligation, Status};
pub use proof::{Conclusion, Counterexample, Proof};

use self::isolate::Isolated;
use self::prover::{FIRST_CONFLICTS, Prover};
use super::eval::{Given, Machine, State, Supply};
use super::logic::{Answer, Solver, Transcript, Valuation};
use super::{Process, Program};
use crate::model::budget::Budget;

pub fn prove(process: &Process, budget: &Budget) -> Proof {
    let isolated = Isolated::new(&process.program, &process.path);
    let machine = Machine::new(&isolated.network, vec![Supply::Anything; isolated.network.links.len()]);
    let Some(mut prover) = Prover::new(&machine, budget) else {
        let obligations = Vec::new();
        let transcript = Transcript::default();
        return Proof { conclusion: Conclusion::OutOfBudget, obligations, is_vacuous: false, transcript };
    };
    let found = prover.settle();
    prover.conclude(found, &isolated)
}

/// Whether a short proof shows that a process never aborts, whatever it receives. The answer does not depend on
/// the clock. Each claim on the way must be proved too, as what follows it relies on it.
pub fn never_aborts(program: &Program, budget: &Budget) -> bool {
    const ALLOWANCE: u64 = 10_000;
    let isolated = Isolated::new(program, "");
    let mut solver = Solver::new(budget);
    solver.allowance = ALLOWANCE;
    infer::induction(&isolated.network.processes[0].program, &mut solver).is_some_and(|conditions| {
        conditions
            .obligations
            .iter()
            .all(|obligation| matches!(solver.decide(obligation.violated, ALLOWANCE), Answer::Never))
    })
}

/// A start that agrees with `given` and satisfies the precondition of a bare program, if one can be found.
pub fn admitted_start(machine: &Machine, given: &Given, budget: &Budget) -> Option<State> {
    let program = &machine.network.processes[0].program;
    let mut solver = Solver::new(budget);
    let start = Valuation::start(&mut solver.terms, &program.variables);
    let mut conditions = vec![start.holds(&mut solver.terms, program.precondition.as_ref()?)];
    for variable in (0..program.variables.len()).filter(|&id| program.variables[id].start.is_none()) {
        for (slot, element) in machine.slots(0, variable).zip(start.elements(&mut solver.terms, variable)) {
            conditions.extend(given.get(&slot).map(|&value| solver.terms.equal_to(element, value)));
        }
    }
    let Answer::When(mut model) = solver.search(&conditions, FIRST_CONFLICTS) else { return None };
    let mut state = search::start_of(machine, &mut solver, &mut model);
    for (&slot, &value) in given {
        state.values[slot] = value;
    }
    Some(state)
}
