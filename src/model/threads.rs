//! Threads whose stacks are large enough for deep recursion.
//!
//! Parsers and walks over guards are recursive, so the nesting that they can take is a property of the thread
//! that they run on. Each thread that is started here knows the [`Limits::depth`] that it was sized for, and
//! hands that on to the threads that it starts.

use std::cell::Cell;
use std::sync::Mutex;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::model::caps;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// The stack for one level of a guard or a program: what is set aside, and the least that will do.
const STACK_PER_LEVEL: usize = 13 << 10;
const LEAST_STACK_PER_LEVEL: usize = 6 << 10;

/// Sizes of stack are those of an optimised build. This build may need that many times as much.
const STACK_FACTOR: usize = if cfg!(debug_assertions) { 5 } else { 1 };

thread_local! {
    /// The depth that this thread's stack was sized for, if it was started here.
    static SIZED_FOR: Cell<Option<usize>> = const { Cell::new(None) };
}

fn wanted_depth() -> usize {
    SIZED_FOR.get().unwrap_or(Limits::DEFAULT.depth)
}

fn wanted_stack(depth: usize) -> usize {
    depth.max(Limits::DEFAULT.depth).saturating_mul(STACK_PER_LEVEL)
}

fn granted_stack(depth: usize) -> usize {
    wanted_stack(depth).min(caps::stack() / STACK_FACTOR)
}

/// What to ask of the system for a thread that takes this depth.
fn stack_size(depth: usize) -> usize {
    granted_stack(depth).saturating_mul(STACK_FACTOR)
}

/// The bytes of stack that a walk over guards or programs can count on.
pub fn stack() -> usize {
    granted_stack(wanted_depth())
}

/// How deeply guards, expressions and statements may nest on this thread.
#[inline]
pub fn depth() -> usize {
    wanted_depth().min(stack() / LEAST_STACK_PER_LEVEL)
}

/// How to allow deeper nesting.
pub fn depth_remedy() -> &'static str {
    if stack() < wanted_stack(wanted_depth()) {
        "the cap on memory leaves no stack for more; raise it, or else `--max-depth`"
    } else {
        "raise the limit with `--max-depth`"
    }
}

/// Runs `work` on a thread with a large stack: this one, if it has one.
pub fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if SIZED_FOR.get().is_some() { work() } else { side_by_side(|| (), work).1 }
}

/// Runs `here` on this thread and `there` on a new one; one after the other if no thread can be had.
pub fn side_by_side<A, B: Send>(here: impl FnOnce() -> A, there: impl FnOnce() -> B + Send) -> (A, B) {
    // A thread that fails to start drops its closure, so that only borrows the work.
    let there = Mutex::new(Some(there));
    let run = || there.lock().ok().and_then(|mut work| work.take()).expect("the work is taken once")();
    let depth = wanted_depth();
    let marked = || {
        SIZED_FOR.set(Some(depth));
        run()
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(stack_size(depth)).spawn_scoped(scope, marked);
        let first = here();
        match thread {
            Ok(thread) => (first, thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
            Err(_) => (first, run()),
        }
    })
}

/// A pool of threads for these limits: `wanted` of them, or by default one for each core; fewer if need be.
pub fn pool(limits: Limits, wanted: Option<usize>) -> Result<ThreadPool, Diagnostic> {
    let stack = stack_size(limits.depth);
    let build = |threads| {
        let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(stack);
        builder.start_handler(move |_| SIZED_FOR.set(Some(limits.depth))).build()
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = match caps::threads(stack) {
        Some(most) => wanted.unwrap_or_else(cores).min(most),
        // Zero leaves the number to rayon.
        None => wanted.unwrap_or(0),
    };
    build(threads).or_else(|_| build(1)).map_err(|cause| {
        let mebibytes = text::grouped(stack as u64 >> 20);
        let message = format!("cannot start a thread with {mebibytes} MiB of stack: {cause}");
        Diagnostic::error(Code::Limit, message).hint("lower `--max-depth`")
    })
}
