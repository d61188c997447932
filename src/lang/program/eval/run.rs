//! One run: with seeded choices, or with those of a script.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::agenda::Agenda;
use super::explore::OVERHEAD;
use super::flow::Action;
use super::state::Choices;
use super::{Explorer, Failure, Flaw, Machine, Move, State, Witness};
use crate::lang::program::{Cutoff, Statement, StatementKind, VariableId};
use crate::model::budget::Budget;
use crate::model::random::Random;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub steps: u64,
    /// The most values that one output port takes.
    pub received: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: 10_000_000, received: 1000 }
    }
}

#[derive(Clone, Debug)]
pub enum End {
    /// Nothing can move; [`Machine::standstill`] tells whether that is a deadlock.
    Still,
    Failed(Failure),
    /// Whatever is chosen, a loop that must end never will.
    Diverged(Witness),
    /// Whatever is chosen, the processes go round for ever, as they may, and nothing more passes a port.
    Cycles,
    Stopped(Cutoff),
}

#[derive(Clone, Debug)]
pub struct Run {
    pub end: End,
    pub state: State,
    pub steps: u64,
}

/// For each statement, the alternatives that it takes or the values that it receives, in order.
#[derive(Default)]
pub struct Script(FxHashMap<*const Statement, VecDeque<u64>>);

impl Script {
    pub fn push(&mut self, statement: &Statement, choice: u64) {
        self.0.entry(statement).or_default().push_back(choice);
    }

    fn next(&mut self, statement: &Statement, choices: &Choices) -> Option<u64> {
        let leaves_loop =
            matches!(&statement.kind, StatementKind::Do(all, _) if choices.contains(all.len() as u64));
        let queue = self.0.get_mut(&std::ptr::from_ref(statement)).filter(|_| !leaves_loop)?;
        queue.pop_front().filter(|&choice| choices.contains(choice))
    }
}

/// States that the prover has shown a loop never to leave: those in which some guard holds, and in which one
/// variable is odd, or even, if `parity` says so.
pub struct Trap<'a> {
    pub statement: &'a Statement,
    pub parity: Option<(VariableId, bool)>,
}

impl Machine<'_> {
    /// Runs with random choices, and shows `observe` each move with the state before it.
    ///
    /// A state is saved at each power of two steps (Brent's method). To meet it again shows only that the run
    /// *could* go on for ever, so a search from there decides whether it must. A large state is compared
    /// only once in a stride of steps, which finds the same cycles later.
    pub fn run(
        &self,
        mut state: State,
        random: &mut Random,
        limits: Limits,
        budget: &Budget,
        observe: &mut dyn FnMut(&State, Move),
    ) -> Run {
        const CLOCK_PERIOD: u64 = 1024;
        const BYTES_COMPARED_PER_STEP: usize = 1024;
        let stride = state.size().div_ceil(BYTES_COMPARED_PER_STEP).next_power_of_two() as u64;
        let mut agenda = Agenda::new(self);
        let mut saved = None;
        let mut steps = 0u64;
        let end = loop {
            let (actor, choices) = match agenda.ready(&state, random.below(self.actors())) {
                Ok(Some(ready)) => ready,
                Ok(None) => break End::Still,
                Err(failure) => break End::Failed(failure),
            };
            let is_full = |link| state.received(link).len() >= limits.received;
            if steps >= limits.steps {
                break End::Stopped(Cutoff::Steps);
            } else if self
                .point(&state, actor)
                .map_or(self.port(actor), |point| self.link(point))
                .is_some_and(is_full)
            {
                break End::Stopped(Cutoff::Outputs);
            } else if steps.is_multiple_of(CLOCK_PERIOD)
                && let Some(cutoff) = Cutoff::by_clock(budget)
            {
                break End::Stopped(cutoff);
            }
            let choice = match choices {
                Choices::Listed(choices) => *random.pick(&choices),
                Choices::UpTo(last) => random.word() & last,
            };
            observe(&state, Move { actor, choice });
            if let Err(failure) = agenda.apply(&mut state, Move { actor, choice }) {
                break End::Failed(failure);
            }
            steps += 1;
            if !steps.is_multiple_of(stride) {
                continue;
            } else if saved.take_if(|saved| *saved == state).is_some()
                && let Some(end) = self.endless(&state, steps as usize, budget)
            {
                break end;
            } else if steps.is_power_of_two() {
                saved = Some(state.clone());
            }
        };
        Run { end, state, steps }
    }

    /// How the run goes on for ever, if a search of `most_states` shows that it can do nothing else.
    fn endless(&self, state: &State, most_states: usize, budget: &Budget) -> Option<End> {
        let mut found = Explorer::new(self, budget, most_states).explore([Some(state.clone())]);
        match found.witnesses.pop() {
            _ if found.cutoff.is_some() || !found.ends.is_empty() || !found.witnesses.is_empty() => None,
            Some(witness) => matches!(witness.flaw, Flaw::Repeats(_)).then_some(End::Diverged(witness)),
            None => (!found.passes_ports).then_some(End::Cycles),
        }
    }

    /// The flaw, if a move begins a round of a loop within its trap.
    fn caught(&self, state: &State, step: Move, trap: &Trap) -> Option<Flaw> {
        let statement = self.point(state, step.actor)?.statement;
        let process = self.flow.threads[step.actor].process;
        let has_parity =
            |(variable, is_odd)| (state.values[self.slots(process, variable).start] & 1 == 1) == is_odd;
        let begins_round =
            std::ptr::eq(statement, trap.statement) && step.choice < statement.children().count() as u64;
        (begins_round && trap.parity.is_none_or(has_parity))
            .then_some(Flaw::Trapped { process, span: statement.span })
    }

    /// Runs by a script, and by the first choice where that is silent, to see whether the run has a flaw.
    ///
    /// Threads take turns, but one in a loop that must end keeps its turn, so that a cycle in it shows.
    pub fn follow(
        &self,
        start: State,
        mut script: Script,
        trap: Option<&Trap>,
        most_steps: usize,
        budget: &Budget,
    ) -> Option<Witness> {
        let mut state = start.clone();
        let mut moves = Vec::new();
        let mut turn = 0;
        let mut agenda = Agenda::new(self);
        let mut seen = FxHashMap::default();
        let most_seen = budget.memory / (start.size() + OVERHEAD);
        let flaw = loop {
            if moves.len() >= most_steps + self.flow.points.len() || seen.len() > most_seen || budget.spent()
            {
                return None;
            }
            let confined = (0..state.at.len()).rfind(|&actor| self.is_confined(&state, actor));
            let (actor, choices) = match agenda.ready(&state, confined.unwrap_or(turn)) {
                Ok(Some(ready)) => ready,
                Ok(None) if self.network.is_bare() && self.standstill(&state).is_deadlock => {
                    break Flaw::Deadlock;
                }
                Ok(None) => return None,
                Err(failure) => break Flaw::Fails(failure),
            };
            if !self.is_confined(&state, actor) {
                seen.clear();
            } else if let Some(first) = seen.insert(state.clone(), moves.len()) {
                break Flaw::Repeats(first);
            }
            let point = self.point(&state, actor).filter(|point| matches!(point.action, Action::Perform(_)));
            let choice = point.and_then(|point| script.next(point.statement, &choices)).or(choices.get(0))?;
            if let Some(flaw) = trap.and_then(|trap| self.caught(&state, Move { actor, choice }, trap)) {
                break flaw;
            }
            if let Err(failure) = agenda.apply(&mut state, Move { actor, choice }) {
                break Flaw::Fails(failure);
            }
            moves.push(Move { actor, choice });
            turn = (actor + 1) % self.actors();
        };
        Some(Witness { start, moves, flaw })
    }
}
