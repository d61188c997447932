//! Whether some run of a network gives the values that were seen at its output ports.
//!
//! The search is depth first, and follows only runs that agree with what was seen. Where an actor's move is
//! independent of all others it makes only that one, unless that leads to an old state. It stores each state, so its
//! cost can be exponential in the number of threads that probe.

use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::explore::BYTES_PER_STORED_STATE;
use super::{EvalState, Evaluator, Move};
use crate::model::budget::Budget;

/// What has left by the output ports.
pub struct Observed {
    /// The values of each link.
    pub values: Vec<Vec<BigInt>>,
    /// Nothing more will come.
    pub is_complete: bool,
}

pub enum Judgement {
    /// Some run gives those values, or aborts before it has given others.
    Possible,
    /// None does. Of the runs that agree for longest, one gives these values, up to the first that is different.
    Impossible(Vec<Vec<BigInt>>),
    Unknown,
}

impl Observed {
    /// How many of its values a state has given, and whether it has given none that rules it out.
    fn agreement(&self, state: &EvalState) -> (usize, bool) {
        let mut matched = 0;
        let mut agrees = true;
        for (link, seen) in self.values.iter().enumerate() {
            let given = state.received(link);
            let same = given.iter().zip(seen).take_while(|(given, seen)| given == seen).count();
            matched += same;
            agrees &= same == given.len() || same == seen.len() && !self.is_complete;
        }
        (matched, agrees)
    }
}

impl Evaluator<'_> {
    /// Searches at most `most_states` for a run that gives what was `observed`.
    pub fn judge(&self, observed: &Observed, most_states: usize, budget: &Budget) -> Judgement {
        let start = self.start();
        let most_states = most_states.min(budget.memory / (start.bytes() + BYTES_PER_STORED_STATE));
        let all: usize = observed.values.iter().map(Vec::len).sum();
        let mut closest = ((0, false), start.clone());
        let mut seen = FxHashSet::default();
        let mut pending = vec![start];
        let mut has_rejoined = false;
        while let Some(mut state) = pending.pop() {
            if seen.len() + pending.len() > most_states || budget.spent() {
                return Judgement::Unknown;
            }
            let (matched, agrees) = observed.agreement(&state);
            if (matched, !agrees) > closest.0 {
                closest = ((matched, !agrees), state.clone());
            }
            // Values beyond those that were seen do not matter, and would make every state new.
            for (link, seen) in state.links.iter_mut().zip(&observed.values) {
                link.received.truncate(seen.len());
            }
            if !agrees || !seen.insert(state.clone()) {
                has_rejoined |= agrees && matched == all && self.can_repeat(&state);
                continue;
            }
            let Some(next) = self.successors(&state, &seen, most_states) else { return Judgement::Possible };
            if matched == all && (!observed.is_complete || next.is_empty()) {
                return Judgement::Possible;
            }
            if next.len() >= most_states {
                return Judgement::Unknown;
            }
            pending.extend(next);
        }
        if has_rejoined {
            return Judgement::Unknown;
        }
        Judgement::Impossible(closest.1.links.into_iter().map(|link| link.received).collect())
    }

    /// Whether a state that is met twice may lie on a run that goes on for ever and sends no more.
    fn can_repeat(&self, state: &EvalState) -> bool {
        (0..state.points.len()).any(|thread| self.is_in_loop_that_must_end(state, thread))
    }

    /// The states after the moves that stand for all, or nothing if a move fails.
    fn successors(
        &self,
        state: &EvalState,
        seen: &FxHashSet<EvalState>,
        most: usize,
    ) -> Option<Vec<EvalState>> {
        let mut all = Vec::new();
        for actor in 0..self.actor_count() {
            let mut own = Vec::new();
            for choice in self.choices(state, actor).ok()?.iter().take(most) {
                let mut next = state.clone();
                self.apply(&mut next, &Move { actor, choice }).ok()?;
                own.push(next);
            }
            // A sink may take values for ever, which must not keep the others from moving.
            let is_new = |next: &EvalState| !seen.contains(next);
            let is_thread = self.surroundings_link(actor).is_none();
            if is_thread && !own.is_empty() && self.is_independent(state, actor) && own.iter().all(is_new) {
                return Some(own);
            }
            all.extend(own);
        }
        Some(all)
    }
}
