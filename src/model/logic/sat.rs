//! Whether some bits of a [`GateGraph`] can be true together, by a SAT solver with clause learning.
//!
//! Each question gets a new solver, with a variable and a few clauses for each gate that it depends on (Tseitin,
//! "On the complexity of derivation in propositional calculus", 1968). That encoding is linear in those gates.
//! The search can be exponential, so it is bounded by a number of conflicts, which gives the same answer on
//! every machine.
//!
//! A claim late in a long program depends on all before it, but mostly follows from the last few statements.
//! So a large question is first asked of its newest gates alone, with the older ones as free inputs: what
//! cannot hold then cannot hold at all. That keeps the time for many such claims linear.

use std::cell::Cell;
use std::collections::BTreeSet;

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, Var, lbool};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bit, Gate, GateGraph};
use crate::model::budget::Budget;

/// How many of the newest gates a large question is first asked of.
const FIRST_TRY_GATES: usize = 2000;
/// The conflicts that this first try may take.
const FIRST_TRY_CONFLICTS: u64 = 300;

/// Whether something can hold.
pub enum Answer<Witness> {
    /// The witness shows how.
    Satisfiable(Witness),
    Unsatisfiable,
    /// The search reached a limit.
    Unknown,
}

impl<Witness> Answer<Witness> {
    pub fn is_unsatisfiable(&self) -> bool {
        matches!(self, Self::Unsatisfiable)
    }
}

/// Looks for inputs that make all of `goals` true. The witness has the numbers of the gates that are then true,
/// among those that the goals depend on.
///
/// The search gives up after `conflicts_left` conflicts, and subtracts those that it met. With a `budget` it
/// also gives up when that is spent.
pub fn solve(
    gates: &GateGraph,
    goals: &[Bit],
    conflicts_left: &mut u64,
    budget: Option<&Budget>,
) -> Answer<FxHashSet<usize>> {
    if gates.is_full() {
        return Answer::Unknown;
    }
    if goals.contains(&Bit::FALSE) {
        return Answer::Unsatisfiable;
    }
    let mut cone = PartialCone::of(goals);
    cone.grow(gates, FIRST_TRY_GATES);
    if !cone.frontier.is_empty() {
        let mut conflicts = FIRST_TRY_CONFLICTS;
        if search(gates, &cone, goals, &mut conflicts, budget).is_unsatisfiable() {
            return Answer::Unsatisfiable;
        }
    }
    cone.grow(gates, usize::MAX);
    assert!(cone.frontier.is_empty(), "a witness is taken only from the whole cone");
    search(gates, &cone, goals, conflicts_left, budget)
}

/// One run of the solver, in which the frontier of `cone` is free.
fn search(
    gates: &GateGraph,
    cone: &PartialCone,
    goals: &[Bit],
    conflicts_left: &mut u64,
    budget: Option<&Budget>,
) -> Answer<FxHashSet<usize>> {
    let mut solver = batsat::Solver::new(SolverOpts::default(), SearchLimit::new(*conflicts_left, budget));
    let oldest_first = || cone.expanded.iter().rev();
    let variables: FxHashMap<usize, Var> =
        cone.frontier.iter().chain(oldest_first()).map(|&gate| (gate, solver.new_var_default())).collect();
    let literal = |bit: Bit| Lit::new(variables[&bit.node()], !bit.is_negated());

    let mut buffer = Vec::new();
    let mut add_clause = |clause: &[Lit]| {
        buffer.clear();
        buffer.extend(clause);
        solver.add_clause_reuse(&mut buffer);
    };
    for &gate in oldest_first() {
        encode(gates.gate(gate), literal(Bit::of_node(gate)), literal, &mut add_clause);
    }
    for &goal in goals {
        add_clause(&[literal(goal)]);
    }

    let answer = solver.solve_limited(&[]);
    *conflicts_left = solver.cb().conflicts_left;
    if answer == lbool::FALSE {
        Answer::Unsatisfiable
    } else if answer == lbool::TRUE {
        let is_true = |gate: &usize| solver.value_var(variables[gate]) == lbool::TRUE;
        Answer::Satisfiable(cone.expanded.iter().copied().filter(is_true).collect())
    } else {
        Answer::Unknown
    }
}

/// A solver that keeps what it has learnt, for many questions about one graph as it grows.
pub(super) struct IncrementalSolver<'a> {
    solver: batsat::Solver<SearchLimit<'a>>,
    /// The variable of each gate that has its clauses.
    variables: FxHashMap<usize, Var>,
}

impl<'a> IncrementalSolver<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let solver = batsat::Solver::new(SolverOpts::default(), SearchLimit::new(0, Some(budget)));
        Self { solver, variables: FxHashMap::default() }
    }

    pub fn knows(&self, bit: Bit) -> bool {
        self.variables.contains_key(&bit.node())
    }

    /// The literals of `bits`, whose gates get their clauses if they have none yet.
    fn literals(&mut self, gates: &GateGraph, bits: &[Bit]) -> Vec<Lit> {
        let mut new = gates.cone_until(bits, |bit| self.knows(bit));
        new.retain(|&bit| !self.knows(bit));
        self.variables.extend(new.iter().map(|bit| (bit.node(), self.solver.new_var_default())));
        let literal = |bit: Bit| Lit::new(self.variables[&bit.node()], !bit.is_negated());
        let mut add_clause = |clause: &[Lit]| _ = self.solver.add_clause_reuse(&mut clause.to_vec());
        for bit in new {
            encode(gates.gate(bit.node()), literal(bit), literal, &mut add_clause);
        }
        bits.iter().map(|&bit| literal(bit)).collect()
    }

    /// From here on, one of `bits` is true.
    pub fn require_any(&mut self, gates: &GateGraph, bits: &[Bit]) {
        let mut clause = self.literals(gates, bits);
        self.solver.add_clause_reuse(&mut clause);
    }

    /// Whether all of `goals` can be true, by a search of at most `conflicts`. If so, [`value`](Self::value) says how.
    pub fn solve(&mut self, gates: &GateGraph, goals: &[Bit], conflicts: u64) -> Answer<()> {
        let goals = self.literals(gates, goals);
        self.solver.cb_mut().conflicts_left = conflicts;
        match self.solver.solve_limited(&goals) {
            _ if gates.is_full() => Answer::Unknown,
            answer if answer == lbool::FALSE => Answer::Unsatisfiable,
            answer if answer == lbool::TRUE => Answer::Satisfiable(()),
            _ => Answer::Unknown,
        }
    }

    /// The value of a gate in the last answer, if it had a part in it.
    pub fn value(&self, gate: usize) -> Option<bool> {
        self.variables.get(&gate).map(|&variable| self.solver.value_var(variable) == lbool::TRUE)
    }
}

/// Adds the clauses that make `output` the value of `gate`.
fn encode(gate: Gate, output: Lit, literal: impl Fn(Bit) -> Lit, add_clause: &mut impl FnMut(&[Lit])) {
    match gate {
        Gate::False => add_clause(&[!output]),
        Gate::Input(_) => {}
        Gate::And(inputs) => {
            let [one, other] = inputs.map(literal);
            add_clause(&[!output, one]);
            add_clause(&[!output, other]);
            add_clause(&[output, !one, !other]);
        }
        Gate::Xor(inputs) => {
            let [one, other] = inputs.map(literal);
            for (output, one) in [(output, one), (!output, !one)] {
                add_clause(&[!output, one, other]);
                add_clause(&[!output, !one, !other]);
            }
        }
        Gate::IfThenElse(inputs) => {
            let [condition, then, otherwise] = inputs.map(literal);
            for (output, then, otherwise) in [(output, then, otherwise), (!output, !then, !otherwise)] {
                add_clause(&[!output, !condition, then]);
                add_clause(&[!output, condition, otherwise]);
                // This follows from the other two, but lets equal branches set the output by themselves.
                add_clause(&[!output, then, otherwise]);
            }
        }
        Gate::Majority(inputs) => {
            let [first, second, third] = inputs.map(literal);
            for (one, other) in [(first, second), (first, third), (second, third)] {
                add_clause(&[!output, one, other]);
                add_clause(&[output, !one, !other]);
            }
        }
    }
}

/// The numbers of the gates that some goals depend on, as far back as they have been followed.
struct PartialCone {
    /// The gates whose inputs have been followed, newest first.
    expanded: Vec<usize>,
    /// The gates that have been reached, but whose inputs have not.
    frontier: BTreeSet<usize>,
}

impl PartialCone {
    fn of(goals: &[Bit]) -> Self {
        Self { expanded: Vec::new(), frontier: goals.iter().map(|goal| goal.node()).collect() }
    }

    /// Expands the newest gates of the frontier, until `most` are expanded or none is left.
    fn grow(&mut self, gates: &GateGraph, most: usize) {
        while self.expanded.len() < most
            && let Some(gate) = self.frontier.pop_last()
        {
            debug_assert!(
                self.expanded.last().is_none_or(|&newer| gate < newer),
                "the inputs of a gate are older than it is, so no gate is expanded twice"
            );
            self.expanded.push(gate);
            self.frontier.extend(gates.gate(gate).inputs().iter().map(|input| input.node()));
        }
    }
}

/// The solver's callbacks, which stop it when its conflicts or its budget are spent.
struct SearchLimit<'a> {
    conflicts_left: u64,
    budget: Option<&'a Budget>,
    /// How often the solver has asked whether to stop.
    polls: Cell<u32>,
    is_budget_spent: Cell<bool>,
}

impl<'a> SearchLimit<'a> {
    fn new(conflicts_left: u64, budget: Option<&'a Budget>) -> Self {
        Self { conflicts_left, budget, polls: Cell::new(0), is_budget_spent: Cell::new(false) }
    }
}

impl Callbacks for SearchLimit<'_> {
    /// The solver learns one clause from each conflict.
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            self.conflicts_left = self.conflicts_left.saturating_sub(1);
        }
    }

    fn stop(&self) -> bool {
        const POLLS_PER_CLOCK_READING: u32 = 64;
        let polls = self.polls.get();
        self.polls.set(polls.wrapping_add(1));
        if polls.is_multiple_of(POLLS_PER_CLOCK_READING) {
            self.is_budget_spent.set(self.budget.is_some_and(Budget::spent));
        }
        self.conflicts_left == 0 || self.is_budget_spent.get()
    }
}
