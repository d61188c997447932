//! Counting a search's work, and telling it when to stop.
//!
//! Work is counted in steps of a few nanoseconds. Unlike time it is the same on every run, so
//! whatever it decides, such as which of two engines has won, is the same too.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::discovery::{Discovery, Gravity};
use crate::model::budget::Budget;

/// The work between two looks at the clock.
const STRIDE: u64 = 20_000;

/// The least work spent on finding a graver fault than the first.
const SECOND_LOOK: u64 = 2_000_000;

/// Counters that a running check keeps up to date, for its caller to show.
#[derive(Debug, Default)]
pub struct Progress {
    pub states: AtomicU64,
    pub rounds: AtomicU64,
    pub samples: AtomicU64,
}

#[derive(Clone)]
pub struct Meter {
    pub budget: Budget,
    pub progress: Arc<Progress>,
    pub work: u64,
    /// Shared by engines that race: the one that concludes lowers it to its own work.
    pub limit: Arc<AtomicU64>,
    /// A fault no graver than this does not end the search.
    tolerated: Option<Gravity>,
    /// The gravest fault that the circuit can have.
    gravest: Gravity,
    give_up_at: u64,
    next_look: u64,
    spent: bool,
}

impl Meter {
    pub fn new(
        budget: Budget,
        progress: Arc<Progress>,
        gravest: Gravity,
        tolerated: Option<Gravity>,
    ) -> Self {
        let limit = Arc::new(AtomicU64::new(u64::MAX));
        Self {
            budget,
            progress,
            work: 0,
            limit,
            tolerated,
            gravest,
            give_up_at: u64::MAX,
            next_look: 0,
            spent: false,
        }
    }

    /// A meter with the default budget, for a search that any hazard ends.
    #[cfg(test)]
    pub fn plain(tolerated: Option<Gravity>) -> Self {
        Self::new(Budget::default(), Arc::default(), Gravity::Hazard, tolerated)
    }

    /// A fresh meter for the same check, that allows `work` at most.
    pub fn limited(&self, work: u64) -> Self {
        let meter = Self::new(self.budget.clone(), self.progress.clone(), self.gravest, self.tolerated);
        meter.limit.store(work, Relaxed);
        meter
    }

    /// This meter, in the same race, allowing `work` more at most.
    pub fn capped(&self, work: u64) -> Self {
        Self { give_up_at: self.work + work, ..self.clone() }
    }

    /// A fresh meter that nothing stops.
    pub fn unlimited(&self) -> Self {
        Self { budget: Budget::default(), ..self.limited(u64::MAX) }
    }

    /// Takes back the effect of [`note`](Self::note).
    pub fn renew(&mut self) {
        self.give_up_at = u64::MAX;
        self.spent = false;
        self.next_look = 0;
    }

    /// Adds work, and returns whether the search may go on.
    #[inline]
    pub fn spend(&mut self, work: u64) -> bool {
        self.work += work;
        if self.work >= self.next_look {
            self.next_look = self.work + STRIDE;
            self.spent |= self.work > self.give_up_at.min(self.limit.load(Relaxed)) || self.budget.spent();
        }
        !self.spent
    }

    pub fn is_spent(&self) -> bool {
        self.spent
    }

    /// Whether `discovery` answers the user's question.
    pub fn concludes(&self, discovery: &Discovery) -> bool {
        let tolerated = |gravity| self.tolerated.is_some_and(|tolerated| gravity >= tolerated);
        discovery.complete || discovery.fault.as_ref().is_some_and(|fault| !tolerated(fault.gravity))
    }

    /// Winds the search down once it has a fault: at once if none can be graver.
    pub fn note(&mut self, discovery: &Discovery) {
        if self.concludes(discovery) {
            self.give_up_at = self.give_up_at.min(2 * self.work + SECOND_LOOK);
            self.spent |= discovery.fault.as_ref().is_some_and(|fault| fault.gravity <= self.gravest);
        }
    }
}
