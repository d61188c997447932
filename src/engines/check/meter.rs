//! Counting a search's work, and telling it when to stop.
//!
//! Work is counted in steps of a few nanoseconds. Unlike time it is the same on every run, so
//! whatever it decides, such as which of two engines has won, is the same too. It follows that a change
//! to the amounts that the engines spend can change a report.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::result::{FaultSeverity, SearchResult};
use crate::model::budget::Budget;

/// The work between two polls of the clock and the limits.
const WORK_PER_POLL: u64 = 20_000;

/// After a first fault, a search looks for a more severe one for as long again as it has run, plus this.
const WORK_AFTER_FAULT: u64 = 2_000_000;

/// Counters that a running check keeps up to date, for its caller to show.
#[derive(Debug, Default)]
pub struct Progress {
    pub states: AtomicU64,
    pub rounds: AtomicU64,
    pub samples: AtomicU64,
}

/// The work that one search has done, and all the reasons that it may have to stop.
#[derive(Clone)]
pub struct WorkMeter {
    pub budget: Budget,
    pub progress: Arc<Progress>,
    pub work: u64,
    /// A limit on work that clones share. In a race, the engine that concludes lowers it to its own work.
    pub shared_limit: Arc<AtomicU64>,
    /// Progress is not asked, so a search may call itself complete once it has ruled out the other faults.
    pub only_hazards: bool,
    /// A limit on work for this meter alone.
    own_limit: u64,
    /// A fault no more severe than this does not end the search.
    tolerated: Option<FaultSeverity>,
    /// The most severe fault that the circuit can have.
    worst_possible: FaultSeverity,
    next_poll: u64,
    spent: bool,
}

impl WorkMeter {
    pub fn new(
        budget: Budget,
        progress: Arc<Progress>,
        worst_possible: FaultSeverity,
        tolerated: Option<FaultSeverity>,
    ) -> Self {
        Self {
            budget,
            progress,
            work: 0,
            shared_limit: Arc::new(AtomicU64::new(u64::MAX)),
            only_hazards: false,
            own_limit: u64::MAX,
            tolerated,
            worst_possible,
            next_poll: 0,
            spent: false,
        }
    }

    /// A meter with the default budget, for a search that any hazard ends.
    #[cfg(test)]
    pub fn plain(tolerated: Option<FaultSeverity>) -> Self {
        Self::new(Budget::default(), Arc::default(), FaultSeverity::Hazard, tolerated)
    }

    /// A fresh meter for the same check, outside any race, that allows `work` at most.
    pub fn limited(&self, work: u64) -> Self {
        let meter =
            Self::new(self.budget.clone(), self.progress.clone(), self.worst_possible, self.tolerated);
        meter.shared_limit.store(work, Relaxed);
        Self { only_hazards: self.only_hazards, ..meter }
    }

    /// A copy of this meter, in the same race, that allows `work` more at most.
    pub fn capped(&self, work: u64) -> Self {
        Self { own_limit: self.work + work, ..self.clone() }
    }

    /// The same, but no more than this meter allows.
    pub fn share(&self, work: u64) -> Self {
        Self { own_limit: self.own_limit.min(self.work.saturating_add(work)), ..self.clone() }
    }

    /// A fresh meter that nothing stops.
    pub fn unlimited(&self) -> Self {
        Self { budget: Budget::default(), ..self.limited(u64::MAX) }
    }

    /// Adds work, and returns whether the search may go on.
    #[inline]
    pub fn spend(&mut self, work: u64) -> bool {
        self.work += work;
        if self.work >= self.next_poll {
            self.next_poll = self.work + WORK_PER_POLL;
            let limit = self.own_limit.min(self.shared_limit.load(Relaxed));
            self.spent |= self.work > limit || self.budget.spent();
        }
        !self.spent
    }

    /// Whether the search must stop, as of the last poll.
    pub fn is_spent(&self) -> bool {
        self.spent
    }

    /// Whether `result` answers the user's question: it is complete, or has a fault that is not tolerated.
    pub fn concludes(&self, result: &SearchResult) -> bool {
        let is_tolerated = |severity| self.tolerated.is_some_and(|tolerated| severity <= tolerated);
        result.complete || result.fault.as_ref().is_some_and(|fault| !is_tolerated(fault.severity))
    }

    /// Whether the user has let a deadlock pass.
    pub fn waives_progress(&self) -> bool {
        self.tolerated.is_some()
    }

    /// Once `result` concludes, leaves only a little work to find a more severe fault, or none if there
    /// can be no such fault.
    pub fn wind_down_if_concluded(&mut self, result: &SearchResult) {
        if self.concludes(result) {
            self.own_limit = self.own_limit.min(2 * self.work + WORK_AFTER_FAULT);
            self.spent |= result.fault.as_ref().is_some_and(|fault| fault.severity >= self.worst_possible);
        }
    }

    /// Takes back [`wind_down_if_concluded`](Self::wind_down_if_concluded). The budget and the shared limit
    /// still apply, from the next [`spend`](Self::spend) on.
    pub fn cancel_wind_down(&mut self) {
        self.own_limit = u64::MAX;
        self.spent = false;
        self.next_poll = 0;
    }
}
