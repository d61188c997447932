//! One call of the SAT solver, on the gates that a question depends on.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, Var, lbool};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Answer;
use super::gates::{Bit, Gate, Gates};
use crate::budget::Budget;

/// Stops the search after so many conflicts, which is the same on every machine, or when time is up.
struct Limit<'a> {
    conflicts: &'a mut u64,
    budget: &'a Budget,
    polls: Cell<u32>,
    spent: Cell<bool>,
}

impl Callbacks for Limit<'_> {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        *self.conflicts = self.conflicts.saturating_sub(u64::from(matches!(kind, ClauseKind::Learnt)));
    }

    fn stop(&self) -> bool {
        const CLOCK_PERIOD: u32 = 64;
        if self.polls.replace(self.polls.get().wrapping_add(1)).is_multiple_of(CLOCK_PERIOD) {
            self.spent.set(self.budget.spent());
        }
        *self.conflicts == 0 || self.spent.get()
    }
}

/// Looks for inputs that make all of `goals` high, and gives the gates that are then high.
///
/// It takes what it uses from `conflicts`.
pub(super) fn solve(
    gates: &Gates,
    goals: &[Bit],
    conflicts: &mut u64,
    budget: &Budget,
) -> Answer<FxHashSet<usize>> {
    if gates.is_full() {
        return Answer::Unknown;
    } else if goals.contains(&Bit::LOW) {
        return Answer::Never;
    }
    let cone = cone(gates, goals);
    let limit = Limit { conflicts, budget, polls: Cell::new(0), spent: Cell::new(false) };
    let mut solver = batsat::Solver::new(SolverOpts::default(), limit);
    let variables: FxHashMap<usize, Var> =
        cone.iter().map(|&gate| (gate, solver.new_var_default())).collect();
    let literal = |bit: Bit| Lit::new(variables[&bit.gate()], !bit.is_inverted());
    let mut buffer = Vec::new();
    let mut add = |clause: &[Lit]| {
        buffer.clear();
        buffer.extend(clause);
        solver.add_clause_reuse(&mut buffer);
    };
    cone.iter().for_each(|&gate| define(gates.0[gate], Lit::new(variables[&gate], true), literal, &mut add));
    goals.iter().for_each(|&goal| add(&[literal(goal)]));
    match solver.solve_limited(&[]) {
        answer if answer == lbool::FALSE => Answer::Never,
        answer if answer == lbool::TRUE => Answer::When(
            cone.into_iter().filter(|gate| solver.value_var(variables[gate]) == lbool::TRUE).collect(),
        ),
        _ => Answer::Unknown,
    }
}

/// The gates that `goals` depend on, in order.
fn cone(gates: &Gates, goals: &[Bit]) -> Vec<usize> {
    let (mut seen, mut pending) = (FxHashSet::default(), goals.to_vec());
    while let Some(bit) = pending.pop() {
        if seen.insert(bit.gate()) {
            pending.extend(gates.0[bit.gate()].inputs());
        }
    }
    let mut cone: Vec<_> = seen.into_iter().collect();
    cone.sort_unstable();
    cone
}

/// The clauses that make `output` the value of a gate (Tseitin's encoding).
fn define(gate: Gate, output: Lit, literal: impl Fn(Bit) -> Lit, add: &mut impl FnMut(&[Lit])) {
    match gate {
        Gate::Low => add(&[!output]),
        Gate::Input(_) => {}
        Gate::And(inputs) => {
            let [one, other] = inputs.map(literal);
            add(&[!output, one]);
            add(&[!output, other]);
            add(&[output, !one, !other]);
        }
        Gate::Xor(inputs) => {
            let [one, other] = inputs.map(literal);
            for (output, one) in [(output, one), (!output, !one)] {
                add(&[!output, one, other]);
                add(&[!output, !one, !other]);
            }
        }
        Gate::Choice(inputs) => {
            let [select, one, other] = inputs.map(literal);
            for (output, one, other) in [(output, one, other), (!output, !one, !other)] {
                add(&[!output, !select, one]);
                add(&[!output, select, other]);
                add(&[!output, one, other]);
            }
        }
        Gate::Majority(inputs) => {
            let [first, second, third] = inputs.map(literal);
            for (one, other) in [(first, second), (first, third), (second, third)] {
                add(&[!output, one, other]);
                add(&[output, !one, !other]);
            }
        }
    }
}
