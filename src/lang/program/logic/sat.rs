//! Questions to the SAT solver, on the gates that they depend on.
//!
//! A claim late in a long program depends on all before it, but mostly follows from the last few statements.
//! So a large question is first asked of its newest gates alone, with the older ones as free inputs: what
//! cannot hold then cannot hold at all. That keeps the time for many such claims linear.

use std::cell::Cell;
use std::collections::BTreeSet;

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, Var, lbool};
use rustc_hash::{FxHashMap, FxHashSet};

use super::gates::{Bit, Gate, Gates};
use crate::model::budget::Budget;

/// The gates of that first question, and the conflicts that it may take.
const NEWEST_GATES: usize = 2000;
const NEWEST_CONFLICTS: u64 = 300;

/// Whether something can hold, and if so when.
pub enum Answer<T> {
    When(T),
    Never,
    Unknown,
}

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
pub fn solve(gates: &Gates, goals: &[Bit], conflicts: &mut u64, budget: &Budget) -> Answer<FxHashSet<usize>> {
    if gates.is_full() {
        return Answer::Unknown;
    } else if goals.contains(&Bit::LOW) {
        return Answer::Never;
    }
    let mut cone = Cone::of(goals);
    cone.grow(gates, NEWEST_GATES);
    if !cone.edge.is_empty()
        && matches!(ask(gates, &cone, goals, &mut { NEWEST_CONFLICTS }, budget), Answer::Never)
    {
        return Answer::Never;
    }
    cone.grow(gates, usize::MAX);
    ask(gates, &cone, goals, conflicts, budget)
}

fn ask(
    gates: &Gates,
    cone: &Cone,
    goals: &[Bit],
    conflicts: &mut u64,
    budget: &Budget,
) -> Answer<FxHashSet<usize>> {
    let limit = Limit { conflicts, budget, polls: Cell::new(0), spent: Cell::new(false) };
    let mut solver = batsat::Solver::new(SolverOpts::default(), limit);
    let variables: FxHashMap<usize, Var> = cone
        .edge
        .iter()
        .chain(cone.inner.iter().rev())
        .map(|&gate| (gate, solver.new_var_default()))
        .collect();
    let literal = |bit: Bit| Lit::new(variables[&bit.gate()], !bit.is_inverted());
    let mut buffer = Vec::new();
    let mut add = |clause: &[Lit]| {
        buffer.clear();
        buffer.extend(clause);
        solver.add_clause_reuse(&mut buffer);
    };
    for &gate in cone.inner.iter().rev() {
        define(gates.gate(gate), Lit::new(variables[&gate], true), literal, &mut add);
    }
    for &goal in goals {
        add(&[literal(goal)]);
    }
    match solver.solve_limited(&[]) {
        answer if answer == lbool::FALSE => Answer::Never,
        answer if answer == lbool::TRUE => Answer::When(
            cone.inner
                .iter()
                .copied()
                .filter(|gate| solver.value_var(variables[gate]) == lbool::TRUE)
                .collect(),
        ),
        _ => Answer::Unknown,
    }
}

/// The gates that some goals depend on, as far back as they have been followed.
struct Cone {
    /// Newest first.
    inner: Vec<usize>,
    /// The gates that those read, and that are still to follow.
    edge: BTreeSet<usize>,
}

impl Cone {
    fn of(goals: &[Bit]) -> Self {
        Self { inner: Vec::new(), edge: goals.iter().map(|goal| goal.gate()).collect() }
    }

    /// A gate's inputs are older than it is, so none is taken twice.
    fn grow(&mut self, gates: &Gates, most: usize) {
        while self.inner.len() < most
            && let Some(gate) = self.edge.pop_last()
        {
            self.inner.push(gate);
            self.edge.extend(gates.gate(gate).inputs().iter().map(|input| input.gate()));
        }
    }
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
