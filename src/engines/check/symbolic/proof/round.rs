//! One round: a single schedule for all data.
//!
//! Firings that pass the test are made, for the data that passes, until none is left. Then each
//! firing that was wanted at the outset and is still waiting is made or not, by a parameter of its
//! own. So whichever step a path to a fault begins with, some data takes it in this round.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Proof, Stop};
use crate::engines::check::condition::Condition;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::symbolic::commute::Candidate;
use crate::engines::check::symbolic::permits::Permit;
use crate::engines::check::symbolic::variables::Free;
use crate::model::circuit::Literal;

/// A round ends early, which is sound, if a firing is made this often: its loop has no cut.
const MOST_FIRINGS: u32 = 2000;

const UNRANKED: u32 = u32::MAX;

/// Each vector has an entry for each firing.
#[derive(Default)]
pub struct Round {
    pub permitted: Vec<Bdd>,
    /// The data for which it was wanted at the outset, and has not been made since.
    pub owed: Vec<Bdd>,
    /// The order in which firings first became wanted.
    ranks: Vec<u32>,
    next_rank: u32,
    counts: Vec<u32>,
    queue: BinaryHeap<Reverse<(u32, Literal)>>,
    queued: Vec<bool>,
    overrun: bool,
}

impl Proof<'_, '_> {
    fn firings(&self) -> impl Iterator<Item = Literal> + use<> {
        (0..self.vector.enabled.len() as u32).map(Literal)
    }

    fn wanted(&mut self, firing: Literal) -> Bdd {
        self.manager.and(self.vector.enabled[firing.index()], self.round.permitted[firing.index()])
    }

    pub(super) fn begin_round(&mut self) {
        let count = self.vector.enabled.len();
        let permitted = |firing| match self.plan.permits.of(firing) {
            Permit::Grant { group, member } => self.variables.winners[group][member],
            Permit::Unlimited | Permit::Cut => Bdd::TRUE,
        };
        self.round = Round {
            permitted: self.firings().map(permitted).collect(),
            ranks: vec![UNRANKED; count],
            counts: vec![0; count],
            queued: vec![false; count],
            ..Round::default()
        };
        self.round.owed = self.firings().map(|firing| self.wanted(firing)).collect();
    }

    /// Makes every firing that passes the test, grants first in each sweep.
    pub(super) fn make_safe_firings(&mut self) -> Result<(), Stop> {
        let plan = self.plan;
        loop {
            let before = self.steps;
            for &firing in plan.order.groups.iter().flat_map(|&group| &plan.permits.groups[group]) {
                // While a loop runs, the test would pass erratic parts of the data, if any.
                let mut data = self.wanted(firing);
                for cut in &plan.permits.cuts {
                    data = self.manager.and(data, !self.vector.enabled[cut.high().index()]);
                }
                self.attempt(Candidate { firing, mates: &self.vector.model.mates[firing.index()] }, data)?;
            }
            for firing in self.firings() {
                self.enqueue(firing);
            }
            while let Some(Reverse((_, firing))) = self.round.queue.pop().filter(|_| !self.round.overrun) {
                self.round.queued[firing.index()] = false;
                let data = self.wanted(firing);
                self.attempt(Candidate { firing, mates: &[] }, data)?;
            }
            if self.steps == before || self.round.overrun {
                return Ok(());
            }
        }
    }

    fn enqueue(&mut self, firing: Literal) {
        let is_grant = matches!(self.plan.permits.of(firing), Permit::Grant { .. });
        if !is_grant && !self.round.queued[firing.index()] && self.wanted(firing) != Bdd::FALSE {
            let round = &mut self.round;
            if round.ranks[firing.index()] == UNRANKED {
                (round.ranks[firing.index()], round.next_rank) = (round.next_rank, round.next_rank + 1);
            }
            round.queued[firing.index()] = true;
            round.queue.push(Reverse((round.ranks[firing.index()], firing)));
        }
    }

    fn attempt(&mut self, candidate: Candidate, data: Bdd) -> Result<(), Stop> {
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
            if self.plan.permits.of(firing) != Permit::Unlimited {
                round.permitted[index] = self.manager.and(round.permitted[index], !passing);
            }
            round.counts[index] += 1;
            round.overrun |= round.counts[index] >= MOST_FIRINGS;
            for reader in &self.vector.model.readers[firing.node().index()] {
                for woken in [reader.low(), reader.high()] {
                    self.enqueue(woken);
                }
            }
        }
        self.tidy();
        Ok(())
    }

    /// Makes each firing that is still owed for half of its data, with no test.
    pub(super) fn fall_back(&mut self) -> Result<(), Stop> {
        for firing in self.firings().filter(|_| !Condition::NoIgnoring.is_dropped()) {
            let owed = self.manager.and(self.round.owed[firing.index()], self.vector.enabled[firing.index()]);
            if owed != Bdd::FALSE {
                let chosen = self.variables.free(&mut self.manager, Free::Fallback(firing));
                let data = self.manager.and(owed, chosen);
                self.fire(firing, data)?;
                self.tidy();
            }
        }
        Ok(())
    }
}
