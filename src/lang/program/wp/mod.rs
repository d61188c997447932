//! Weakest preconditions, by Dijkstra's rules, from the last statement to the first.
//!
//! A loop's is the limit of H(0) = R ∧ no guard and H(k) = wp(IF, H(k − 1)) ∨ H(0), where H(k) says that it ends
//! well within k rounds. The chain only grows, so it has converged once H(k) implies H(k − 1). Where it is cut
//! short, the result still suffices, but may not be the weakest.

#[cfg(test)]
mod tests;

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::logic::{Answer, Solver, Term, Valuation};
use super::{Cutoff, Expr, Program, Statement, StatementKind, VariableId};
use crate::model::budget::Budget;
use crate::model::source::Span;

/// The conflicts that one test of convergence may take.
const CONVERGENCE_EFFORT: u64 = 500_000;
/// The conflicts that shortening the result may take in all.
const FINAL_EFFORT: u64 = 100_000;
/// How long work goes on after the deadline. A loop may use up all the time, and the statements before it still
/// have to be derived and the result made readable.
const OVERTIME: Duration = Duration::from_secs(1);
/// A larger condition is tidied only once it has doubled, as tidying takes quadratic time.
const ALWAYS_TIDIED: u64 = 200;
/// A condition of more tokens than this is never written out.
const LONGEST_TEXT: u64 = 1 << 20;
/// Where a chain is cut short, its last link of at most this many tokens stands for it.
const LONGEST_APPROXIMATION: u64 = 500;

/// A line of the derivation.
#[derive(Clone, Copy)]
pub struct Step {
    /// The statement.
    pub span: Span,
    /// How many `if`s it is within.
    pub depth: usize,
    pub kind: StepKind,
    pub condition: Term,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StepKind {
    /// What must hold before the statement.
    Before,
    /// H(k) of the loop.
    Round(usize),
    /// The loop's chain converges at this k.
    Limit(usize),
}

pub struct Derivation<'a> {
    solver: Solver,
    /// The solver's budget, with [`OVERTIME`].
    last_budget: Budget,
    state: Valuation<'a>,
    most_rounds: usize,
    /// `None` within a loop, whose body is derived anew for every round.
    depth: Option<usize>,
    /// The wp of each inner loop, for each postcondition that it has had.
    inner_loops: FxHashMap<(*const Statement, Term), Term>,
    /// The size of the last condition that was tidied.
    tidied: u64,
    pub steps: Vec<Step>,
    /// The first statement at which the work was cut short.
    pub unfinished: Option<(Span, Cutoff)>,
    pub postcondition: Term,
    pub precondition: Term,
}

impl<'a> Derivation<'a> {
    /// Derives wp for `postcondition`, or else for the assertion that the program ends with, or else for `true`.
    pub fn new(
        program: &'a Program,
        postcondition: Option<&Expr>,
        most_rounds: usize,
        budget: &Budget,
    ) -> Self {
        let mut statements = match &program.body.kind {
            StatementKind::Sequence(parts) => &parts[..],
            _ => std::slice::from_ref(&program.body),
        };
        let mut claim = postcondition;
        if let [rest @ .., Statement { kind: StatementKind::Assert(last), .. }] = statements {
            statements = rest;
            claim = claim.or(Some(last));
        }
        let mut solver = Solver::new(budget);
        let state = Valuation::unknown(&mut solver.terms, &program.variables);
        let postcondition = claim.map_or(Term::TRUE, |claim| state.holds(&mut solver.terms, claim));
        let depth = Some(0);
        let steps = Vec::new();
        let deadline = budget.deadline.and_then(|deadline| deadline.checked_add(OVERTIME));
        let mut derivation = Self {
            solver,
            last_budget: Budget { deadline, ..budget.clone() },
            state,
            most_rounds,
            depth,
            inner_loops: FxHashMap::default(),
            tidied: 0,
            steps,
            unfinished: None,
            postcondition,
            precondition: postcondition,
        };
        let after =
            if derivation.solver.terms.is_full() { derivation.give_up(&program.body) } else { postcondition };
        let precondition = derivation.sequence(statements, after);
        derivation.solver.budget = derivation.last_budget.clone();
        derivation.solver.allowance = FINAL_EFFORT;
        derivation.precondition = derivation.solver.shortest(precondition);
        derivation
    }

    /// The text of a condition, unless it has more than about `longest` tokens.
    pub fn text(&self, condition: Term, longest: Option<u64>) -> Option<String> {
        let terms = &self.solver.terms;
        (terms.size(condition) <= longest.unwrap_or(LONGEST_TEXT)).then(|| terms.show(condition))
    }

    fn record(&mut self, span: Span, kind: StepKind, condition: Term) {
        self.steps.extend(self.depth.map(|depth| Step { span, depth, kind, condition }));
    }

    fn sequence(&mut self, statements: &[Statement], after: Term) -> Term {
        statements.iter().rfold(after, |after, statement| self.before(statement, after))
    }

    fn before(&mut self, statement: &Statement, after: Term) -> Term {
        let terms = &mut self.solver.terms;
        let before = match &statement.kind {
            // Parallel branches do not interfere, so any one order stands for all.
            StatementKind::Sequence(parts) | StatementKind::Parallel(parts) => {
                return self.sequence(parts, after);
            }
            _ if terms.is_full() || self.last_budget.spent() => self.give_up(statement),
            StatementKind::Skip => after,
            StatementKind::Abort | StatementKind::Forever(..) => Term::FALSE,
            StatementKind::Assert(claim) | StatementKind::Wait(claim) => {
                let holds = self.state.holds(terms, claim);
                terms.all([holds, after])
            }
            StatementKind::Assign(pairs) => {
                let symbols =
                    pairs.iter().map(|(target, _)| (target.variable, self.state.values[target.variable]));
                let symbols: FxHashMap<_, _> = symbols.collect();
                let defined = self.state.assign(terms, pairs);
                let put_back = |(variable, symbol): (VariableId, Term)| {
                    (symbol, std::mem::replace(&mut self.state.values[variable], symbol))
                };
                let replacements = symbols.into_iter().map(put_back).collect();
                match terms.substitute_until(after, replacements, || self.last_budget.spent()) {
                    Some(substituted) => terms.all([defined, substituted]),
                    None => self.give_up(statement),
                }
            }
            StatementKind::If(_) | StatementKind::Select { .. } => self.selection(statement, after),
            StatementKind::Do(..) if self.depth.is_none() => self.inner_repetition(statement, after),
            StatementKind::Do(..) => self.repetition(statement, after),
            StatementKind::Drive(..) | StatementKind::Send(..) | StatementKind::Receive(..) => {
                unreachable!("a bare program has no wires or channels")
            }
        };
        let before = if self.solver.terms.is_full() { self.give_up(statement) } else { self.tidy(before) };
        self.record(statement.span, StepKind::Before, before);
        before
    }

    fn tidy(&mut self, condition: Term) -> Term {
        if (ALWAYS_TIDIED..2 * self.tidied).contains(&self.solver.terms.size(condition)) {
            return condition;
        }
        let tidy = self.solver.tidy(condition);
        self.tidied = self.solver.terms.size(tidy).min(u64::MAX / 2);
        tidy
    }

    /// Notes what has run out, which is `cause` unless it is the clock.
    fn cut_short(&mut self, statement: &Statement, cause: Cutoff) {
        let by_clock = Cutoff::by_clock(&self.solver.budget);
        self.unfinished.get_or_insert((statement.span, by_clock.unwrap_or(cause)));
    }

    /// For a statement that there is no time or room to derive, the condition that suffices for anything.
    fn give_up(&mut self, statement: &Statement) -> Term {
        self.cut_short(statement, Cutoff::Memory);
        Term::FALSE
    }

    /// Without this memory, each level of nesting would multiply the work.
    fn inner_repetition(&mut self, statement: &Statement, after: Term) -> Term {
        let key = (std::ptr::from_ref(statement), after);
        let before = self.inner_loops.get(&key).copied().unwrap_or_else(|| self.repetition(statement, after));
        self.inner_loops.insert(key, before);
        before
    }

    fn guards(&mut self, statement: &Statement) -> (Vec<Term>, Term) {
        self.state.guards(
            &mut self.solver.terms,
            statement.alternatives().iter().map(|alternative| &alternative.guard),
        )
    }

    fn selection(&mut self, statement: &Statement, after: Term) -> Term {
        let (guards, defined) = self.guards(statement);
        let mut conditions = vec![defined, self.solver.terms.any(guards.iter().copied())];
        if matches!(statement.kind, StatementKind::Select { arbitrated: false, .. }) {
            conditions.push(self.solver.terms.at_most_one(&guards));
        }
        let outer = self.depth;
        self.depth = outer.map(|depth| depth + 1);
        for (guard, body) in guards.into_iter().zip(statement.children()) {
            let before = self.before(body, after);
            conditions.push(self.solver.terms.implies(guard, before));
        }
        self.depth = outer;
        self.solver.terms.all(conditions)
    }

    fn repetition(&mut self, statement: &Statement, after: Term) -> Term {
        let (guards, defined) = self.guards(statement);
        let goes_on = self.solver.terms.any(guards);
        let ends = self.solver.terms.not(goes_on);
        let at_once = self.solver.terms.all([defined, ends, after]);
        let at_once = self.solver.shortest(at_once);
        let mut within = at_once;
        let mut readable = at_once;
        for rounds in 0..=self.most_rounds {
            self.record(statement.span, StepKind::Round(rounds), within);
            if self.solver.terms.size(within) <= LONGEST_APPROXIMATION {
                readable = within;
            }
            let depth = self.depth.take();
            let later = self.selection(statement, within);
            self.depth = depth;
            let next = self.solver.terms.any([at_once, later]);
            let growth = self.solver.terms.but_not(next, within);
            match self.solver.search(&[growth], CONVERGENCE_EFFORT) {
                Answer::Never => {
                    let limit = self.solver.shortest(within);
                    self.record(statement.span, StepKind::Limit(rounds), limit);
                    return limit;
                }
                Answer::When(_) if rounds < self.most_rounds && !self.solver.is_spent() => {
                    within = self.solver.tidy(next)
                }
                _ => break,
            }
        }
        self.cut_short(statement, if self.solver.is_spent() { Cutoff::Memory } else { Cutoff::Steps });
        readable
    }
}
