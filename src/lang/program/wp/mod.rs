//! Weakest preconditions, derived from the last statement to the first.
//!
//! wp(S, R) holds in just those states from which every run of S ends, without aborting, in a state where R
//! holds. The rules are those of Dijkstra, "Guarded commands, nondeterminacy and formal derivation of programs"
//! (1975). They are extended by conjuncts that say that each expression is defined, and an assigned value wraps
//! to its type.
//!
//! A loop's wp is the limit of the chain H(0) = R ∧ no guard holds, H(k) = wp(IF, H(k − 1)) ∨ H(0),
//! where IF is the selection with the loop's alternatives. H(k) says that the loop ends well within k rounds. The
//! chain only grows, so it has converged once a SAT search shows that H(k) implies H(k − 1). As there are finitely
//! many states, it always does in the end.
//!
//! Where time, memory or rounds run out, a stronger condition is used: an earlier H(k), or `false`. As wp is
//! monotonic in R, the result still guarantees R, but it may not be the weakest condition that does.
//!
//! Each assignment rewrites the whole condition, and each selection can double it. So conditions are simplified
//! as they go.

#[cfg(test)]
mod tests;
#[cfg(test)]
mod wide_tests;

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::logic::{Answer, Solver, Term, Valuation};
use super::{Cutoff, Expr, Program, Statement, StatementKind, Target};
use crate::model::budget::Budget;
use crate::model::source::Span;

/// The SAT conflicts that one test of convergence may take.
const CONVERGENCE_CONFLICTS: u64 = 500_000;
/// The SAT conflicts that shortening the result may take in all.
const SHORTENING_CONFLICTS: u64 = 100_000;
/// How long work goes on after the deadline. A loop may use up all the time, and the statements before it still
/// have to be derived and the result made readable.
const GRACE_PERIOD: Duration = Duration::from_secs(1);
/// A condition of this many tokens or more is simplified only once it has doubled, as that takes quadratic time.
const LARGE_CONDITION: u64 = 200;
/// A condition of more tokens than this is never written out.
const LONGEST_TEXT: u64 = 1 << 20;
/// Where a chain is cut short, its last H(k) of at most this many tokens stands for it.
const LONGEST_APPROXIMATION: u64 = 500;

/// A line of the derivation.
#[derive(Clone, Copy)]
pub struct DerivationStep {
    /// The statement.
    pub span: Span,
    /// How many selections it is within.
    pub depth: usize,
    pub kind: StepKind,
    pub condition: Term,
}

/// What the condition of a [`DerivationStep`] is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StepKind {
    /// What must hold before the statement.
    Before,
    /// H(k) of the loop.
    Round(usize),
    /// The limit of the loop's chain, which converges at this k.
    Limit(usize),
}

/// The weakest precondition of a bare program, and the steps that led to it.
pub struct Derivation<'a> {
    pub steps: Vec<DerivationStep>,
    /// The first statement at which the work was cut short. If there is one, the result may not be the weakest.
    pub unfinished: Option<(Span, Cutoff)>,
    pub postcondition: Term,
    pub precondition: Term,
    solver: Solver,
    /// The solver's budget, extended by the [`GRACE_PERIOD`].
    extended_budget: Budget,
    /// The symbol that stands for each variable in all conditions.
    symbols: Valuation<'a>,
    most_rounds: usize,
    /// How many selections the present statement is within.
    depth: usize,
    /// The body of a loop is derived anew for every round, so its steps are not recorded.
    is_in_loop: bool,
    /// The wp of each inner loop, for each postcondition that it has had.
    inner_loop_cache: FxHashMap<(*const Statement, Term), Term>,
    /// The size that the last simplification left.
    simplified_size: u64,
}

impl<'a> Derivation<'a> {
    /// Derives wp for `postcondition`, or else for the assertion that the program ends with, or else for `true`.
    pub fn new(
        program: &'a Program,
        postcondition: Option<&Expr>,
        most_rounds: usize,
        budget: &Budget,
    ) -> Self {
        assert!(program.bare, "wp is defined only for a program with no wires or channels");
        let (statements, final_assertion) = split_final_assertion(&program.body);
        let mut solver = Solver::new(budget);
        solver.terms.are_for_print = true;
        let symbols = Valuation::unknown(&mut solver.terms, &program.variables);
        let postcondition = match postcondition.or(final_assertion) {
            Some(claim) => symbols.holds(&mut solver.terms, claim),
            None => Term::TRUE,
        };
        let deadline = budget.deadline.and_then(|deadline| deadline.checked_add(GRACE_PERIOD));
        let mut derivation = Self {
            steps: Vec::new(),
            unfinished: None,
            postcondition,
            precondition: postcondition,
            solver,
            extended_budget: Budget { deadline, ..budget.clone() },
            symbols,
            most_rounds,
            depth: 0,
            is_in_loop: false,
            inner_loop_cache: FxHashMap::default(),
            simplified_size: 0,
        };
        let is_out_of_memory = derivation.solver.terms.is_full();
        let after = if is_out_of_memory { derivation.give_up(&program.body) } else { postcondition };
        let precondition = derivation.wp_of_sequence(statements, after);
        derivation.solver.budget = derivation.extended_budget.clone();
        derivation.solver.allowance = SHORTENING_CONFLICTS;
        derivation.precondition = derivation.solver.shortest(precondition);
        derivation
    }

    /// The text of a condition, unless it has more than about `longest` tokens.
    pub fn text(&self, condition: Term, longest: Option<u64>) -> Option<String> {
        let terms = &self.solver.terms;
        (terms.size(condition) <= longest.unwrap_or(LONGEST_TEXT)).then(|| terms.show(condition))
    }

    fn wp_of_sequence(&mut self, statements: &[Statement], after: Term) -> Term {
        statements.iter().rfold(after, |after, statement| self.wp(statement, after))
    }

    /// wp(`statement`, `after`), or a stronger condition where the work is cut short.
    fn wp(&mut self, statement: &Statement, after: Term) -> Term {
        let terms = &mut self.solver.terms;
        let before = match &statement.kind {
            // Parallel branches do not interfere, so any one order stands for all.
            StatementKind::Sequence(parts) | StatementKind::Parallel(parts) => {
                return self.wp_of_sequence(parts, after);
            }
            _ if terms.is_full() || self.extended_budget.spent() => self.give_up(statement),
            StatementKind::Skip | StatementKind::Log(_) => after,
            StatementKind::Abort | StatementKind::Forever(..) => Term::FALSE,
            // Nothing else can make the condition of a wait true, so it is an assertion too.
            StatementKind::Assert(claim) | StatementKind::Wait(claim) => {
                let holds = self.symbols.holds(terms, claim);
                terms.all([holds, after])
            }
            StatementKind::Assign(pairs) => {
                self.wp_of_assignment(pairs, after).unwrap_or_else(|| self.give_up(statement))
            }
            StatementKind::Choose(target) => {
                self.wp_of_choice(target, after).unwrap_or_else(|| self.give_up(statement))
            }
            StatementKind::If(_) | StatementKind::Select { .. } => self.wp_of_selection(statement, after),
            StatementKind::Do(..) if self.is_in_loop => self.wp_of_inner_loop(statement, after),
            StatementKind::Do(..) => self.wp_of_loop(statement, after),
            StatementKind::Drive(..) | StatementKind::Send(..) | StatementKind::Receive(..) => {
                unreachable!("a bare program has no wires or channels")
            }
        };
        let before =
            if self.solver.terms.is_full() { self.give_up(statement) } else { self.simplify(before) };
        self.record(statement, StepKind::Before, before);
        before
    }

    /// The assignment is defined, and `after` holds with each new value in place of its variable. `None` says
    /// that time ran out.
    fn wp_of_assignment(&mut self, pairs: &[(Target, Expr)], after: Term) -> Option<Term> {
        let terms = &mut self.solver.terms;
        // The assignment is made in `symbols` and then undone, as a copy would cost a step for each variable.
        let old_symbols: FxHashMap<_, _> =
            pairs.iter().map(|(target, _)| (target.variable, self.symbols.values[target.variable])).collect();
        let defined = self.symbols.assign(terms, pairs);
        let mut replacements = FxHashMap::default();
        for (variable, symbol) in old_symbols {
            let new_value = std::mem::replace(&mut self.symbols.values[variable], symbol);
            replacements.insert(symbol, new_value);
        }
        let substituted = terms.substitute_until(after, replacements, || self.extended_budget.spent())?;
        Some(terms.all([defined, substituted]))
    }

    /// The wp of `x := any` is that of every assignment of a constant. Only the constants that strengthen it are
    /// tried: a SAT search finds one for which the condition so far is too weak, until there is none.
    fn wp_of_choice(&mut self, target: &Target, after: Term) -> Option<Term> {
        let terms = &mut self.solver.terms;
        let value = terms.fresh("any", target.ty, None);
        let symbol = self.symbols.values[target.variable];
        let place = self.symbols.place(terms, target);
        self.symbols.write(terms, place, value);
        let written = std::mem::replace(&mut self.symbols.values[target.variable], symbol);
        let for_value = terms.substitute(after, FxHashMap::from_iter([(symbol, written)]));
        let mut before = place.defined;
        while !self.solver.is_spent() {
            let is_too_weak = self.solver.terms.but_not(before, for_value);
            let mut model = match self.solver.search(&[is_too_weak], CONVERGENCE_CONFLICTS) {
                Answer::Unsatisfiable => return Some(before),
                Answer::Satisfiable(model) => model,
                _ => break,
            };
            let constant = self.solver.value(&mut model, value);
            let terms = &mut self.solver.terms;
            let replacement = FxHashMap::from_iter([(value, terms.constant(constant))]);
            let for_constant = terms.substitute(for_value, replacement);
            before = terms.all([before, for_constant]);
        }
        None
    }

    /// All guards are defined, some guard holds, and each that holds implies the wp of its body.
    fn wp_of_selection(&mut self, statement: &Statement, after: Term) -> Term {
        let (guards, defined) = self.guards(statement);
        let mut conjuncts = vec![defined, self.solver.terms.any(guards.iter().copied())];
        if matches!(statement.kind, StatementKind::Select { arbitrated: false, .. }) {
            conjuncts.push(self.solver.terms.at_most_one(&guards));
        }
        self.depth += 1;
        for (guard, body) in guards.into_iter().zip(statement.children()) {
            let before_body = self.wp(body, after);
            conjuncts.push(self.solver.terms.implies(guard, before_body));
        }
        self.depth -= 1;
        self.solver.terms.all(conjuncts)
    }

    /// Without the cache, each level of nesting would multiply the work.
    fn wp_of_inner_loop(&mut self, statement: &Statement, after: Term) -> Term {
        let key = (std::ptr::from_ref(statement), after);
        if let Some(&before) = self.inner_loop_cache.get(&key) {
            return before;
        }
        let before = self.wp_of_loop(statement, after);
        self.inner_loop_cache.insert(key, before);
        before
    }

    /// The limit of the chain H(k), or else its last member that is short enough to read.
    fn wp_of_loop(&mut self, statement: &Statement, after: Term) -> Term {
        let h_zero = self.ends_at_once(statement, after);
        let mut h_k = h_zero;
        let mut approximation = h_zero;
        for k in 0..=self.most_rounds {
            self.record(statement, StepKind::Round(k), h_k);
            if self.solver.terms.size(h_k) <= LONGEST_APPROXIMATION {
                approximation = h_k;
            }
            let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
            let after_one_round = self.wp_of_selection(statement, h_k);
            self.is_in_loop = was_in_loop;
            let h_next = self.solver.terms.any([h_zero, after_one_round]);
            let new_states = self.solver.terms.but_not(h_next, h_k);
            match self.solver.search(&[new_states], CONVERGENCE_CONFLICTS) {
                Answer::Unsatisfiable => {
                    let limit = self.solver.shortest(h_k);
                    self.record(statement, StepKind::Limit(k), limit);
                    return limit;
                }
                Answer::Satisfiable(_) if k < self.most_rounds && !self.solver.is_spent() => {
                    h_k = self.solver.simplify(h_next);
                }
                _ => break,
            }
        }
        self.note_cutoff(statement, if self.solver.is_spent() { Cutoff::Memory } else { Cutoff::Steps });
        approximation
    }

    /// H(0): the guards of the loop are defined, none holds, and `after` holds.
    fn ends_at_once(&mut self, statement: &Statement, after: Term) -> Term {
        let (guards, defined) = self.guards(statement);
        let some_guard = self.solver.terms.any(guards);
        let no_guard = self.solver.terms.not(some_guard);
        let condition = self.solver.terms.all([defined, no_guard, after]);
        self.solver.shortest(condition)
    }

    /// The guard of each alternative, and the condition that all are defined.
    fn guards(&mut self, statement: &Statement) -> (Vec<Term>, Term) {
        let guards = statement.alternatives().iter().map(|alternative| &alternative.guard);
        self.symbols.guards(&mut self.solver.terms, guards)
    }

    /// An equivalent condition, which is simpler unless this one is large and was simplified not long ago.
    fn simplify(&mut self, condition: Term) -> Term {
        let size = self.solver.terms.size(condition);
        if size >= LARGE_CONDITION && size < self.simplified_size.saturating_mul(2) {
            return condition;
        }
        let simplified = self.solver.simplify(condition);
        self.simplified_size = self.solver.terms.size(simplified);
        simplified
    }

    fn record(&mut self, statement: &Statement, kind: StepKind, condition: Term) {
        if !self.is_in_loop {
            self.steps.push(DerivationStep { span: statement.span, depth: self.depth, kind, condition });
        }
    }

    /// Notes that the work on a statement is cut short: by the clock if that has run out, or else by `cause`.
    fn note_cutoff(&mut self, statement: &Statement, cause: Cutoff) {
        let cutoff = Cutoff::by_clock(&self.solver.budget).unwrap_or(cause);
        self.unfinished.get_or_insert((statement.span, cutoff));
    }

    /// For a statement that there is no time or memory to derive, `false`, which guarantees any postcondition.
    fn give_up(&mut self, statement: &Statement) -> Term {
        self.note_cutoff(statement, Cutoff::Memory);
        Term::FALSE
    }
}

/// The statements of a program's body up to the assertion that it ends with, and that assertion if there is one.
fn split_final_assertion(body: &Statement) -> (&[Statement], Option<&Expr>) {
    let statements = match &body.kind {
        StatementKind::Sequence(parts) => &parts[..],
        _ => std::slice::from_ref(body),
    };
    match statements {
        [rest @ .., Statement { kind: StatementKind::Assert(claim), .. }] => (rest, Some(claim)),
        _ => (statements, None),
    }
}
