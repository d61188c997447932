//! One round: a single schedule for all data.
//!
//! A firing is *wanted* where it is enabled and its quota permits it. Wanted firings that pass the test are
//! made, for the data that passes, until none is left. Then comes the *fallback*: each firing that was wanted
//! at the outset and is still waiting is made or not, by a parameter of its own. So whichever step a path to
//! a fault begins with, some data takes it in this round.
//!
//! The fallback is what branching is in the explicit engine, and it also solves the ignoring problem. It may be
//! [deferred](super::deferral) until a loop has ended.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{ProofStop, SymbolicProof};
use crate::engines::check::condition::Condition;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::symbolic::quotas::Quota;
use crate::engines::check::symbolic::stubborn::Candidate;
use crate::engines::check::symbolic::variables::ExtraParameter;
use crate::model::circuit::Literal;

/// A round ends early, which is sound, if a firing is made this often: its loop has no cut.
const MAX_FIRINGS: u32 = 2000;

const UNRANKED: u32 = u32::MAX;

/// The state of the schedule. Each vector has an entry for each firing.
#[derive(Default)]
pub struct RoundState {
    /// The data for which its quota still allows it.
    pub permitted: Vec<Bdd>,
    /// The data for which it was wanted at the outset, and has not been made since.
    pub owed: Vec<Bdd>,
    /// The data for which some sweep has begun with no cut enabled.
    pub between_loops: Bdd,
    /// The order in which firings first became wanted. The lowest rank is tried first, so that causes are
    /// made for all their data before their effects are.
    ranks: Vec<u32>,
    next_rank: u32,
    /// How often it has been made.
    counts: Vec<u32>,
    queue: BinaryHeap<Reverse<(u32, Literal)>>,
    queued: Vec<bool>,
    /// Whether some firing has been made [`MAX_FIRINGS`] times.
    overrun: bool,
}

impl SymbolicProof<'_, '_> {
    fn wanted(&mut self, firing: Literal) -> Bdd {
        self.manager.and(self.vector.enabled[firing.index()], self.round.permitted[firing.index()])
    }

    /// Renews the quotas, and notes which firings are owed.
    pub(super) fn begin_round(&mut self) {
        let count = self.vector.enabled.len();
        let permitted = |firing| match self.plan.quotas.of(firing) {
            Quota::Grant { group, member } => self.variables.winners[group][member],
            Quota::Unlimited | Quota::Cut => Bdd::TRUE,
        };
        self.round = RoundState {
            permitted: self.firings().map(permitted).collect(),
            ranks: vec![UNRANKED; count],
            counts: vec![0; count],
            queued: vec![false; count],
            ..RoundState::default()
        };
        self.round.owed = self.firings().map(|firing| self.wanted(firing)).collect();
    }

    /// Makes every firing that passes the test, grants first in each sweep.
    pub(super) fn make_safe_firings(&mut self) -> Result<(), ProofStop> {
        let plan = self.plan;
        loop {
            let before = self.steps;
            let no_loop_runs = self.no_loop_runs();
            self.round.between_loops = self.manager.or(self.round.between_loops, no_loop_runs);
            for &firing in plan.order.groups().flat_map(|group| &plan.quotas.groups[group]) {
                // Grants wait while a loop runs. Only scattered parts of the data would pass, and firing
                // for those makes the diagrams large.
                let (wanted, no_loop_runs) = (self.wanted(firing), self.no_loop_runs());
                let data = self.manager.and(wanted, no_loop_runs);
                self.attempt(Candidate { firing, rivals: &self.vector.model.rivals[firing.index()] }, data)?;
            }
            for firing in self.firings() {
                self.enqueue(firing);
            }
            while let Some(Reverse((_, firing))) = self.round.queue.pop()
                && !self.round.overrun
            {
                self.round.queued[firing.index()] = false;
                let data = self.wanted(firing);
                self.attempt(Candidate { firing, rivals: &[] }, data)?;
            }
            if self.steps == before || self.round.overrun {
                return Ok(());
            }
        }
    }

    /// The data for which no cut is enabled.
    fn no_loop_runs(&mut self) -> Bdd {
        let cuts = self.plan.quotas.cuts.iter().map(|cut| self.vector.enabled[cut.index()]);
        cuts.fold(Bdd::TRUE, |none, enabled| self.manager.and(none, !enabled))
    }

    /// Queues `firing` if it is wanted. Grants are not queued, as each sweep begins with them.
    fn enqueue(&mut self, firing: Literal) {
        let is_grant = matches!(self.plan.quotas.of(firing), Quota::Grant { .. });
        if !is_grant && !self.round.queued[firing.index()] && self.wanted(firing) != Bdd::FALSE {
            let round = &mut self.round;
            if round.ranks[firing.index()] == UNRANKED {
                round.ranks[firing.index()] = round.next_rank;
                round.next_rank += 1;
            }
            round.queued[firing.index()] = true;
            round.queue.push(Reverse((round.ranks[firing.index()], firing)));
        }
    }

    /// Makes the firing for the part of `data` that passes the test, and queues its readers.
    fn attempt(&mut self, candidate: Candidate, data: Bdd) -> Result<(), ProofStop> {
        if data == Bdd::FALSE {
            return Ok(());
        }
        let firing = candidate.firing;
        let passing = self.test.passing(&mut self.manager, &self.vector, candidate, data);
        self.fire(firing, passing)?;
        if passing != Bdd::FALSE {
            let round = &mut self.round;
            let index = firing.index();
            round.owed[index] = self.manager.and(round.owed[index], !passing);
            if self.plan.quotas.of(firing) != Quota::Unlimited {
                round.permitted[index] = self.manager.and(round.permitted[index], !passing);
            }
            round.counts[index] += 1;
            round.overrun |= round.counts[index] >= MAX_FIRINGS;
            for reader in &self.vector.model.readers[firing.node().index()] {
                for woken in [reader.low(), reader.high()] {
                    self.enqueue(woken);
                }
            }
        }
        self.collect_garbage();
        Ok(())
    }

    /// Makes each firing that is still owed for half of its data, with no test.
    pub(super) fn fall_back(&mut self) -> Result<(), ProofStop> {
        if Condition::NoIgnoring.is_dropped() {
            return Ok(());
        }
        for firing in self.firings() {
            let owed = self.manager.and(self.round.owed[firing.index()], self.vector.enabled[firing.index()]);
            if owed != Bdd::FALSE {
                let chosen =
                    self.variables.extra_parameter(&mut self.manager, ExtraParameter::Fallback(firing));
                let data = self.manager.and(owed, chosen);
                self.fire(firing, data)?;
                self.collect_garbage();
            }
        }
        Ok(())
    }
}
