//! One run, with seeded random choices.
//!
//! A run that never ends is noticed by Brent's method ("An improved Monte Carlo factorization algorithm", 1980):
//! the state is saved after each power of two steps, and later states are compared with it. As the run makes
//! choices, to meet a state again shows only that it *could* go on for ever. So a search of all runs from that
//! state, no larger than the run so far, then decides whether it must.

use super::scheduler::Scheduler;
use super::state::{ActorId, Choices};
use super::{EvalFailure, EvalState, Evaluator, Explorer, Flaw, Move, Witness};
use crate::lang::program::Cutoff;
use crate::model::budget::Budget;
use crate::model::random::Random;

const STEPS_PER_CLOCK_CHECK: u64 = 1024;
/// A larger state is compared with the saved one less often, which finds the same cycles a little later.
const BYTES_COMPARED_PER_STEP: usize = 1024;

/// Where a run is stopped.
#[derive(Clone, Copy, Debug)]
pub struct RunLimits {
    pub steps: u64,
    /// The most values that one output port takes.
    pub received: usize,
}

impl Default for RunLimits {
    fn default() -> Self {
        Self { steps: 10_000_000, received: 1000 }
    }
}

/// Why a run is over.
#[derive(Clone, Debug)]
pub enum RunEnd {
    /// Nothing can move; [`Evaluator::standstill`] tells whether that is a deadlock.
    Standstill,
    Failed(EvalFailure),
    /// Whatever is chosen, a loop that must end never will, or some party never communicates again.
    Hung(Witness),
    /// Whatever is chosen, the processes run for ever, which is allowed, and nothing more passes a port. It
    /// holds what is said of the parties that are excused.
    Cycles(Vec<String>),
    Stopped(Cutoff),
}

/// A run that is over.
#[derive(Clone, Debug)]
pub struct EvalRun {
    pub end: RunEnd,
    /// Its last state.
    pub state: EvalState,
    pub steps: u64,
}

/// Brent's method, on the states of a run.
struct CycleDetector {
    /// A power of two.
    steps_per_comparison: u64,
    saved: Option<EvalState>,
}

impl CycleDetector {
    fn new(start: &EvalState) -> Self {
        let steps_per_comparison = start.bytes().div_ceil(BYTES_COMPARED_PER_STEP).next_power_of_two() as u64;
        Self { steps_per_comparison, saved: None }
    }

    /// Whether `state`, reached after so many steps, is the saved one. A saved state is reported only once.
    fn has_seen(&mut self, state: &EvalState, steps: u64) -> bool {
        if !steps.is_multiple_of(self.steps_per_comparison) {
            return false;
        }
        let is_repeated = self.saved.take_if(|saved| saved == state).is_some();
        if steps.is_power_of_two() {
            self.saved = Some(state.clone());
        }
        is_repeated
    }
}

impl Evaluator<'_> {
    /// Runs from `state` with random choices, and shows `observe` each move with the state before it.
    pub fn run(
        &self,
        mut state: EvalState,
        random: &mut Random,
        limits: RunLimits,
        budget: &Budget,
        observe: &mut dyn FnMut(&EvalState, &Move),
    ) -> EvalRun {
        let mut scheduler = Scheduler::new(self);
        let mut cycles = CycleDetector::new(&state);
        let mut steps = 0;
        let end = loop {
            let (actor, choices) = match scheduler.next_ready(&state, random.below(self.actor_count())) {
                Ok(Some(ready)) => ready,
                Ok(None) => break RunEnd::Standstill,
                Err(failure) => break RunEnd::Failed(failure),
            };
            if let Some(cutoff) = self.cutoff(&state, actor, steps, limits, budget) {
                break self.certain_hang(&state).map_or(RunEnd::Stopped(cutoff), RunEnd::Hung);
            }
            let choice = match choices {
                Choices::Listed(choices) => random.pick(&choices).clone(),
                Choices::Below(bound) => random.integer_below(&bound),
            };
            let step = Move { actor, choice };
            observe(&state, &step);
            if let Err(failure) = scheduler.apply(&mut state, &step) {
                break RunEnd::Failed(failure);
            }
            steps += 1;
            if cycles.has_seen(&state, steps)
                && let Some(end) = self.inevitable_cycle(&state, steps as usize, budget)
            {
                break end;
            }
        };
        EvalRun { end, state, steps }
    }

    /// The limit that keeps `actor` from making the next step, if any does.
    fn cutoff(
        &self,
        state: &EvalState,
        actor: ActorId,
        steps: u64,
        limits: RunLimits,
        budget: &Budget,
    ) -> Option<Cutoff> {
        let is_full = |link| state.received(link).len() >= limits.received;
        if steps >= limits.steps {
            Some(Cutoff::Steps)
        } else if self.next_link(state, actor).is_some_and(is_full) {
            Some(Cutoff::Outputs)
        } else if steps.is_multiple_of(STEPS_PER_CLOCK_CHECK) {
            Cutoff::by_clock(budget)
        } else {
            None
        }
    }

    /// How the run goes on for ever, if a search of at most `most_states` shows that it can do nothing else.
    fn inevitable_cycle(&self, state: &EvalState, most_states: usize, budget: &Budget) -> Option<RunEnd> {
        let mut found = Explorer::new(self, budget, most_states).explore([Some(state.clone())]);
        if found.cutoff.is_some() || !found.ends.is_empty() || found.witnesses.len() > 1 {
            return None;
        }
        match found.witnesses.pop() {
            Some(witness) if matches!(witness.flaw, Flaw::Repeats(_) | Flaw::Hangs(_)) => {
                Some(RunEnd::Hung(witness))
            }
            None if !found.passes_ports => Some(RunEnd::Cycles(found.excuses.into_iter().collect())),
            _ => None,
        }
    }
}
