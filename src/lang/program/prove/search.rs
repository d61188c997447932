//! The search of the runs themselves, where induction has not settled a program.
//!
//! Loops are unrolled to a depth that doubles, which finds short faults at any width and converges when no run
//! is longer. The evaluator tries every run, which suits long loops over few states. Each attempt has a limit on
//! its effort that does not depend on the clock.

use super::conditions::{Conditions, Treatment};
use super::infer::is_in_trap;
use crate::lang::program::Program;
use crate::lang::program::eval::{Explorer, Given, Machine, Script, Starts, State, Trap, Witness};
use crate::lang::program::logic::{Answer, Model, Query, Solver, Term, Transcript, Valuation};
use crate::model::budget::Budget;

/// How far the evaluator follows a run beyond the choices that the solver made for it.
const MOST_STEPS: usize = 100_000;

pub(super) enum Found {
    Flaw(Box<Witness>),
    /// No run has a flaw, and no loop takes more than so many rounds. With the conditions that show it.
    Converged(usize, Box<Transcript>),
    /// No run has a flaw, and together they have so many states.
    Exhausted(usize),
}

/// The start that a model gives.
pub(super) fn start_of(machine: &Machine, solver: &mut Solver, model: &mut Model) -> State {
    let variables = &machine.network.processes[0].program.variables;
    let mut state = machine.start();
    let start = Valuation::start(&mut solver.terms, variables);
    for variable in (0..variables.len()).filter(|&id| variables[id].start.is_none()) {
        for (slot, element) in machine.slots(0, variable).zip(start.elements(&mut solver.terms, variable)) {
            state.values[slot] = solver.value(model, element);
        }
    }
    state
}

/// Has the evaluator run what a model of `condition` describes, and gives the flaw that it meets, if any. Where
/// small values do as well as the model's, it takes those.
pub(super) fn confirm(
    machine: &Machine,
    solver: &mut Solver,
    conditions: &Conditions,
    (condition, model): (Term, Model),
    trap: Option<&Trap>,
) -> Option<Witness> {
    let start = Valuation::start(&mut solver.terms, &machine.network.processes[0].program.variables);
    let open = (0..start.values.len()).filter(|&variable| start.variables[variable].start.is_none());
    let mut unknowns: Vec<_> =
        open.flat_map(|variable| start.elements(&mut solver.terms, variable)).collect();
    let received = conditions.choices.iter().filter(|choice| choice.statement.children().next().is_none());
    unknowns.extend(received.map(|choice| choice.value));
    let model = &mut solver.small_model(condition, &unknowns).unwrap_or(model);
    let mut script = Script::default();
    for choice in &conditions.choices {
        if solver.holds(model, choice.made) {
            script.push(choice.statement, solver.value(model, choice.value) as u64);
        }
    }
    let start = Some(start_of(machine, solver, model)).filter(|start| machine.admits(start))?;
    machine.follow(start, script, trap, MOST_STEPS + 2 * conditions.choices.len(), &solver.budget)
}

/// What one depth of unrolling shows.
enum Attempt {
    Found(Found),
    TooShallow,
    TooHard,
    Useless,
}

/// Unrolling, which goes on from where it last stopped.
pub(super) struct Unroller<'a> {
    machine: &'a Machine<'a>,
    traps: &'a [Trap<'a>],
    trusts_annotations: bool,
    /// `None` once it can show nothing more.
    rounds: Option<usize>,
}

impl<'a> Unroller<'a> {
    pub fn new(machine: &'a Machine<'a>, traps: &'a [Trap<'a>], trusts_annotations: bool) -> Self {
        Self { machine, traps, trusts_annotations, rounds: Some(1) }
    }

    pub fn deepen(&mut self, most_rounds: usize, conflicts: u64, budget: &Budget) -> Option<Found> {
        while let Some(rounds) = self.rounds.filter(|&rounds| rounds <= most_rounds) {
            match self.attempt(rounds, conflicts, &mut Solver::new(budget)) {
                Attempt::Found(found) => return Some(found),
                Attempt::TooShallow => self.rounds = Some(2 * rounds),
                Attempt::TooHard => break,
                Attempt::Useless => self.rounds = None,
            }
        }
        None
    }

    fn attempt(&self, rounds: usize, conflicts: u64, solver: &mut Solver) -> Attempt {
        let program: &Program = &self.machine.network.processes[0].program;
        let treatment = Treatment::Unrolling { rounds, trusts_annotations: self.trusts_annotations };
        let Some(conditions) = Conditions::of(program, solver, treatment) else { return Attempt::Useless };
        let flaw = |witness| Attempt::Found(Found::Flaw(Box::new(witness)));
        let violated = solver.terms.any(conditions.obligations.iter().map(|obligation| obligation.violated));
        let is_safe = match solver.decide(violated, conflicts) {
            Answer::When(model) => {
                return confirm(self.machine, solver, &conditions, (violated, model), None)
                    .map_or(Attempt::Useless, flaw);
            }
            answer => matches!(answer, Answer::Never),
        };
        let unfinished = solver.terms.any(conditions.unfinished.iter().copied());
        match solver.search(&[unfinished], conflicts) {
            Answer::Never if is_safe => {
                let query = |title: &str, condition| Query {
                    title: format!("{title} within {rounds} rounds"),
                    condition,
                };
                let queries =
                    vec![query("no run goes wrong", violated), query("every loop ends", unfinished)];
                Attempt::Found(Found::Converged(
                    rounds,
                    Box::new(Transcript { terms: std::mem::take(&mut solver.terms), queries }),
                ))
            }
            Answer::When(model) => {
                match self.endless_run(solver, &conditions, (unfinished, model), conflicts) {
                    Some(witness) => flaw(witness),
                    None if is_safe => Attempt::TooShallow,
                    None => Attempt::TooHard,
                }
            }
            _ if solver.is_spent() => Attempt::Useless,
            _ => Attempt::TooHard,
        }
    }

    /// Tries a run that repeats a state, the rest of the run that is `unfinished`, and a run into a trap.
    fn endless_run(
        &self,
        solver: &mut Solver,
        conditions: &Conditions,
        unfinished: (Term, Model),
        conflicts: u64,
    ) -> Option<Witness> {
        let run_where = |solver: &mut Solver, cases: Vec<Term>, trap| {
            let condition = solver.terms.any(cases);
            let Answer::When(model) = solver.search(&[condition], conflicts) else { return None };
            confirm(self.machine, solver, conditions, (condition, model), trap)
        };
        let witness = run_where(solver, conditions.repeats.clone(), None);
        witness.or_else(|| confirm(self.machine, solver, conditions, unfinished, None)).or_else(|| {
            self.traps.iter().find_map(|trap| {
                let entries = conditions
                    .entries
                    .iter()
                    .filter(|(statement, _)| std::ptr::eq(*statement, trap.statement));
                let cases = entries.map(|(_, entry)| {
                    let inside = is_in_trap(trap, &entry.state, &mut solver.terms);
                    solver.terms.all([entry.reached, inside])
                });
                let cases = cases.collect();
                run_where(solver, cases, Some(trap))
            })
        })
    }
}

/// Tries every run from every start, up to `most_states`.
pub(super) fn exhaust(machine: &Machine, most_states: usize, budget: &Budget) -> Option<Found> {
    let starts = Starts::new(machine, &Given::default());
    let mut found = Explorer::new(machine, budget, most_states).flaws_only().explore(starts.all());
    match found.witnesses.pop() {
        Some(witness) => Some(Found::Flaw(Box::new(witness))),
        None => found.cutoff.is_none().then_some(Found::Exhausted(found.states)),
    }
}
