//! From a model that the solver has found to a state or a run of the evaluator.
//!
//! A model gives the start values and the choices of a run. The evaluator makes that run, and only a flaw that it
//! meets itself is reported. So a weak invariant, or a mistake in a formula, cannot make a false refutation.

use super::conditions::VerificationConditions;
use super::only_program;
use super::prover::FIRST_CONFLICTS;
use crate::lang::program::eval::{ChoiceScript, EvalState, Evaluator, GivenValues, RecurrentSet, Witness};
use crate::lang::program::logic::{Answer, Model, Solver, Term, Valuation};
use crate::lang::program::{Program, StatementKind, VariableId};
use crate::model::budget::Budget;

/// How far the evaluator follows a run beyond the choices that the solver made for it.
const MAX_STEPS_BEYOND_MODEL: usize = 100_000;

/// A condition on runs, and values that satisfy it.
pub(super) struct Satisfied {
    pub condition: Term,
    pub model: Model,
}

/// The variables that may start at any value.
fn open_variables(program: &Program) -> impl Iterator<Item = VariableId> {
    (0..program.variables.len()).filter(|&id| program.variables[id].start.is_none())
}

/// The start state that a model gives.
fn start_state(evaluator: &Evaluator, solver: &mut Solver, model: &mut Model) -> EvalState {
    let program = only_program(evaluator);
    let mut state = evaluator.start();
    let start = Valuation::start(&mut solver.terms, &program.variables);
    for variable in open_variables(program) {
        for (slot, element) in evaluator.slots(0, variable).zip(start.elements(&mut solver.terms, variable)) {
            state.values[slot] = solver.value(model, element);
        }
    }
    state
}

/// A start that agrees with `given` and satisfies the precondition of a bare program, if a short search finds one.
pub fn admitted_start(evaluator: &Evaluator, given: &GivenValues, budget: &Budget) -> Option<EvalState> {
    let program = only_program(evaluator);
    let mut solver = Solver::new(budget);
    let start = Valuation::start(&mut solver.terms, &program.variables);
    let mut conditions = vec![start.holds(&mut solver.terms, program.precondition.as_ref()?)];
    for variable in open_variables(program) {
        for (slot, element) in evaluator.slots(0, variable).zip(start.elements(&mut solver.terms, variable)) {
            if let Some(value) = given.get(&slot) {
                conditions.push(solver.terms.equal_to(element, value.clone()));
            }
        }
    }
    let Answer::Satisfiable(mut model) = solver.search(&conditions, FIRST_CONFLICTS) else { return None };
    let mut state = start_state(evaluator, &mut solver, &mut model);
    for (&slot, value) in given {
        state.values[slot].clone_from(value);
    }
    Some(state)
}

/// Has the evaluator make the run that a model describes, and returns that run if it has a flaw. To enter
/// `recurrent_set` is a flaw too.
pub(super) fn confirm(
    evaluator: &Evaluator,
    solver: &mut Solver,
    conditions: &VerificationConditions,
    satisfied: Satisfied,
    recurrent_set: Option<&RecurrentSet>,
) -> Option<Witness> {
    // Small numbers make a counterexample easier to read, so they are used where they do as well.
    let inputs = inputs(only_program(evaluator), solver, conditions);
    let mut model = solver.small_model(satisfied.condition, &inputs).unwrap_or(satisfied.model);
    let mut script = ChoiceScript::default();
    for choice in &conditions.choices {
        if solver.holds(&mut model, choice.is_made) {
            script.push(choice.statement, solver.value(&mut model, choice.value));
        }
    }
    let start = start_state(evaluator, solver, &mut model);
    if !evaluator.admits(&start) {
        return None;
    }
    let most_steps = MAX_STEPS_BEYOND_MODEL + 2 * conditions.choices.len();
    evaluator.follow(start, script, recurrent_set, most_steps, &solver.budget)
}

/// The unknowns for the start values and for the values that are received or chosen.
fn inputs(program: &Program, solver: &mut Solver, conditions: &VerificationConditions) -> Vec<Term> {
    let start = Valuation::start(&mut solver.terms, &program.variables);
    let mut inputs = Vec::new();
    for variable in open_variables(program) {
        inputs.extend(start.elements(&mut solver.terms, variable));
    }
    for choice in &conditions.choices {
        if let StatementKind::Receive(..) | StatementKind::Choose(_) = choice.statement.kind {
            inputs.push(choice.value);
        }
    }
    inputs
}
