//! Leaving out the [fallback](super::round) while a loop turns.
//!
//! **Idea.** While a loop runs, the sources are ready and their grants are owed. The fallback would make every
//! subset of them, and the round in which the loop ends would have to take in all those half-sent words. That
//! is by far the dearest round of a proof, and it is needed only if the loop can keep the grants waiting for ever.
//!
//! A state *only turns* if, whatever the parameters, a cut is enabled at the start of each sweep of its round.
//! That round tries no grant, and it gets no fallback. Once no round reaches a new state, a search for
//! [traps](crate::engines::check::symbolic::traps) asks whether all states lead to one with a whole round. Those
//! of a trap then get whole rounds after all, and so does every state that is reached later.
//!
//! **Soundness.** A round that only turns makes nothing but firings that pass the test, and no such firing
//! lengthens a path to anything. Such rounds lead from every state to one with a whole round, which makes the
//! path's first step.
//!
//! **Cost.** One more search for traps, which the goals that wait for the same loops are then spared.

use super::{ProofMode, SymbolicProof};
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::symbolic::plan::ProofPlan;
use crate::engines::check::symbolic::traps::{OutOfWork, RoundGraph, TrapSearch};

/// The search gets as much work as the rounds had, and this.
const SEARCH_WORK: u64 = 1_000_000_000;

/// So many rounds from a trap forget nothing. A loop that ignores the grants comes to no new state after them,
/// whereas forgetting would let it end.
const EXACT_ROUNDS: u32 = 2;

pub struct Deferral {
    is_on: bool,
    /// The states whose rounds have left out a firing that was owed.
    pub states: Bdd,
    /// They all lead to other states.
    pub is_settled: bool,
    /// How many more rounds are to keep to the states that the gates really get to.
    pub exact_rounds: u32,
}

impl Deferral {
    /// An exact run may never come to the end of a loop, and the move of an input does not pass the test.
    pub fn new(plan: &ProofPlan, mode: ProofMode) -> Self {
        let has_inputs = !plan.model.circuit.facts().settled_inputs.is_empty();
        let is_on = matches!(mode, ProofMode::Abstract(_)) && !has_inputs;
        Self { is_on, states: Bdd::FALSE, is_settled: false, exact_rounds: 0 }
    }
}

impl SymbolicProof<'_, '_> {
    /// Lets off the firings that are owed in the states of this round that only turn.
    pub(super) fn defer_fallback(&mut self) {
        if !self.deferral.is_on || self.round.between_loops == Bdd::TRUE {
            return;
        }
        let from = self.edges.last().expect("a run that defers keeps its edges").from;
        let parameters = self.manager.cube(self.variables.parameters.clone());
        let turning = !self.manager.exists(self.round.between_loops, parameters);
        let turning_from = self.manager.and(turning, from);
        for owed in &mut self.round.owed {
            let deferred = self.manager.and_exists(*owed, turning_from, parameters);
            self.deferral.states = self.manager.or(self.deferral.states, deferred);
            *owed = self.manager.and(*owed, !turning);
        }
    }

    /// The states that need a whole round after all. No round is deferred from here on.
    pub(super) fn take_deferred(&mut self) -> Bdd {
        if !std::mem::take(&mut self.deferral.is_on) || self.deferral.states == Bdd::FALSE {
            return Bdd::FALSE;
        }
        match self.trap_of_deferred() {
            Ok(None) => {
                self.deferral.is_settled = true;
                Bdd::FALSE
            }
            Ok(Some(trap)) => {
                self.deferral.exact_rounds = EXACT_ROUNDS;
                trap
            }
            Err(OutOfWork) => self.deferral.states,
        }
    }

    fn trap_of_deferred(&mut self) -> Result<Option<Bdd>, OutOfWork> {
        let work = self.manager.meter.work;
        let work_limit = self.work_limit().min(2 * work + SEARCH_WORK);
        // One step may outgrow any limit, which must not cost the proof of the hazards.
        let uncapped = self.manager.cap(work_limit - work);
        let graph = RoundGraph {
            roots: self.roots(),
            work_limit,
            manager: &mut self.manager,
            variables: &self.variables,
            rounds: &self.edges,
            vertices: self.reached,
        };
        let trap = TrapSearch::new(graph, self.plan.model.circuit).find(!self.deferral.states);
        if self.manager.lift_cap(uncapped) { trap } else { Err(OutOfWork) }
    }
}
