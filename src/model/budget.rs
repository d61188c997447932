//! How long a search may go on, and how much it may hold.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::model::caps;

/// The bytes that a search may hold unless told otherwise.
pub const DEFAULT_MEMORY: usize = 2 << 30;

/// Limits on time and memory, and a switch that ends the work early.
#[derive(Clone, Debug)]
pub struct Budget {
    pub deadline: Option<Instant>,
    /// The most bytes to hold.
    pub memory: usize,
    /// Set by Ctrl-C, or by whoever cancels the work. Copies of a budget share it.
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Budget {
    /// No limit on time.
    fn default() -> Self {
        Self { deadline: None, memory: caps::memory(DEFAULT_MEMORY), interrupt: Arc::default() }
    }
}

impl Budget {
    /// This budget, ending `time` from now at the latest.
    pub fn within(&self, time: Duration) -> Self {
        // A time too long for the clock is no limit.
        let wanted = Instant::now().checked_add(time);
        let deadline = self.deadline.into_iter().chain(wanted).min();
        Self { deadline, ..self.clone() }
    }

    /// This budget, with only `share` of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        match self.remaining() {
            Some(left) => self.within(left.mul_f64(share)),
            None => self.clone(),
        }
    }

    /// The time that is left, if there is a deadline.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Whether the time is up or the work is cancelled. It reads the clock, so a hot loop should ask only now
    /// and then.
    pub fn spent(&self) -> bool {
        self.interrupted() || self.remaining().is_some_and(|left| left.is_zero())
    }
}
