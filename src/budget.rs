//! How long a search may go on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The bytes that a search may hold unless told otherwise.
pub const DEFAULT_MEMORY: usize = 2 << 30;

/// The stack of every thread that walks guards or programs, which may nest deeply.
pub const STACK: usize = 256 << 20;

/// Limits on time and memory, and a switch that ends the work early.
#[derive(Clone, Debug)]
pub struct Budget {
    pub deadline: Option<Instant>,
    pub memory: usize,
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Budget {
    /// No limit on time.
    fn default() -> Self {
        Self { deadline: None, memory: DEFAULT_MEMORY, interrupt: Arc::default() }
    }
}

impl Budget {
    /// This budget, ending `time` from now at the latest.
    pub fn within(&self, time: Duration) -> Self {
        let deadline = [self.deadline, Instant::now().checked_add(time)].into_iter().flatten().min();
        Self { deadline, ..self.clone() }
    }

    /// This budget, with only `share` of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        self.remaining().map_or_else(|| self.clone(), |left| self.within(left.mul_f64(share)))
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Whether to stop. It reads the clock, so ask once in a while.
    pub fn spent(&self) -> bool {
        self.interrupted() || self.remaining().is_some_and(|left| left.is_zero())
    }
}

/// Runs `work` on a thread with [`STACK`] of stack; on this one if no such thread can be had.
pub fn with_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}
