//! The conditions under which a program goes wrong, by running it on terms.
//!
//! The run keeps a term for each variable and the facts that hold on its way, and joins the branches of each
//! selection, so the conditions grow linearly with the program. Each claim is an obligation, and then a fact.
//! A loop is cut by induction, where its variables become unknowns that satisfy the invariant, or unrolled k
//! times, which yields H(k) with the choices of the program as unknowns.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::obligation::{Duty, Obligation, Status};
use crate::lang::program::logic::{Solver, Term, Terms, Valuation};
use crate::lang::program::{Annotations, Binary, Expr, Program, Statement, StatementKind, Type, VariableId};
use crate::model::source::Span;

/// Longer arrays are not compared in the search for a state that repeats.
const LONGEST_COMPARED: usize = 64;

/// For each loop, conditions that may be invariants, over [`Valuation::unknown`].
pub(super) type Guesses = FxHashMap<*const Statement, Vec<Term>>;

#[derive(Clone, Copy)]
pub(super) enum Treatment<'g> {
    Induction(&'g Guesses),
    Unrolling {
        rounds: usize,
        /// A loop with its own invariant and bound is still cut, so a violation may belong to no run.
        trusts_annotations: bool,
    },
}

/// An alternative or a received value, which a run takes where `made` holds.
pub(super) struct Choice<'a> {
    pub statement: &'a Statement,
    pub made: Term,
    pub value: Term,
}

/// A state that a run is in where `reached` holds.
pub(super) struct Moment<'a> {
    pub reached: Term,
    pub state: Valuation<'a>,
}

/// A loop that was cut by induction and must end, but has no bound.
pub(super) struct Unbounded<'a> {
    pub statement: &'a Statement,
    pub before: Valuation<'a>,
    /// The end of each alternative.
    pub after: Vec<Moment<'a>>,
}

#[derive(Default)]
pub(super) struct Conditions<'a> {
    pub obligations: Vec<Obligation>,
    /// In the order of the run.
    pub choices: Vec<Choice<'a>>,
    /// A loop, a guess, and a condition under which that is no invariant.
    pub doubts: Vec<(*const Statement, Term, Term)>,
    pub unbounded: Vec<Unbounded<'a>>,
    /// Each start of an unrolled loop, where some guard holds.
    pub entries: Vec<(&'a Statement, Moment<'a>)>,
    /// That an unrolled loop goes on after its last round.
    pub unfinished: Vec<Term>,
    /// That one which must end is then in a state that it was in before.
    pub repeats: Vec<Term>,
}

impl<'a> Conditions<'a> {
    /// `None` if time or room runs out.
    pub fn of(program: &'a Program, solver: &mut Solver, treatment: Treatment) -> Option<Self> {
        let state = Valuation::start(&mut solver.terms, &program.variables);
        let unknown = Valuation::unknown(&mut solver.terms, &program.variables);
        let mut run =
            Run { program, solver, treatment, unknown, state, facts: Vec::new(), found: Self::default() };
        if let Some(precondition) = &program.precondition {
            let holds = run.state.holds(&mut run.solver.terms, precondition);
            run.assume(holds);
        }
        run.statement(&program.body)?;
        (!run.solver.terms.is_full()).then_some(run.found)
    }
}

/// The variables that a statement may write, in order.
pub(super) fn written(statement: &Statement) -> BTreeSet<VariableId> {
    let mut variables = BTreeSet::new();
    statement.walk(&mut |part| variables.extend(part.targets().iter().map(|target| target.variable)));
    variables
}

/// The guard of each alternative, and that all are defined. `*[S]` has one, which is `true`.
pub(super) fn guards(statement: &Statement, state: &Valuation, terms: &mut Terms) -> (Vec<Term>, Term) {
    match statement.kind {
        StatementKind::Forever(..) => (vec![Term::TRUE], Term::TRUE),
        _ => state.guards(terms, statement.alternatives().iter().map(|alternative| &alternative.guard)),
    }
}

struct Run<'a, 's> {
    program: &'a Program,
    solver: &'s mut Solver,
    treatment: Treatment<'s>,
    unknown: Valuation<'a>,
    state: Valuation<'a>,
    /// Each fact, and its conjunction with all before it.
    facts: Vec<(Term, Term)>,
    found: Conditions<'a>,
}

impl<'a> Run<'a, '_> {
    fn terms(&mut self) -> &mut Terms {
        &mut self.solver.terms
    }

    fn reached(&self) -> Term {
        self.facts.last().map_or(Term::TRUE, |&(_, all)| all)
    }

    fn reached_with(&mut self, condition: Term) -> Term {
        let reached = self.reached();
        self.terms().all([reached, condition])
    }

    fn assume(&mut self, fact: Term) {
        let all = self.reached_with(fact);
        self.facts.push((fact, all));
    }

    fn require(&mut self, duty: Duty, span: Span, claim: Term) {
        if duty != Duty::Defined || claim != Term::TRUE {
            let violated = self.solver.terms.but_not(self.reached(), claim);
            self.found.obligations.push(Obligation { duty, span, violated, status: Status::Open });
            self.assume(claim);
        }
    }

    fn require_true(&mut self, duty: Duty, claim: &Expr) {
        let holds = self.state.holds(&mut self.solver.terms, claim);
        self.require(duty, claim.span, holds);
    }

    fn evaluate(&mut self, expr: &Expr) -> Term {
        let value = self.state.value(&mut self.solver.terms, expr);
        self.require(Duty::Defined, expr.span, value.defined);
        value.term
    }

    /// Runs `part` aside, and returns the facts that it adds and the state that it leaves.
    fn aside(&mut self, part: impl FnOnce(&mut Self) -> Option<()>) -> Option<Moment<'a>> {
        let known = self.facts.len();
        let state = self.state.clone();
        part(self)?;
        let reached = self.solver.terms.all(self.facts.drain(known..).map(|(fact, _)| fact));
        Some(Moment { reached, state: std::mem::replace(&mut self.state, state) })
    }

    fn statement(&mut self, statement: &'a Statement) -> Option<()> {
        if self.solver.is_spent() {
            return None;
        }
        match &statement.kind {
            StatementKind::Skip
            | StatementKind::Drive(..)
            | StatementKind::Send(_, None)
            | StatementKind::Receive(_, None) => {}
            StatementKind::Abort => self.require(Duty::Unreached, statement.span, Term::FALSE),
            StatementKind::Assert(claim) => self.require_true(Duty::Assertion, claim),
            StatementKind::Send(_, Some(value)) => _ = self.evaluate(value),
            StatementKind::Assign(pairs) => {
                let defined = self.state.assign(&mut self.solver.terms, pairs);
                self.require(Duty::Defined, statement.span, defined);
            }
            StatementKind::Receive(channel, Some(target)) => {
                let ty = Type::Unsigned(self.program.channels[*channel].width);
                let value = self.solver.terms.fresh(&self.program.variables[target.variable].name, ty, None);
                self.found.choices.push(Choice { statement, made: self.reached(), value });
                let place = self.state.place(&mut self.solver.terms, target);
                self.require(Duty::Defined, target.span, place.defined);
                self.state.write(&mut self.solver.terms, place, value);
            }
            StatementKind::Wait(condition) => {
                let value = self.evaluate(condition);
                let holds = self.terms().truth(value);
                self.wait(statement, holds);
            }
            StatementKind::Sequence(parts) => parts.iter().try_for_each(|part| self.statement(part))?,
            StatementKind::Parallel(branches) => self.parallel(branches)?,
            StatementKind::If(_) | StatementKind::Select { .. } => self.selection(statement)?,
            StatementKind::Do(_, claims) | StatementKind::Forever(_, claims) => {
                self.repetition(statement, claims)?
            }
        }
        Some(())
    }

    /// A process may wait for ever; a bare program may not, nor may any `if`.
    fn wait(&mut self, statement: &Statement, condition: Term) {
        if self.program.bare || matches!(statement.kind, StatementKind::If(_)) {
            self.require(Duty::SomeGuard, statement.span, condition);
        } else {
            self.assume(condition);
        }
    }

    /// Each branch starts from the same facts, as one that never ends does not stop the others.
    fn parallel(&mut self, branches: &'a [Statement]) -> Option<()> {
        let mut passed = Vec::new();
        for branch in branches {
            let end = self.aside(|run| run.statement(branch))?;
            // No branch reads what another writes, so their writes can be made in turn.
            self.state = end.state;
            passed.push(end.reached);
        }
        for fact in passed {
            self.assume(fact);
        }
        Some(())
    }

    fn defined_guards(&mut self, statement: &Statement) -> Vec<Term> {
        statement.alternatives().iter().for_each(|alternative| _ = self.evaluate(&alternative.guard));
        guards(statement, &self.state, &mut self.solver.terms).0
    }

    fn selection(&mut self, statement: &'a Statement) -> Option<()> {
        let guards = self.defined_guards(statement);
        if matches!(statement.kind, StatementKind::Select { arbitrated: false, .. }) {
            let only_one = self.terms().at_most_one(&guards);
            self.require(Duty::OneGuard, statement.span, only_one);
        }
        let some = self.terms().any(guards.iter().copied());
        self.wait(statement, some);
        self.branch(statement, &guards)
    }

    /// For each guard, that its alternative is the one taken: an unknown picks among those that hold.
    fn pick(&mut self, guards: &[Term]) -> Vec<Term> {
        let terms = self.terms();
        let mut wanted = Vec::new();
        let mut some_later = Term::FALSE;
        for &guard in guards.iter().rev() {
            let preferred = terms.fresh("choice", Type::Bool, None);
            let passed_over = terms.but_not(some_later, preferred);
            wanted.push(terms.but_not(guard, passed_over));
            some_later = terms.any([some_later, guard]);
        }
        let mut some_earlier = Term::FALSE;
        let taken = wanted.into_iter().rev().map(|wanted| {
            let taken = terms.but_not(wanted, some_earlier);
            some_earlier = terms.any([some_earlier, wanted]);
            taken
        });
        taken.collect()
    }

    /// Takes any alternative whose guard holds, or none if none does, and joins the results.
    fn branch(&mut self, statement: &'a Statement, guards: &[Term]) -> Option<()> {
        let mut ends = Vec::new();
        for (number, (taken, body)) in self.pick(guards).into_iter().zip(statement.children()).enumerate() {
            let made = self.reached_with(taken);
            let value = self.terms().constant(number);
            self.found.choices.push(Choice { statement, made, value });
            self.assume(taken);
            ends.push((taken, self.aside(|run| run.alternative(statement, number, body))?));
            self.facts.pop();
        }
        // After a selection some alternative has been taken, so the last needs no condition.
        if let Some((_, last)) = ends.last().filter(|_| statement.annotations().is_none()) {
            self.state = last.state.clone();
        }
        for (taken, end) in ends.into_iter().rev() {
            let pairs = self.state.values.iter_mut().zip(end.state.values);
            for (value, new) in pairs.filter(|(old, new)| *old != new) {
                *value = self.solver.terms.choice(taken, new, *value);
            }
            let fact = self.terms().implies(taken, end.reached);
            self.assume(fact);
        }
        Some(())
    }

    /// The body of an alternative, and what a loop's annotations claim of it.
    fn alternative(&mut self, statement: &Statement, number: usize, body: &'a Statement) -> Option<()> {
        let Some(claims) = statement.annotations() else { return self.statement(body) };
        let guard = statement.alternatives().get(number).map(|alternative| alternative.guard.span);
        let before = claims.bound.as_ref().map(|bound| self.state.value(&mut self.solver.terms, bound).term);
        self.statement(body)?;
        for invariant in &claims.invariants {
            self.require_true(Duty::InvariantKept(guard), invariant);
        }
        if let (Some(bound), Some(before), Some(guard)) = (&claims.bound, before, guard) {
            let after = self.state.value(&mut self.solver.terms, bound);
            let falls = self.terms().binary(Binary::Less, after.term, before);
            let claim = self.terms().all([after.defined, falls]);
            self.require(Duty::BoundFalls(guard), bound.span, claim);
        }
        Some(())
    }

    fn repetition(&mut self, statement: &'a Statement, claims: &Annotations) -> Option<()> {
        for invariant in &claims.invariants {
            self.require_true(Duty::InvariantAtEntry, invariant);
        }
        let is_annotated =
            || !claims.invariants.is_empty() && (claims.bound.is_some() || !self.program.must_end(statement));
        match self.treatment {
            Treatment::Induction(guesses) => {
                let guesses = guesses.get(&std::ptr::from_ref(statement));
                self.induct(statement, claims, guesses.map_or(&[], Vec::as_slice))
            }
            Treatment::Unrolling { trusts_annotations: true, .. } if is_annotated() => {
                self.induct(statement, claims, &[])
            }
            Treatment::Unrolling { rounds, .. } => self.unroll(statement, claims, rounds),
        }
    }

    /// The guards at the head of a loop, and that some holds.
    fn head(&mut self, statement: &Statement, claims: &Annotations) -> (Vec<Term>, Term) {
        let guards = self.defined_guards(statement);
        let goes_on = self.terms().any(guards.iter().copied());
        if let Some(bound) = &claims.bound {
            let value = self.state.value(&mut self.solver.terms, bound);
            let terms = self.terms();
            let not_negative = terms.at_least(value.term, 0);
            let proper = terms.all([value.defined, not_negative]);
            let claim = terms.implies(goes_on, proper);
            self.require(Duty::BoundNotNegative, bound.span, claim);
        }
        (guards, goes_on)
    }

    fn doubt(&mut self, statement: &Statement, guesses: &[Term]) {
        for &guess in guesses {
            let holds = self.state.instantiate(&mut self.solver.terms, &self.unknown, guess);
            let broken = self.solver.terms.but_not(self.reached(), holds);
            self.found.doubts.push((statement, guess, broken));
        }
    }

    fn induct(&mut self, statement: &'a Statement, claims: &Annotations, guesses: &[Term]) -> Option<()> {
        self.doubt(statement, guesses);
        for id in written(statement) {
            let variable = &self.program.variables[id];
            self.state.values[id] = self.solver.terms.fresh(&variable.name, variable.ty, variable.length);
        }
        let terms = &mut self.solver.terms;
        let mut known: Vec<_> =
            claims.invariants.iter().map(|invariant| self.state.holds(terms, invariant)).collect();
        known.extend(guesses.iter().map(|&guess| self.state.instantiate(terms, &self.unknown, guess)));
        for fact in known {
            self.assume(fact);
        }
        let (guards, goes_on) = self.head(statement, claims);
        let mut after = Vec::new();
        for (number, (guard, body)) in guards.into_iter().zip(statement.children()).enumerate() {
            let end = self.aside(|run| {
                run.assume(guard);
                run.alternative(statement, number, body).map(|()| run.doubt(statement, guesses))
            })?;
            after.push(Moment { reached: self.reached_with(end.reached), ..end });
        }
        if claims.bound.is_none() && self.program.must_end(statement) {
            self.found.unbounded.push(Unbounded { statement, before: self.state.clone(), after });
        }
        let ends = self.terms().not(goes_on);
        self.assume(ends);
        Some(())
    }

    fn unroll(&mut self, statement: &'a Statement, claims: &Annotations, rounds: usize) -> Option<()> {
        let mut earlier = Vec::new();
        let goes_on = loop {
            let (guards, goes_on) = self.head(statement, claims);
            if earlier.is_empty() {
                let entry = Moment { reached: self.reached_with(goes_on), state: self.state.clone() };
                self.found.entries.push((statement, entry));
            }
            if earlier.len() == rounds || goes_on == Term::FALSE {
                break goes_on;
            }
            earlier.push(self.state.clone());
            self.branch(statement, &guards)?;
        };
        let unfinished = self.reached_with(goes_on);
        self.found.unfinished.push(unfinished);
        if unfinished != Term::FALSE && self.program.must_end(statement) {
            let is_old = self.is_among(&earlier, written(statement));
            let repeats = self.terms().all([unfinished, is_old]);
            self.found.repeats.push(repeats);
        }
        let ends = self.terms().not(goes_on);
        self.assume(ends);
        Some(())
    }

    /// That the present values of `variables` are those of one of `states`.
    fn is_among(&mut self, states: &[Valuation], mut variables: BTreeSet<VariableId>) -> Term {
        variables.retain(|&variable| self.program.variables[variable].elements() <= LONGEST_COMPARED);
        let terms = &mut self.solver.terms;
        let mut matches = Vec::new();
        for state in states {
            let mut same = Vec::new();
            for &variable in &variables {
                let pairs =
                    state.elements(terms, variable).into_iter().zip(self.state.elements(terms, variable));
                same.extend(pairs.map(|(old, new)| terms.binary(Binary::Equal, old, new)));
            }
            matches.push(terms.all(same));
        }
        terms.any(matches)
    }
}
