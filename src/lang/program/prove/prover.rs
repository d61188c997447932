//! The order in which the methods of proof are tried.
//!
//! Induction comes first, with the written invariants and bounds, or with inferred ones. What it leaves goes to a
//! search of the runs. The two take turns, with four times the effort each time. A refutation is always a run of
//! the evaluator.

use super::conditions::Conditions;
use super::infer;
use super::isolate::Isolated;
use super::obligation::{Duty, Obligation, Status};
use super::proof::{Conclusion, Counterexample, Proof};
use super::search::{self, Found, Unroller};
use crate::lang::program::eval::{Flaw, Given, Machine, Starts, Trap, Witness};
use crate::lang::program::logic::{Answer, Query, Solver, Term, Transcript, Valuation};
use crate::lang::program::{Program, Statement, StatementKind};
use crate::model::budget::Budget;
use crate::model::source::Span;

/// The effort of the first turn.
pub(super) const FIRST_CONFLICTS: u64 = 10_000;
const FIRST_STATES: usize = 50_000;
const FIRST_ROUNDS: usize = 32;
/// By how much the effort grows with each turn.
const GROWTH: usize = 4;
const MOST_TURNS: u32 = 10;
/// The rounds that are unrolled ahead of all else, as such counterexamples are the shortest.
const SHALLOW_ROUNDS: usize = 2;
/// From this few starts, the evaluator is given so many states for each at once.
const FEW_STARTS: u64 = 1 << 17;
const STATES_FOR_EACH_START: usize = 128;

pub(super) struct Prover<'a> {
    program: &'a Program,
    machine: &'a Machine<'a>,
    solver: Solver,
    conditions: Conditions<'a>,
    loops: Vec<&'a Statement>,
}

fn has_invariant(repetition: &Statement) -> bool {
    repetition.annotations().is_some_and(|annotations| !annotations.invariants.is_empty())
}

/// How far the evaluator goes in one turn. Where it cannot even try all starts, more would be wasted.
fn states_to_try(starts: u64, effort: usize) -> usize {
    let usual = FIRST_STATES * effort;
    match starts {
        ..=FEW_STARTS => usual.max(starts as usize * STATES_FOR_EACH_START),
        _ if starts <= usual as u64 => usual,
        _ => FIRST_STATES,
    }
}

impl<'a> Prover<'a> {
    /// With the obligations of the machine's one process; `None` if the budget does not reach to state them.
    pub fn new(machine: &'a Machine<'a>, budget: &Budget) -> Option<Self> {
        let program = &*machine.network.processes[0].program;
        let mut solver = Solver::new(budget);
        let mut conditions = infer::induction(program, &mut solver)?;
        let ends = conditions
            .unbounded
            .iter()
            .map(|repetition| infer::termination(program, &mut solver, repetition));
        conditions.obligations.extend(ends);
        conditions.obligations.sort_by_key(|obligation| obligation.span.start);
        let mut loops = Vec::new();
        program.body.walk(&mut |statement| loops.extend(statement.annotations().map(|_| statement)));
        Some(Self { program, machine, solver, conditions, loops })
    }

    fn has(&self, status: Status) -> bool {
        self.conditions.obligations.iter().any(|obligation| obligation.status == status)
    }

    fn is_proved(&self) -> bool {
        !self.has(Status::Open) && !self.has(Status::NotImplied)
    }

    /// Works until induction has proved everything, the search has found something, or nothing more can be done.
    pub fn settle(&mut self) -> Option<Found> {
        let witness = self.discharge(FIRST_CONFLICTS);
        if witness.is_some() || self.is_proved() {
            return witness.map(Box::new).map(Found::Flaw);
        }
        let unbounded = self.conditions.unbounded.iter();
        let traps: Vec<_> = unbounded
            .flat_map(|repetition| infer::traps(self.program, &mut self.solver, repetition))
            .collect();
        let mut unrollers = self.unrollers(&traps);
        let budget = self.solver.budget.clone();
        let starts = Starts::new(self.machine, &Given::default()).count();
        for effort in (0..MOST_TURNS).map(|turn| GROWTH.pow(turn)).take_while(|_| !budget.spent()) {
            let conflicts = FIRST_CONFLICTS * effort as u64;
            let mut unroll = |rounds| {
                unrollers.iter_mut().find_map(|unroller| unroller.deepen(rounds, conflicts, &budget))
            };
            let found = unroll(SHALLOW_ROUNDS)
                .or_else(|| search::exhaust(self.machine, states_to_try(starts, effort), &budget))
                .or_else(|| unroll(FIRST_ROUNDS * effort));
            if found.is_some() || (self.weak_invariant().is_some() && self.every_do_has_invariant()) {
                return found;
            }
            let witness = self.discharge(conflicts * GROWTH as u64);
            if witness.is_some() || self.is_proved() {
                return witness.map(Box::new).map(Found::Flaw);
            }
        }
        None
    }

    /// One that unrolls every loop; and where only some have invariants, one that unrolls just the others.
    fn unrollers<'t>(&self, traps: &'t [Trap<'t>]) -> Vec<Unroller<'t>>
    where
        'a: 't,
    {
        let annotated = self.loops.iter().filter(|repetition| has_invariant(repetition)).count();
        let every = (!self.loops.is_empty()).then(|| Unroller::new(self.machine, traps, false));
        let others =
            (1..self.loops.len()).contains(&annotated).then(|| Unroller::new(self.machine, traps, true));
        every.into_iter().chain(others).collect()
    }

    fn every_do_has_invariant(&self) -> bool {
        self.loops.iter().all(|repetition| {
            has_invariant(repetition) || matches!(repetition.kind, StatementKind::Forever(..))
        })
    }

    /// Decides the open obligations, and returns a run that breaks one if the solver's values lead to it.
    fn discharge(&mut self, conflicts: u64) -> Option<Witness> {
        let mut witness = None;
        for number in 0..self.conditions.obligations.len() {
            let Obligation { violated, status: Status::Open, .. } = self.conditions.obligations[number]
            else {
                continue;
            };
            self.conditions.obligations[number].status = match self.solver.decide(violated, conflicts) {
                Answer::Never => Status::Proved,
                Answer::Unknown => Status::Open,
                Answer::When(model) => {
                    // Past a loop that was cut, the values describe no run, and unrolling finds a shorter one.
                    if witness.is_none() && self.loops.is_empty() {
                        let run = (violated, model);
                        witness =
                            search::confirm(self.machine, &mut self.solver, &self.conditions, run, None);
                    }
                    Status::NotImplied
                }
            };
        }
        witness
    }

    /// The written invariant to blame for the first obligation that does not follow: the last before it, or its own.
    fn weak_invariant(&self) -> Option<Span> {
        let is_weak = |obligation: &&Obligation| {
            obligation.status == Status::NotImplied && !matches!(obligation.duty, Duty::Ends(_))
        };
        let failed = self.conditions.obligations.iter().find(is_weak)?;
        let invariants = self
            .loops
            .iter()
            .filter_map(|repetition| repetition.annotations())
            .flat_map(|claims| &claims.invariants);
        let spans: Vec<_> = invariants.map(|invariant| invariant.span).collect();
        let is_earlier = |span: &&Span| {
            span.start < failed.span.start || (**span == failed.span && failed.duty != Duty::InvariantAtEntry)
        };
        spans.iter().rfind(is_earlier).or(spans.first().filter(|_| self.every_do_has_invariant())).copied()
    }

    pub fn conclude(mut self, found: Option<Found>, isolated: &Isolated) -> Proof {
        let mut unrolling = None;
        let weak = self.weak_invariant();
        let is_blamed = self.loops.iter().all(|repetition| has_invariant(repetition));
        let conclusion = match (found, weak) {
            (Some(Found::Flaw(witness)), _) => self.refute(&witness, isolated),
            (found, Some(invariant)) if found.is_none() || is_blamed => {
                Conclusion::TooWeak { invariant, all_runs_are_right: found.is_some() }
            }
            (None, _) if self.is_proved() => Conclusion::Induction,
            (None, _) => Conclusion::OutOfBudget,
            (Some(Found::Converged(rounds, unrolled)), _) => {
                unrolling = Some(*unrolled);
                Conclusion::Converged(rounds)
            }
            (Some(Found::Exhausted(states)), _) => Conclusion::Exhausted(states),
        };
        let queries = self.queries(matches!(conclusion, Conclusion::Exhausted(_)));
        if matches!(conclusion, Conclusion::Converged(_) | Conclusion::Exhausted(_)) {
            for obligation in &mut self.conditions.obligations {
                obligation.status = Status::Proved;
            }
        }
        let start = Valuation::start(&mut self.solver.terms, &self.program.variables);
        let precondition =
            self.program.precondition.as_ref().map(|claim| start.holds(&mut self.solver.terms, claim));
        let is_vacuous = precondition.is_some_and(|holds| self.solver.follows(&[holds], Term::FALSE));
        let transcript = unrolling.unwrap_or(Transcript { terms: self.solver.terms, queries });
        Proof { conclusion, obligations: self.conditions.obligations, is_vacuous, transcript }
    }

    /// Where the evaluator has done the rest, `only_proved` leaves out what induction could not show.
    fn queries(&self, only_proved: bool) -> Vec<Query> {
        let query = |obligation: &Obligation| Query {
            title: format!(
                "line {}: {}",
                self.program.source.line(obligation.span),
                obligation.describe(self.program)
            ),
            condition: obligation.violated,
        };
        let inferred = self
            .conditions
            .doubts
            .iter()
            .map(|&(.., condition)| Query { title: "an inferred invariant holds".into(), condition });
        let wanted = self
            .conditions
            .obligations
            .iter()
            .filter(|obligation| !only_proved || obligation.status == Status::Proved);
        wanted.map(query).chain(inferred).collect()
    }

    fn refute(&mut self, witness: &Witness, isolated: &Isolated) -> Conclusion {
        let finding = self.machine.finding(witness);
        let elements = |variable| witness.start.values[self.machine.slots(0, variable)].to_vec();
        let start = (0..self.program.variables.len()).map(elements).collect();
        let choices = self.machine.replay(witness).0.into_iter().filter(|event| event.is_choice).collect();
        let line = finding.line;
        let counterexample = Counterexample { start, choices, finding };
        if isolated.may_be_spurious(self.machine, witness) {
            return Conclusion::DependsOnSurroundings(counterexample);
        }
        let is_broken = |obligation: &Obligation| match witness.flaw {
            Flaw::Fails(failure) => obligation.covers(failure),
            _ => {
                matches!(obligation.duty, Duty::Ends(_) | Duty::SomeGuard)
                    && self.program.source.line(obligation.span) == line
            }
        };
        let mut broken = self
            .conditions
            .obligations
            .iter_mut()
            .filter(|obligation| obligation.status != Status::Proved && is_broken(obligation));
        // Where several could be meant, as for an invariant that two alternatives may break, none is singled out.
        if let (Some(only), None) = (broken.next(), broken.next()) {
            only.status = Status::Refuted;
        }
        Conclusion::Refuted(counterexample)
    }
}
