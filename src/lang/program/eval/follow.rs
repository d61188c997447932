//! One run with the choices that the prover has made, to confirm that it goes wrong.

use std::collections::VecDeque;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::explore::BYTES_PER_STORED_STATE;
use super::scheduler::Scheduler;
use super::state::Choices;
use super::{EvalState, Evaluator, Flaw, Move, Witness};
use crate::lang::program::{Statement, StatementKind, VariableId};
use crate::model::budget::Budget;

/// For each statement, the alternatives that it is to take or the values that it is to receive, in order.
///
/// A statement is known by its address, so the script fits only the program that it was made from.
#[derive(Default)]
pub struct ChoiceScript(FxHashMap<*const Statement, VecDeque<BigInt>>);

impl ChoiceScript {
    pub fn push(&mut self, statement: &Statement, choice: BigInt) {
        self.0.entry(statement).or_default().push_back(choice);
    }

    /// Takes the statement's next entry, and returns it if it is one of `choices`.
    fn take(&mut self, statement: &Statement, choices: &Choices) -> Option<BigInt> {
        // To leave a loop has no entry. The next one is for a later visit to the loop.
        if matches!(&statement.kind, StatementKind::Do(all, _) if choices.contains(&all.len().into())) {
            return None;
        }
        let choice = self.0.get_mut(&std::ptr::from_ref(statement))?.pop_front()?;
        choices.contains(&choice).then_some(choice)
    }
}

/// States at the head of a loop which the prover has shown that the loop never leaves. In each of them some
/// guard holds, and every round leads to another of them.
pub struct RecurrentSet<'a> {
    pub statement: &'a Statement,
    /// Without this, the set has every state in which some guard holds.
    pub parity: Option<Parity>,
}

/// The condition that a variable is odd, or that it is even.
#[derive(Clone, Copy)]
pub struct Parity {
    pub variable: VariableId,
    pub is_odd: bool,
}

impl Evaluator<'_> {
    /// Runs from `start` by a script, and returns the run if it has a flaw. Where the script has no entry that
    /// fits, the run takes the first choice. To enter `recurrent_set` is a flaw too.
    ///
    /// Threads take turns, but one that is in a loop that must end keeps its turn. So if that loop never ends,
    /// the whole state repeats.
    pub fn follow(
        &self,
        start: EvalState,
        mut script: ChoiceScript,
        recurrent_set: Option<&RecurrentSet>,
        most_steps: usize,
        budget: &Budget,
    ) -> Option<Witness> {
        let most_moves = most_steps + self.graph.points.len();
        let most_states = budget.memory / (start.bytes() + BYTES_PER_STORED_STATE);
        let mut state = start.clone();
        let mut scheduler = Scheduler::new(self);
        let mut moves = Vec::new();
        let mut turn = 0;
        // The states since the run was last outside all loops that must end, each with the moves made before it.
        let mut states_in_loop = FxHashMap::default();
        let flaw = loop {
            if moves.len() >= most_moves || states_in_loop.len() > most_states || budget.spent() {
                return None;
            }
            let looping =
                (0..state.points.len()).rfind(|&thread| self.is_in_loop_that_must_end(&state, thread));
            let (actor, choices) = match scheduler.next_ready(&state, looping.unwrap_or(turn)) {
                Ok(Some(ready)) => ready,
                Ok(None) if self.network.is_bare() && self.standstill(&state).is_deadlock => {
                    break Flaw::Deadlock;
                }
                Ok(None) => return None,
                Err(failure) => break Flaw::Fails(failure),
            };
            if !self.is_in_loop_that_must_end(&state, actor) {
                states_in_loop.clear();
            } else if let Some(cycle_start) = states_in_loop.insert(state.clone(), moves.len()) {
                break Flaw::Repeats(cycle_start);
            }
            let scripted = self.next_statement(&state, actor).and_then(|next| script.take(next, &choices));
            let step = Move { actor, choice: scripted.or(choices.get(0))? };
            if let Some(set) = recurrent_set
                && self.begins_round_in(set, &state, &step)
            {
                let process = self.graph.threads[actor].process;
                break Flaw::InRecurrentSet { process, span: set.statement.span };
            }
            if let Err(failure) = scheduler.apply(&mut state, &step) {
                break Flaw::Fails(failure);
            }
            moves.push(step);
            turn = (actor + 1) % self.actor_count();
        };
        Some(Witness { start, moves, flaw })
    }

    /// Whether a move begins a round of the set's loop, from a state in the set.
    fn begins_round_in(&self, set: &RecurrentSet, state: &EvalState, step: &Move) -> bool {
        let Some(point) = self.point(state, step.actor) else { return false };
        let alternatives = set.statement.children().count();
        if !std::ptr::eq(point.statement, set.statement) || step.alternative() >= alternatives {
            return false;
        }
        let Some(Parity { variable, is_odd }) = set.parity else { return true };
        let slot = self.slots(self.graph.threads[step.actor].process, variable).start;
        state.values[slot].bit(0) == is_odd
    }
}
