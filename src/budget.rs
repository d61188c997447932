//! How long a search may go on.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::limits;

/// The bytes that a search may hold unless told otherwise.
pub const DEFAULT_MEMORY: usize = 2 << 30;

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
        Self { deadline: None, memory: limits::memory(DEFAULT_MEMORY), interrupt: Arc::default() }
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

thread_local! {
    /// Whether this thread has [`limits::stack`] of stack.
    static ROOMY: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a thread with room for deep recursion.
pub fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if ROOMY.get() { work() } else { side_by_side(|| (), work).1 }
}

/// Runs `here` on this thread and `there` on a new one; one after the other if no thread can be had.
pub fn side_by_side<A, B: Send>(here: impl FnOnce() -> A, there: impl FnOnce() -> B + Send) -> (A, B) {
    // A thread that fails to start drops its closure, so that only borrows the work.
    let there = Mutex::new(Some(there));
    let run = || there.lock().ok().and_then(|mut work| work.take()).expect("the work is taken once")();
    let marked = || {
        ROOMY.set(true);
        run()
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(limits::stack()).spawn_scoped(scope, marked);
        let first = here();
        match thread {
            Ok(thread) => (first, thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
            Err(_) => (first, run()),
        }
    })
}

/// A pool whose threads have room for deep recursion.
pub fn pool() -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().stack_size(limits::stack()).start_handler(|_| ROOMY.set(true))
}
