//! Symbolic execution, statement by statement. [`conditions`](super::conditions) has the idea, and why it is sound.
//!
//! A method that returns `None` has run out of time or memory, and the whole execution is then given up.

use std::collections::BTreeSet;

use super::conditions::{
    CandidateCheck, LoopEntry, LoopTreatment, LoopWithoutBound, SymbolicChoice, SymbolicState,
    VerificationConditions,
};
use super::obligation::{Obligation, ObligationKind, ObligationStatus};
use crate::lang::program::logic::{Solver, Term, Terms, Valuation};
use crate::lang::program::{
    Annotations, Binary, ChannelId, Expr, Program, Statement, StatementKind, Target, Type, VariableId,
};
use crate::model::source::Span;

/// Longer arrays are not compared in the search for a state that repeats. The evaluator confirms what is found.
const LONGEST_COMPARED_ARRAY: usize = 64;

/// The variables that a statement may write.
pub(super) fn written_variables(statement: &Statement) -> BTreeSet<VariableId> {
    let mut variables = BTreeSet::new();
    statement.walk(&mut |part| variables.extend(part.targets().iter().map(|target| target.variable)));
    variables
}

/// The guard of each alternative in a state. `*[S]` has one, which is `true`.
pub(super) fn guard_terms(statement: &Statement, values: &Valuation, terms: &mut Terms) -> Vec<Term> {
    if let StatementKind::Forever(..) = statement.kind {
        return vec![Term::TRUE];
    }
    let guards = statement.alternatives().iter().map(|alternative| &alternative.guard);
    let (guards, _defined) = values.guards(terms, guards);
    guards
}

/// One conjunct of the path condition.
struct Assumption {
    fact: Term,
    /// The conjunction of this fact and all before it.
    path_condition: Term,
}

/// The head of a loop in some state.
struct LoopHead {
    guards: Vec<Term>,
    some_guard: Term,
}

pub(super) struct SymbolicExecutor<'a, 's> {
    program: &'a Program,
    solver: &'s mut Solver,
    treatment: LoopTreatment<'s>,
    /// The present value of each variable.
    values: Valuation<'a>,
    /// The symbols that candidate invariants are written in.
    symbols: Valuation<'a>,
    /// The path condition, as a stack.
    assumptions: Vec<Assumption>,
    conditions: VerificationConditions<'a>,
}

impl<'a, 's> SymbolicExecutor<'a, 's> {
    pub fn new(program: &'a Program, solver: &'s mut Solver, treatment: LoopTreatment<'s>) -> Self {
        let values = Valuation::start(&mut solver.terms, &program.variables);
        let symbols = Valuation::unknown(&mut solver.terms, &program.variables);
        let conditions = VerificationConditions::default();
        Self { program, solver, treatment, values, symbols, assumptions: Vec::new(), conditions }
    }

    pub fn execute_program(mut self) -> Option<VerificationConditions<'a>> {
        if let Some(precondition) = &self.program.precondition {
            let holds = self.values.holds(&mut self.solver.terms, precondition);
            self.assume(holds);
        }
        self.execute(&self.program.body)?;
        Some(self.conditions)
    }

    fn terms(&mut self) -> &mut Terms {
        &mut self.solver.terms
    }

    fn path_condition(&self) -> Term {
        self.assumptions.last().map_or(Term::TRUE, |last| last.path_condition)
    }

    /// The condition that a run gets here with `condition` true.
    fn reached_with(&mut self, condition: Term) -> Term {
        let reached = self.path_condition();
        self.terms().all([reached, condition])
    }

    /// The condition that a run gets here with `claim` false.
    fn reached_without(&mut self, claim: Term) -> Term {
        let reached = self.path_condition();
        self.terms().but_not(reached, claim)
    }

    fn assume(&mut self, fact: Term) {
        let path_condition = self.reached_with(fact);
        self.assumptions.push(Assumption { fact, path_condition });
    }

    /// Records the obligation that `claim` holds here, and assumes it from here on.
    fn require(&mut self, kind: ObligationKind, span: Span, claim: Term) {
        // Most expressions are always defined, and the user need not hear of each.
        if kind == ObligationKind::Defined && claim == Term::TRUE {
            return;
        }
        let violated = self.reached_without(claim);
        self.conditions.obligations.push(Obligation { kind, span, violated, status: ObligationStatus::Open });
        self.assume(claim);
    }

    /// Requires that an expression is defined and true.
    fn require_true(&mut self, kind: ObligationKind, claim: &Expr) {
        let holds = self.values.holds(&mut self.solver.terms, claim);
        self.require(kind, claim.span, holds);
    }

    /// Requires that an expression is defined, and returns its value.
    fn evaluate(&mut self, expr: &Expr) -> Term {
        let value = self.values.value(&mut self.solver.terms, expr);
        self.require(ObligationKind::Defined, expr.span, value.defined);
        value.term
    }

    /// Requires that the guards of a statement are defined, and returns them.
    fn evaluate_guards(&mut self, statement: &Statement) -> Vec<Term> {
        for alternative in statement.alternatives() {
            self.evaluate(&alternative.guard);
        }
        guard_terms(statement, &self.values, &mut self.solver.terms)
    }

    /// Executes one branch, and then restores the values and the path condition. Its obligations stay.
    ///
    /// Returns the values at the end of the branch, with only those facts that the branch has added.
    fn execute_branch(&mut self, branch: impl FnOnce(&mut Self) -> Option<()>) -> Option<SymbolicState<'a>> {
        let depth = self.assumptions.len();
        let before = self.values.clone();
        branch(self)?;
        assert!(self.assumptions.len() >= depth, "a branch drops no fact that held before it");
        let added = self.assumptions.drain(depth..).map(|assumption| assumption.fact);
        let reached = self.solver.terms.all(added);
        Some(SymbolicState { reached, values: std::mem::replace(&mut self.values, before) })
    }

    fn execute(&mut self, statement: &'a Statement) -> Option<()> {
        if self.solver.is_spent() {
            return None;
        }
        match &statement.kind {
            StatementKind::Skip
            | StatementKind::Log(_)
            | StatementKind::Drive(..)
            | StatementKind::Send(_, None)
            | StatementKind::Receive(_, None) => {}
            StatementKind::Abort => self.require(ObligationKind::AbortUnreached, statement.span, Term::FALSE),
            StatementKind::Assert(claim) => self.require_true(ObligationKind::Assertion, claim),
            StatementKind::Send(_, Some(value)) => _ = self.evaluate(value),
            StatementKind::Assign(pairs) => {
                let defined = self.values.assign(&mut self.solver.terms, pairs);
                self.require(ObligationKind::Defined, statement.span, defined);
            }
            StatementKind::Receive(channel, Some(target)) => self.receive(statement, *channel, target),
            StatementKind::Choose(target) => {
                let ty = Type::Unsigned(target.ty.width());
                let value = self.solver.terms.fresh(&self.program.variables[target.variable].name, ty, None);
                self.write_chosen(statement, target, value);
            }
            StatementKind::Wait(condition) => {
                let value = self.evaluate(condition);
                let holds = self.terms().truth(value);
                self.wait_for(statement, holds);
            }
            StatementKind::Sequence(parts) => {
                for part in parts {
                    self.execute(part)?;
                }
            }
            StatementKind::Parallel(branches) => self.execute_parallel(branches)?,
            StatementKind::If(_) | StatementKind::Select { .. } => self.execute_selection(statement)?,
            StatementKind::Do(_, annotations) | StatementKind::Forever(_, annotations) => {
                self.execute_loop(statement, annotations)?;
            }
        }
        Some(())
    }

    /// Writes any value that the channel can carry to the target.
    fn receive(&mut self, statement: &'a Statement, channel: ChannelId, target: &Target) {
        let ty = Type::Unsigned(self.program.channels[channel].width);
        let value = self.solver.terms.fresh(&self.program.variables[target.variable].name, ty, None);
        let encoding = self.program.channels[channel].encoding;
        if !encoding.radix().is_power_of_two() {
            let is_beyond = self.terms().at_least(value, encoding.capacity());
            let is_carried = self.terms().not(is_beyond);
            self.assume(is_carried);
        }
        self.write_chosen(statement, target, value);
    }

    /// Writes a value that the program does not settle.
    fn write_chosen(&mut self, statement: &'a Statement, target: &Target, value: Term) {
        self.conditions.choices.push(SymbolicChoice { statement, is_made: self.path_condition(), value });
        let place = self.values.place(&mut self.solver.terms, target);
        self.require(ObligationKind::Defined, target.span, place.defined);
        self.values.write(&mut self.solver.terms, place, value);
    }

    /// Goes on only where `condition` holds. A process may wait for ever, but a bare program may not, and an
    /// `if` never waits.
    fn wait_for(&mut self, statement: &Statement, condition: Term) {
        if self.program.bare || matches!(statement.kind, StatementKind::If(_)) {
            self.require(ObligationKind::SomeGuard, statement.span, condition);
        } else {
            self.assume(condition);
        }
    }

    /// Each branch starts from the same path condition, as one that never ends does not stop the others.
    fn execute_parallel(&mut self, branches: &'a [Statement]) -> Option<()> {
        let mut facts = Vec::new();
        for branch in branches {
            let end = self.execute_branch(|this| this.execute(branch))?;
            // No branch reads what another writes, so their writes can be made in turn.
            self.values = end.values;
            facts.push(end.reached);
        }
        for fact in facts {
            self.assume(fact);
        }
        Some(())
    }

    fn execute_selection(&mut self, statement: &'a Statement) -> Option<()> {
        let guards = self.evaluate_guards(statement);
        if matches!(statement.kind, StatementKind::Select { arbitrated: false, .. }) {
            let at_most_one = self.terms().at_most_one(&guards);
            self.require(ObligationKind::AtMostOneGuard, statement.span, at_most_one);
        }
        let some_guard = self.terms().any(guards.iter().copied());
        self.wait_for(statement, some_guard);
        self.execute_alternatives(statement, &guards)
    }

    /// For each guard, the condition that its alternative is the one taken.
    ///
    /// Each alternative has an unknown that says whether it is preferred. It is *eligible* if its guard holds, and
    /// it is preferred or no later guard holds. The first eligible one is taken. So exactly one is taken if any
    /// guard holds, and some values of the unknowns pick each of those that hold.
    fn taken_conditions(&mut self, guards: &[Term]) -> Vec<Term> {
        let terms = self.terms();
        let mut eligible = Vec::new();
        let mut some_later_guard = Term::FALSE;
        for &guard in guards.iter().rev() {
            let is_preferred = terms.fresh("choice", Type::Bool, None);
            let is_passed_over = terms.but_not(some_later_guard, is_preferred);
            eligible.push(terms.but_not(guard, is_passed_over));
            some_later_guard = terms.any([some_later_guard, guard]);
        }
        eligible.reverse();
        let mut taken = Vec::new();
        let mut some_earlier_eligible = Term::FALSE;
        for is_eligible in eligible {
            taken.push(terms.but_not(is_eligible, some_earlier_eligible));
            some_earlier_eligible = terms.any([some_earlier_eligible, is_eligible]);
        }
        taken
    }

    /// Takes any alternative whose guard holds, or none if none does, and joins the results.
    fn execute_alternatives(&mut self, statement: &'a Statement, guards: &[Term]) -> Option<()> {
        assert_eq!(guards.len(), statement.children().count(), "each body has a guard, so none is left out");
        let taken = self.taken_conditions(guards);
        let mut ends = Vec::new();
        for (number, body) in statement.children().enumerate() {
            let is_made = self.reached_with(taken[number]);
            let value = self.terms().constant(number);
            self.conditions.choices.push(SymbolicChoice { statement, is_made, value });
            self.assume(taken[number]);
            ends.push(self.execute_branch(|this| this.execute_body(statement, number, body))?);
            let dropped = self.assumptions.pop().map(|assumption| assumption.fact);
            assert_eq!(
                dropped,
                Some(taken[number]),
                "that an alternative is taken is assumed only within it"
            );
        }
        // After a selection some alternative has been taken, so the values of the last need no condition.
        if !statement.is_loop()
            && let Some(last) = ends.last()
        {
            self.values = last.values.clone();
        }
        for (is_taken, end) in taken.into_iter().zip(ends).rev() {
            self.join(is_taken, end);
        }
        Some(())
    }

    /// Where `is_taken` holds, adopts the values and the facts of the end of a branch.
    fn join(&mut self, is_taken: Term, end: SymbolicState) {
        for (value, new_value) in self.values.values.iter_mut().zip(end.values.values) {
            if *value != new_value {
                *value = self.solver.terms.choice(is_taken, new_value, *value);
            }
        }
        let fact = self.terms().implies(is_taken, end.reached);
        self.assume(fact);
    }

    /// Executes the body of an alternative. In a loop, it must keep the invariants and decrease the bound.
    fn execute_body(&mut self, statement: &Statement, number: usize, body: &'a Statement) -> Option<()> {
        let Some(annotations) = statement.annotations() else { return self.execute(body) };
        let guard_span = statement.alternatives().get(number).map(|alternative| alternative.guard.span);
        let bound = annotations.bound.as_ref();
        let bound_before = bound.map(|bound| self.values.value(&mut self.solver.terms, bound).term);
        self.execute(body)?;
        for invariant in &annotations.invariants {
            self.require_true(ObligationKind::InvariantKept { guard: guard_span }, invariant);
        }
        if let Some((bound, before)) = bound.zip(bound_before) {
            let guard = guard_span.expect("only a loop with guards has a bound");
            let after = self.values.value(&mut self.solver.terms, bound);
            let is_less = self.terms().binary(Binary::Less, after.term, before);
            let claim = self.terms().all([after.defined, is_less]);
            self.require(ObligationKind::BoundDecreases { guard }, bound.span, claim);
        }
        Some(())
    }

    fn execute_loop(&mut self, statement: &'a Statement, annotations: &Annotations) -> Option<()> {
        for invariant in &annotations.invariants {
            self.require_true(ObligationKind::InvariantAtEntry, invariant);
        }
        match self.treatment {
            LoopTreatment::Induction(candidates) => {
                let candidates =
                    candidates.get(&std::ptr::from_ref(statement)).map_or(&[][..], Vec::as_slice);
                self.cut_by_induction(statement, annotations, candidates)
            }
            LoopTreatment::Unrolling { rounds, cuts_annotated_loops } => {
                if cuts_annotated_loops && self.is_fully_annotated(statement, annotations) {
                    self.cut_by_induction(statement, annotations, &[])
                } else {
                    self.unroll(statement, annotations, rounds)
                }
            }
        }
    }

    /// Whether a loop has an invariant, and a bound too if it must end.
    fn is_fully_annotated(&self, statement: &Statement, annotations: &Annotations) -> bool {
        !annotations.invariants.is_empty()
            && (annotations.bound.is_some() || !self.program.must_end(statement))
    }

    /// Evaluates the guards of a loop, and requires that its bound is not negative if one holds.
    fn loop_head(&mut self, statement: &Statement, annotations: &Annotations) -> LoopHead {
        let guards = self.evaluate_guards(statement);
        let some_guard = self.terms().any(guards.iter().copied());
        if let Some(bound) = &annotations.bound {
            let value = self.values.value(&mut self.solver.terms, bound);
            let terms = self.terms();
            let is_not_negative = terms.at_least(value.term, 0);
            let is_valid = terms.all([value.defined, is_not_negative]);
            let claim = terms.implies(some_guard, is_valid);
            self.require(ObligationKind::BoundNotNegative, bound.span, claim);
        }
        LoopHead { guards, some_guard }
    }

    /// Goes on after a loop, where no guard holds.
    fn leave_loop(&mut self, head: &LoopHead) {
        let no_guard = self.terms().not(head.some_guard);
        self.assume(no_guard);
    }

    fn cut_by_induction(
        &mut self,
        statement: &'a Statement,
        annotations: &Annotations,
        candidates: &[Term],
    ) -> Option<()> {
        self.check_candidates(statement, candidates);
        self.enter_any_round(statement, annotations, candidates);
        let head = self.loop_head(statement, annotations);
        let mut after = Vec::new();
        for (number, body) in statement.children().enumerate() {
            let end = self.execute_branch(|this| {
                this.assume(head.guards[number]);
                this.execute_body(statement, number, body)?;
                this.check_candidates(statement, candidates);
                Some(())
            })?;
            after.push(SymbolicState { reached: self.reached_with(end.reached), values: end.values });
        }
        if annotations.bound.is_none() && self.program.must_end(statement) {
            let before = self.values.clone();
            self.conditions.loops_without_bound.push(LoopWithoutBound { statement, before, after });
        }
        self.leave_loop(&head);
        Some(())
    }

    /// Moves to the head of a loop after any number of rounds. Nothing is known of the variables that it writes,
    /// but that they satisfy its invariants and the candidates.
    fn enter_any_round(&mut self, statement: &Statement, annotations: &Annotations, candidates: &[Term]) {
        let terms = &mut self.solver.terms;
        for id in written_variables(statement) {
            let variable = &self.program.variables[id];
            self.values.values[id] = terms.fresh(&variable.name, variable.ty, variable.length);
        }
        let mut facts = Vec::new();
        for invariant in &annotations.invariants {
            facts.push(self.values.holds(terms, invariant));
        }
        for &candidate in candidates {
            facts.push(self.values.instantiate(terms, &self.symbols, candidate));
        }
        for fact in facts {
            self.assume(fact);
        }
    }

    /// Records that each candidate invariant of a loop has to hold here.
    fn check_candidates(&mut self, statement: &Statement, candidates: &[Term]) {
        for &candidate in candidates {
            let holds = self.values.instantiate(&mut self.solver.terms, &self.symbols, candidate);
            let violated = self.reached_without(holds);
            self.conditions.candidate_checks.push(CandidateCheck {
                loop_address: statement,
                candidate,
                violated,
            });
        }
    }

    /// Executes up to `rounds` rounds. Once no guard holds, each further round leaves the values as they are.
    fn unroll(&mut self, statement: &'a Statement, annotations: &Annotations, rounds: usize) -> Option<()> {
        let mut head = self.loop_head(statement, annotations);
        let state =
            SymbolicState { reached: self.reached_with(head.some_guard), values: self.values.clone() };
        self.conditions.loop_entries.push(LoopEntry { statement, state });
        let mut earlier_states = Vec::new();
        while earlier_states.len() < rounds && head.some_guard != Term::FALSE {
            earlier_states.push(self.values.clone());
            self.execute_alternatives(statement, &head.guards)?;
            head = self.loop_head(statement, annotations);
        }
        let goes_on = self.reached_with(head.some_guard);
        self.conditions.goes_on.push(goes_on);
        if goes_on != Term::FALSE && self.program.must_end(statement) {
            let is_earlier_state = self.is_among(&earlier_states, written_variables(statement));
            let repeats = self.terms().all([goes_on, is_earlier_state]);
            self.conditions.repeats.push(repeats);
        }
        self.leave_loop(&head);
        Some(())
    }

    /// The condition that the present values of `variables` are those of one of `states`.
    fn is_among(&mut self, states: &[Valuation], mut variables: BTreeSet<VariableId>) -> Term {
        variables.retain(|&variable| self.program.variables[variable].elements() <= LONGEST_COMPARED_ARRAY);
        let terms = &mut self.solver.terms;
        let mut is_each_state = Vec::new();
        for state in states {
            let mut equations = Vec::new();
            for &variable in &variables {
                let old_elements = state.elements(terms, variable);
                let new_elements = self.values.elements(terms, variable);
                for (old, new) in old_elements.into_iter().zip(new_elements) {
                    equations.push(terms.binary(Binary::Equal, old, new));
                }
            }
            is_each_state.push(terms.all(equations));
        }
        terms.any(is_each_state)
    }
}
