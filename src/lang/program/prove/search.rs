//! Two searches of the runs themselves, for programs that induction has not settled.
//!
//! **Unrolling** is bounded model checking. Each loop is unrolled to k = 1, 2, 4, … rounds, and the solver is asked
//! two things: whether a run goes wrong within k rounds, and whether a loop can go on after them. If neither can
//! be, the formulas cover every run, and the program is proved. The second question is the unwinding assertion of
//! Clarke, Kroening and Lerda, "A tool for checking ANSI-C programs" (2004). Where a loop can go on, this code also
//! looks for a run that never ends. The formulas grow with k but hardly with the number of states, so unrolling
//! suits wide variables and few rounds.
//!
//! **Exhaustive search** has the evaluator try every run from every start. If it meets no limit and no flaw, the
//! program is proved. Its cost is linear in the number of states, so it suits narrow variables and many rounds.
//!
//! Each attempt is limited in conflicts or in states, so which method answers does not depend on the clock.

use super::conditions::{LoopTreatment, VerificationConditions};
use super::confirm::{Satisfied, confirm};
use super::only_program;
use super::termination::has_parity;
use crate::lang::program::eval::{Evaluator, Explorer, GivenValues, RecurrentSet, StartStates, Witness};
use crate::lang::program::logic::{Answer, Query, Solver, Term, Transcript};
use crate::model::budget::Budget;
use crate::model::phase::Phase;
use crate::model::text;

/// What a search has shown.
pub(super) enum SearchResult {
    /// A run that goes wrong.
    Flaw(Box<Witness>),
    /// No run has a flaw, and no loop takes more than so many rounds. The transcript has the formulas that show it.
    Converged { rounds: usize, transcript: Box<Transcript> },
    /// No run has a flaw, and together they have so many states.
    Exhausted { states: usize },
}

impl From<Witness> for SearchResult {
    fn from(witness: Witness) -> Self {
        Self::Flaw(Box::new(witness))
    }
}

/// What one depth of unrolling has come to.
enum UnrollingOutcome {
    Decided(SearchResult),
    /// No run goes wrong within these rounds, but some loop can go on.
    TooShallow,
    /// The solver needs more conflicts at this depth.
    TooHard,
    /// No more depth or effort can help: the budget is spent, or a model describes no real run.
    Hopeless,
}

/// Bounded model checking, which resumes at the depth where it last stopped.
pub(super) struct Unroller<'a> {
    evaluator: &'a Evaluator<'a>,
    recurrent_sets: &'a [RecurrentSet<'a>],
    /// See [`LoopTreatment::Unrolling`].
    cuts_annotated_loops: bool,
    /// The depth to try next, or `None` once unrolling is hopeless.
    next_rounds: Option<usize>,
}

impl<'a> Unroller<'a> {
    pub fn new(
        evaluator: &'a Evaluator<'a>,
        recurrent_sets: &'a [RecurrentSet<'a>],
        cuts_annotated_loops: bool,
    ) -> Self {
        Self { evaluator, recurrent_sets, cuts_annotated_loops, next_rounds: Some(1) }
    }

    /// Doubles the depth up to `most_rounds`, with at most `conflicts` for each question.
    pub fn deepen(&mut self, most_rounds: usize, conflicts: u64, budget: &Budget) -> Option<SearchResult> {
        while let Some(rounds) = self.next_rounds
            && rounds <= most_rounds
        {
            let phase = Phase::start("unroll");
            let outcome = self.attempt(rounds, conflicts, &mut Solver::new(budget));
            phase.end(|| text::count(rounds, "round"));
            match outcome {
                UnrollingOutcome::Decided(result) => return Some(result),
                UnrollingOutcome::TooShallow => self.next_rounds = Some(2 * rounds),
                UnrollingOutcome::TooHard => break,
                UnrollingOutcome::Hopeless => self.next_rounds = None,
            }
        }
        None
    }

    fn attempt(&self, rounds: usize, conflicts: u64, solver: &mut Solver) -> UnrollingOutcome {
        let treatment = LoopTreatment::Unrolling { rounds, cuts_annotated_loops: self.cuts_annotated_loops };
        let Some(conditions) = VerificationConditions::of(only_program(self.evaluator), solver, treatment)
        else {
            return UnrollingOutcome::Hopeless;
        };
        assert!(
            conditions.candidate_checks.is_empty() && conditions.loops_without_bound.is_empty(),
            "unrolling leaves nothing to show but its obligations, and that no loop goes on"
        );
        let violated = solver.terms.any(conditions.obligations.iter().map(|obligation| obligation.violated));
        let is_safe = match solver.decide(violated, conflicts) {
            Answer::Unsatisfiable => true,
            Answer::Unknown => false,
            Answer::Satisfiable(model) => {
                let satisfied = Satisfied { condition: violated, model };
                return match confirm(self.evaluator, solver, &conditions, satisfied, None) {
                    Some(witness) => UnrollingOutcome::Decided(witness.into()),
                    None => UnrollingOutcome::Hopeless,
                };
            }
        };
        let goes_on = solver.terms.any(conditions.goes_on.iter().copied());
        match solver.search(&[goes_on], conflicts) {
            Answer::Unsatisfiable if is_safe => {
                UnrollingOutcome::Decided(converged(rounds, violated, goes_on, solver))
            }
            Answer::Satisfiable(model) => {
                let unfinished_run = Satisfied { condition: goes_on, model };
                match self.flaw_of_longer_run(solver, &conditions, unfinished_run, conflicts) {
                    Some(witness) => UnrollingOutcome::Decided(witness.into()),
                    None if is_safe => UnrollingOutcome::TooShallow,
                    None => UnrollingOutcome::TooHard,
                }
            }
            _ if solver.is_spent() => UnrollingOutcome::Hopeless,
            _ => UnrollingOutcome::TooHard,
        }
    }

    /// Looks for a flaw beyond the rounds that are unrolled. It tries a run that repeats a state, then the rest of
    /// `unfinished_run`, and then a run into each recurrent set.
    fn flaw_of_longer_run(
        &self,
        solver: &mut Solver,
        conditions: &VerificationConditions,
        unfinished_run: Satisfied,
        conflicts: u64,
    ) -> Option<Witness> {
        let confirm_some_run = |solver: &mut Solver, condition, recurrent_set| {
            let Answer::Satisfiable(model) = solver.search(&[condition], conflicts) else { return None };
            confirm(self.evaluator, solver, conditions, Satisfied { condition, model }, recurrent_set)
        };
        let repeats = solver.terms.any(conditions.repeats.iter().copied());
        if let Some(witness) = confirm_some_run(solver, repeats, None) {
            return Some(witness);
        }
        if let Some(witness) = confirm(self.evaluator, solver, conditions, unfinished_run, None) {
            return Some(witness);
        }
        self.recurrent_sets.iter().find_map(|set| {
            let starts_in_set = loop_starts_in(set, solver, conditions);
            confirm_some_run(solver, starts_in_set, Some(set))
        })
    }
}

/// The condition that a run starts the set's loop in a state of the set.
fn loop_starts_in(set: &RecurrentSet, solver: &mut Solver, conditions: &VerificationConditions) -> Term {
    let mut cases = Vec::new();
    for entry in conditions.loop_entries.iter().filter(|entry| std::ptr::eq(entry.statement, set.statement)) {
        let has_parity = has_parity(set, &entry.state.values, &mut solver.terms);
        cases.push(solver.terms.all([entry.state.reached, has_parity]));
    }
    solver.terms.any(cases)
}

/// The result where neither `violated` nor `goes_on` can hold. It takes the solver's terms.
fn converged(rounds: usize, violated: Term, goes_on: Term, solver: &mut Solver) -> SearchResult {
    let queries = vec![
        Query { title: format!("no run goes wrong within {rounds} rounds"), condition: violated },
        Query { title: format!("every loop ends within {rounds} rounds"), condition: goes_on },
    ];
    let transcript = Box::new(Transcript { terms: std::mem::take(&mut solver.terms), queries });
    SearchResult::Converged { rounds, transcript }
}

/// Tries every run from every start. `None` says that it met a limit, such as `most_states`, before any flaw.
pub(super) fn search_exhaustively(
    evaluator: &Evaluator,
    most_states: usize,
    budget: &Budget,
) -> Option<SearchResult> {
    let phase = Phase::start("all runs");
    let starts = StartStates::new(evaluator, &GivenValues::default());
    let mut found = Explorer::new(evaluator, budget, most_states).flaws_only().explore(starts.all());
    phase.end(|| text::count(found.states, "state"));
    match found.witnesses.pop() {
        Some(witness) => Some(witness.into()),
        None if found.cutoff.is_none() => Some(SearchResult::Exhausted { states: found.states }),
        None => None,
    }
}
