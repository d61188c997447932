//! The order in which the methods of proof are tried, and what their results come to.
//!
//! Induction comes first, with the written invariants and bounds or with inferred ones. What it leaves goes to the
//! searches of the runs. Any of them may be the quick one, so they take turns, with four times the effort in each
//! turn. The turns before the one that decides then cost only a fraction of it.

use super::conditions::VerificationConditions;
use super::confirm::{Satisfied, confirm};
use super::invariants::conditions_by_induction;
use super::isolate::IsolatedProcess;
use super::obligation::{Obligation, ObligationKind, ObligationStatus};
use super::only_program;
use super::proof::{Conclusion, Counterexample, ProgramProof};
use super::search::{SearchResult, Unroller, search_exhaustively};
use super::termination::{recurrent_sets, termination_obligation};
use crate::lang::program::eval::{Evaluator, Flaw, GivenValues, RecurrentSet, StartStates, Witness};
use crate::lang::program::logic::{Answer, Query, Solver, Term, Transcript, Valuation};
use crate::lang::program::{Program, Statement, StatementKind};
use crate::model::budget::Budget;
use crate::model::phase::Phase;
use crate::model::source::Span;
use crate::model::text;

/// The SAT conflicts for each question, in the first turn.
pub(super) const FIRST_CONFLICTS: u64 = 10_000;
/// The states of the exhaustive search, in the first turn.
const FIRST_STATES: usize = 50_000;
/// The depth of unrolling, in the first turn.
const FIRST_ROUNDS: usize = 32;
/// The factor by which those three grow with each turn.
const GROWTH_PER_TURN: usize = 4;
const MAX_TURNS: u32 = 10;
/// The depth that is unrolled ahead of the exhaustive search, as such counterexamples are the shortest.
const SHALLOW_ROUNDS: usize = 2;
/// With at most this many starts, the exhaustive search has [`STATES_PER_START`] for each from the first turn on.
const FEW_STARTS: u64 = 1 << 17;
const STATES_PER_START: usize = 128;

pub(super) struct Prover<'a> {
    program: &'a Program,
    evaluator: &'a Evaluator<'a>,
    solver: Solver,
    /// Those of induction, with the obligations in the order of the text.
    conditions: VerificationConditions<'a>,
    /// Every loop of the program, in the order of the text.
    loops: Vec<&'a Statement>,
}

fn has_invariant(statement: &Statement) -> bool {
    statement.annotations().is_some_and(|annotations| !annotations.invariants.is_empty())
}

/// How many states the exhaustive search may visit in a turn whose effort is `factor` times that of the first.
fn states_to_try(starts: u64, factor: usize) -> usize {
    let states = FIRST_STATES * factor;
    if starts <= FEW_STARTS {
        states.max(starts as usize * STATES_PER_START)
    } else if starts <= states as u64 {
        states
    } else {
        // It cannot even try all starts, so it cannot prove anything, and more effort would be wasted.
        FIRST_STATES
    }
}

impl<'a> Prover<'a> {
    /// States the obligations of the evaluator's one process. `None` says that the budget does not suffice for that.
    pub fn new(evaluator: &'a Evaluator<'a>, budget: &Budget) -> Option<Self> {
        let phase = Phase::start("conditions");
        let program = only_program(evaluator);
        let mut solver = Solver::new(budget);
        let mut conditions = conditions_by_induction(program, &mut solver)?;
        for the_loop in &conditions.loops_without_bound {
            conditions.obligations.push(termination_obligation(program, &mut solver, the_loop));
        }
        conditions.obligations.sort_by_key(|obligation| obligation.span.start);
        let mut loops = Vec::new();
        program.body.walk(&mut |statement| {
            if statement.is_loop() {
                loops.push(statement);
            }
        });
        phase.end(|| text::count(conditions.obligations.len(), "obligation"));
        Some(Self { program, evaluator, solver, conditions, loops })
    }

    /// Works until induction has proved everything, a search has a result, or nothing more can be done. Only the
    /// second of these returns something. Induction leaves its results in the obligations.
    pub fn run(&mut self) -> Option<SearchResult> {
        let witness = self.decide_obligations(FIRST_CONFLICTS);
        if witness.is_some() || self.is_proved_by_induction() {
            return witness.map(SearchResult::from);
        }
        let mut sets = Vec::new();
        for the_loop in &self.conditions.loops_without_bound {
            sets.extend(recurrent_sets(self.program, &mut self.solver, the_loop));
        }
        let mut unrollers = self.unrollers(&sets);
        let starts = StartStates::new(self.evaluator, &GivenValues::default()).count();
        for turn in 0..MAX_TURNS {
            if self.solver.budget.spent() {
                break;
            }
            let factor = GROWTH_PER_TURN.pow(turn);
            if let Some(result) = self.search_runs(&mut unrollers, starts, factor) {
                return Some(result);
            }
            // The user has chosen the invariants, and one is too weak. More search would not change that.
            if self.weak_invariant().is_some() && self.every_do_has_invariant() {
                break;
            }
            let witness = self.decide_obligations(FIRST_CONFLICTS * (factor * GROWTH_PER_TURN) as u64);
            if witness.is_some() || self.is_proved_by_induction() {
                return witness.map(SearchResult::from);
            }
        }
        None
    }

    fn is_proved_by_induction(&self) -> bool {
        self.conditions.obligations.iter().all(|obligation| obligation.status == ObligationStatus::Proved)
    }

    /// Asks the solver about each open obligation. Returns a run that breaks one, if a model leads to such a run.
    fn decide_obligations(&mut self, conflicts: u64) -> Option<Witness> {
        let mut witness = None;
        for number in 0..self.conditions.obligations.len() {
            let Obligation { violated, status, .. } = self.conditions.obligations[number];
            if status != ObligationStatus::Open {
                continue;
            }
            self.conditions.obligations[number].status = match self.solver.decide(violated, conflicts) {
                Answer::Unsatisfiable => ObligationStatus::Proved,
                Answer::Unknown => ObligationStatus::Open,
                Answer::Satisfiable(model) => {
                    // Past a loop that was cut, a model describes no run, so the searches have to find one.
                    if witness.is_none() && self.loops.is_empty() {
                        let satisfied = Satisfied { condition: violated, model };
                        witness =
                            confirm(self.evaluator, &mut self.solver, &self.conditions, satisfied, None);
                    }
                    ObligationStatus::NotImplied
                }
            };
        }
        witness
    }

    /// One unroller for all loops. Where only some loops have invariants, another that unrolls just the rest.
    fn unrollers<'s>(&self, sets: &'s [RecurrentSet<'s>]) -> Vec<Unroller<'s>>
    where
        'a: 's,
    {
        let with_invariant = self.loops.iter().filter(|statement| has_invariant(statement)).count();
        let mut unrollers = Vec::new();
        if !self.loops.is_empty() {
            unrollers.push(Unroller::new(self.evaluator, sets, false));
        }
        if 0 < with_invariant && with_invariant < self.loops.len() {
            unrollers.push(Unroller::new(self.evaluator, sets, true));
        }
        unrollers
    }

    /// One turn of the searches, with `factor` times the effort of the first.
    fn search_runs(&self, unrollers: &mut [Unroller], starts: u64, factor: usize) -> Option<SearchResult> {
        let budget = &self.solver.budget;
        let conflicts = FIRST_CONFLICTS * factor as u64;
        let mut unroll =
            |rounds| unrollers.iter_mut().find_map(|unroller| unroller.deepen(rounds, conflicts, budget));
        unroll(SHALLOW_ROUNDS)
            .or_else(|| search_exhaustively(self.evaluator, states_to_try(starts, factor), budget))
            .or_else(|| unroll(FIRST_ROUNDS * factor))
    }

    fn every_do_has_invariant(&self) -> bool {
        let is_do = |statement: &Statement| matches!(statement.kind, StatementKind::Do(..));
        self.loops.iter().all(|statement| !is_do(statement) || has_invariant(statement))
    }

    /// The written invariant to blame for the first obligation that does not follow.
    ///
    /// That is the invariant itself, if a round does not keep it, or else the last one before the obligation. With
    /// none before it, the first is blamed if every `do` has one. Termination is never blamed on an invariant.
    fn weak_invariant(&self) -> Option<Span> {
        let failed = self.conditions.obligations.iter().find(|obligation| {
            obligation.status == ObligationStatus::NotImplied
                && !matches!(obligation.kind, ObligationKind::LoopEnds { .. })
        })?;
        let annotations = self.loops.iter().filter_map(|statement| statement.annotations());
        let invariants = annotations.flat_map(|annotations| &annotations.invariants);
        let spans: Vec<_> = invariants.map(|invariant| invariant.span).collect();
        let is_assumed = |span: Span| {
            span.start < failed.span.start
                || (span == failed.span && failed.kind != ObligationKind::InvariantAtEntry)
        };
        match spans.iter().copied().rfind(|&span| is_assumed(span)) {
            None if self.every_do_has_invariant() => spans.first().copied(),
            last_assumed => last_assumed,
        }
    }

    /// Puts together the obligations and the `result` of [`run`](Self::run).
    pub fn conclude(mut self, result: Option<SearchResult>, isolated: &IsolatedProcess) -> ProgramProof {
        let conclusion = self.conclusion(result.as_ref(), isolated);
        // The formulas that induction could not decide are no part of a proof by exhaustive search.
        let queries = self.queries(matches!(conclusion, Conclusion::Exhausted(_)));
        if matches!(conclusion, Conclusion::Converged(_) | Conclusion::Exhausted(_)) {
            for obligation in &mut self.conditions.obligations {
                obligation.status = ObligationStatus::Proved;
            }
        }
        let is_vacuous = self.is_precondition_false();
        let transcript = match (result, &conclusion) {
            (Some(SearchResult::Converged { transcript, .. }), Conclusion::Converged(_)) => *transcript,
            _ => Transcript { terms: self.solver.terms, queries },
        };
        ProgramProof { conclusion, obligations: self.conditions.obligations, is_vacuous, transcript }
    }

    fn conclusion(&mut self, result: Option<&SearchResult>, isolated: &IsolatedProcess) -> Conclusion {
        // Where every loop has an invariant, the user wants that proof checked, even if another method succeeds.
        let every_loop_has_invariant = self.loops.iter().all(|statement| has_invariant(statement));
        match (result, self.weak_invariant()) {
            (Some(SearchResult::Flaw(witness)), _) => self.refute(witness, isolated),
            (None, Some(invariant)) => Conclusion::TooWeak { invariant, all_runs_are_right: false },
            (Some(_), Some(invariant)) if every_loop_has_invariant => {
                Conclusion::TooWeak { invariant, all_runs_are_right: true }
            }
            (Some(&SearchResult::Converged { rounds, .. }), _) => Conclusion::Converged(rounds),
            (Some(&SearchResult::Exhausted { states }), _) => Conclusion::Exhausted(states),
            (None, None) if self.is_proved_by_induction() => Conclusion::Induction,
            (None, None) => Conclusion::OutOfBudget,
        }
    }

    /// Whether a short search shows that no start satisfies the precondition.
    fn is_precondition_false(&mut self) -> bool {
        let start = Valuation::start(&mut self.solver.terms, &self.program.variables);
        let Some(precondition) = &self.program.precondition else { return false };
        let holds = start.holds(&mut self.solver.terms, precondition);
        self.solver.follows(&[holds], Term::FALSE)
    }

    /// The formulas of induction, for another solver to check: the obligations, then the inferred invariants.
    fn queries(&self, only_proved: bool) -> Vec<Query> {
        let mut queries = Vec::new();
        for obligation in &self.conditions.obligations {
            if !only_proved || obligation.status == ObligationStatus::Proved {
                let line = self.program.source.line(obligation.span);
                let title = format!("line {line}: {}", obligation.describe(self.program));
                queries.push(Query { title, condition: obligation.violated });
            }
        }
        for check in &self.conditions.candidate_checks {
            queries.push(Query { title: "an inferred invariant holds".into(), condition: check.violated });
        }
        queries
    }

    /// The conclusion from a run that goes wrong. The obligation that it breaks is marked as refuted.
    fn refute(&mut self, witness: &Witness, isolated: &IsolatedProcess) -> Conclusion {
        assert!(self.evaluator.admits(&witness.start), "a counterexample satisfies the precondition");
        let counterexample = self.counterexample(witness, isolated);
        if isolated.may_be_spurious(self.evaluator, witness) {
            return Conclusion::DependsOnSurroundings(counterexample);
        }
        let is_broken = |obligation: &Obligation| match witness.flaw {
            Flaw::Fails(failure) => obligation.may_be_broken_by(failure),
            Flaw::Repeats(_) | Flaw::InRecurrentSet { .. } | Flaw::Deadlock | Flaw::Hangs(_) => {
                matches!(obligation.kind, ObligationKind::LoopEnds { .. } | ObligationKind::SomeGuard)
                    && self.program.source.line(obligation.span) == counterexample.finding.line
            }
        };
        let obligations = self.conditions.obligations.iter_mut();
        let mut suspects: Vec<_> = obligations
            .filter(|obligation| obligation.status != ObligationStatus::Proved && is_broken(obligation))
            .collect();
        // Where several could be meant, as for an invariant that two alternatives may break, none is singled out.
        if let [only] = &mut suspects[..] {
            only.status = ObligationStatus::Refuted;
        }
        Conclusion::Refuted(counterexample)
    }

    fn counterexample(&self, witness: &Witness, isolated: &IsolatedProcess) -> Counterexample {
        let start_values = |variable| witness.start.values[self.evaluator.slots(0, variable)].to_vec();
        let events = isolated.events(self.evaluator, witness);
        let mut finding = self.evaluator.finding(witness);
        finding.trace = events.iter().map(ToString::to_string).collect();
        Counterexample {
            start: (0..self.program.variables.len()).map(start_values).collect(),
            choices: events.into_iter().filter(|event| event.is_choice).collect(),
            finding,
        }
    }
}
