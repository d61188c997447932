//! Total correctness of a bare program, and the claims of a process for any received values.
//!
//! Induction comes first, with the written invariants and bounds, or with inferred ones. What it leaves goes to a
//! search of the runs. The two take turns, with four times the effort each time. A refutation is always a run of
//! the evaluator.

mod conditions;
mod infer;
mod isolate;
mod obligation;
mod search;
#[cfg(test)]
mod tests;

pub use obligation::{Obligation, Status};

use self::conditions::Conditions;
use self::isolate::Isolated;
use self::obligation::Duty;
use self::search::{Found, Unroller};
use super::eval::{Event, Flaw, Given, Machine, Starts, State, Supply, Witness};
use super::logic::{Answer, Query, Solver, Term, Transcript, Valuation};
use super::{Process, Program, Statement, StatementKind};
use crate::budget::Budget;
use crate::semantics::Finding;
use crate::source::Span;

/// The effort of the first turn.
const FIRST_CONFLICTS: u64 = 10_000;
const FIRST_STATES: usize = 50_000;
const FIRST_ROUNDS: usize = 32;
const MOST_TURNS: u32 = 10;
/// From this few starts, the evaluator is given so many states for each at once.
const FEW_STARTS: u64 = 1 << 17;
const STATES_FOR_EACH_START: usize = 128;

#[derive(Debug)]
pub enum Conclusion {
    /// Every obligation holds.
    Induction,
    /// H(k) has converged by this k.
    Converged(usize),
    /// Every run was tried, in so many states.
    Exhausted(usize),
    Refuted(Counterexample),
    /// A run fails, but only if wires and probes can change as it needs.
    DependsOnSurroundings(Counterexample),
    /// An obligation does not follow from the invariant at this place, though no run is known to break it.
    TooWeak {
        invariant: Span,
        all_runs_are_right: bool,
    },
    OutOfBudget,
}

#[derive(Debug)]
pub struct Counterexample {
    /// The elements of each of the program's variables.
    pub start: Vec<Vec<i128>>,
    pub choices: Vec<Event>,
    pub finding: Finding,
}

pub struct Proof {
    pub conclusion: Conclusion,
    /// In the order of their lines.
    pub obligations: Vec<Obligation>,
    /// No state satisfies the precondition, so that anything is proved.
    pub is_vacuous: bool,
    /// What the solver was asked. After a proof, none of it can hold.
    pub transcript: Transcript,
}

pub fn prove(process: &Process, budget: &Budget) -> Proof {
    let isolated = Isolated::new(&process.program, &process.path);
    let machine = Machine::new(&isolated.network, vec![Supply::Anything; isolated.network.links.len()]);
    let (program, mut solver) = (&*isolated.network.processes[0].program, Solver::new(budget));
    let Some(mut conditions) = infer::induction(program, &mut solver) else {
        return Proof {
            conclusion: Conclusion::OutOfBudget,
            obligations: Vec::new(),
            is_vacuous: false,
            transcript: Transcript::default(),
        };
    };
    let ends: Vec<_> = conditions
        .unbounded
        .iter()
        .map(|repetition| infer::termination(program, &mut solver, repetition))
        .collect();
    conditions.obligations.extend(ends);
    conditions.obligations.sort_by_key(|obligation| obligation.span.start);
    let mut prover = Prover { program, machine: &machine, solver, conditions, loops: Vec::new() };
    program.body.walk(&mut |statement| prover.loops.extend(statement.annotations().map(|_| statement)));
    let found = prover.settle();
    prover.conclude(found, &isolated)
}

/// Whether a short proof shows that a process never aborts, whatever it receives. The answer does not depend on
/// the clock. Each claim on the way must be proved too, as what follows it relies on it.
pub fn never_aborts(program: &Program, budget: &Budget) -> bool {
    const ALLOWANCE: u64 = 10_000;
    let isolated = Isolated::new(program, "");
    let mut solver = Solver::new(budget);
    solver.allowance = ALLOWANCE;
    infer::induction(&isolated.network.processes[0].program, &mut solver).is_some_and(|conditions| {
        conditions
            .obligations
            .iter()
            .all(|obligation| matches!(solver.decide(obligation.violated, ALLOWANCE), Answer::Never))
    })
}

/// A start that agrees with `given` and satisfies the precondition of a bare program, if one can be found.
pub fn admitted_start(machine: &Machine, given: &Given, budget: &Budget) -> Option<State> {
    let (program, mut solver) = (&machine.network.processes[0].program, Solver::new(budget));
    let start = Valuation::start(&mut solver.terms, &program.variables);
    let mut conditions = vec![start.holds(&mut solver.terms, program.precondition.as_ref()?)];
    for variable in (0..program.variables.len()).filter(|&id| program.variables[id].start.is_none()) {
        for (slot, element) in machine.slots(0, variable).zip(start.elements(&mut solver.terms, variable)) {
            conditions.extend(given.get(&slot).map(|&value| solver.terms.equal_to(element, value)));
        }
    }
    let Answer::When(mut model) = solver.search(&conditions, FIRST_CONFLICTS) else { return None };
    let mut state = search::start_of(machine, &mut solver, &mut model);
    given.iter().for_each(|(&slot, &value)| state.values[slot] = value);
    Some(state)
}

struct Prover<'a> {
    program: &'a Program,
    machine: &'a Machine<'a>,
    solver: Solver,
    conditions: Conditions<'a>,
    loops: Vec<&'a Statement>,
}

fn has_invariant(repetition: &Statement) -> bool {
    repetition.annotations().is_some_and(|annotations| !annotations.invariants.is_empty())
}

impl Prover<'_> {
    fn has(&self, status: Status) -> bool {
        self.conditions.obligations.iter().any(|obligation| obligation.status == status)
    }

    fn is_proved(&self) -> bool {
        !self.has(Status::Open) && !self.has(Status::NotImplied)
    }

    /// Works until induction has proved everything, the search has found something, or nothing more can be done.
    fn settle(&mut self) -> Option<Found> {
        let (machine, budget) = (self.machine, self.solver.budget.clone());
        let witness = self.discharge(FIRST_CONFLICTS);
        if witness.is_some() || self.is_proved() {
            return witness.map(Box::new).map(Found::Flaw);
        }
        let unbounded = self.conditions.unbounded.iter();
        let traps: Vec<_> = unbounded
            .flat_map(|repetition| infer::traps(self.program, &mut self.solver, repetition))
            .collect();
        let annotated = self.loops.iter().filter(|repetition| has_invariant(repetition)).count();
        let wanted = [(false, !self.loops.is_empty()), (true, (1..self.loops.len()).contains(&annotated))];
        let mut unrollers: Vec<_> = wanted
            .iter()
            .filter(|(_, wanted)| *wanted)
            .map(|&(trusts, _)| Unroller::new(machine, &traps, trusts))
            .collect();
        let starts = Starts::new(machine, &Given::default()).count();
        for turn in (0..MOST_TURNS).take_while(|_| !budget.spent()) {
            let (conflicts, states) = (FIRST_CONFLICTS << (2 * turn), FIRST_STATES << (2 * turn));
            let states = if starts <= FEW_STARTS {
                states.max(starts as usize * STATES_FOR_EACH_START)
            } else {
                states
            };
            let mut unroll = |rounds| {
                unrollers.iter_mut().find_map(|unroller| unroller.deepen(rounds, conflicts, &budget))
            };
            // A shallow unrolling goes first, as its counterexamples are the shortest.
            let found = unroll(2)
                .or_else(|| {
                    search::exhaust(
                        machine,
                        if starts <= states as u64 { states } else { FIRST_STATES },
                        &budget,
                    )
                })
                .or_else(|| unroll(FIRST_ROUNDS << (2 * turn)));
            if found.is_some() || (self.weak_invariant().is_some() && self.every_do_has_invariant()) {
                return found;
            }
            let witness = self.discharge(4 * conflicts);
            if witness.is_some() || self.is_proved() {
                return witness.map(Box::new).map(Found::Flaw);
            }
        }
        None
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
                        witness = search::confirm(
                            self.machine,
                            &mut self.solver,
                            &self.conditions,
                            (violated, model),
                            None,
                        );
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

    fn conclude(mut self, found: Option<Found>, isolated: &Isolated) -> Proof {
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
            self.conditions.obligations.iter_mut().for_each(|obligation| obligation.status = Status::Proved);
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
        if matches!(witness.flaw, Flaw::Fails(failure) if isolated.may_be_spurious(failure.span)) {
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
