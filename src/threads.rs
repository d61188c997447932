//! Threads with room for deep recursion.

use std::cell::Cell;
use std::sync::Mutex;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::limits;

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
        let thread =
            std::thread::Builder::new().stack_size(limits::thread_stack()).spawn_scoped(scope, marked);
        let first = here();
        match thread {
            Ok(thread) => (first, thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
            Err(_) => (first, run()),
        }
    })
}

/// A pool of such threads: `wanted` of them, or by default one for each core; fewer if need be.
pub fn pool(wanted: Option<usize>) -> Result<ThreadPool, ThreadPoolBuildError> {
    let build = |threads| {
        let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(limits::thread_stack());
        builder.start_handler(|_| ROOMY.set(true)).build()
    };
    // Zero leaves the number to rayon.
    build(limits::threads(wanted).unwrap_or(0)).or_else(|_| build(1))
}
