//! Limits on input and memory. They guard the process's own stack and heap, so they hold for all of it.

use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A bracket and an operator are a level each, so `(a + (a + …` fits 10,000 times with room to spare.
pub const DEFAULT_DEPTH: usize = 25_000;
pub const DEFAULT_INPUT: usize = 1 << 30;

/// Places in a file, and nodes in a guard, are counted in 32 bits.
pub const LARGEST_INPUT: usize = 2 << 30;

/// The stack for one level of a guard or a program: what is set aside, and the least that will do.
const STACK_PER_LEVEL: usize = 13 << 10;
const LEAST_STACK_PER_LEVEL: usize = 6 << 10;

/// Sizes of stack are those of an optimised build. This build may need that many times as much.
const STACK_FACTOR: usize = if cfg!(debug_assertions) { 5 } else { 1 };

/// Of a cap on memory, one part in this many goes to the searches, to a pool's stacks, and to one stack.
const SEARCH_SHARE: usize = 3;
const POOL_SHARE: usize = 6;
const STACK_SHARE: usize = 7;

static DEPTH: AtomicUsize = AtomicUsize::new(DEFAULT_DEPTH);
static INPUT: AtomicUsize = AtomicUsize::new(DEFAULT_INPUT);

/// Must come before any thread is started.
pub fn set(depth: usize, input: usize) {
    DEPTH.store(depth, Relaxed);
    INPUT.store(input.min(LARGEST_INPUT), Relaxed);
}

/// How deeply guards, expressions and statements may nest.
#[inline]
pub fn depth() -> usize {
    DEPTH.load(Relaxed).min(stack() / LEAST_STACK_PER_LEVEL)
}

/// How to allow deeper nesting.
pub fn depth_remedy() -> &'static str {
    if stack() < wanted_stack() {
        "the cap on memory leaves no stack for more; raise it, or else `--max-depth`"
    } else {
        "raise the limit with `--max-depth`"
    }
}

/// The most bytes in one file.
pub fn input() -> usize {
    INPUT.load(Relaxed)
}

/// The stack that a walk over guards or programs can count on.
pub fn stack() -> usize {
    ADDRESS_SPACE.map_or(usize::MAX, |cap| cap / STACK_SHARE / STACK_FACTOR).min(wanted_stack())
}

/// The stack to give a thread for that. Only what is used takes memory, but all of it counts against
/// a cap on address space.
pub fn thread_stack() -> usize {
    stack().saturating_mul(STACK_FACTOR)
}

fn wanted_stack() -> usize {
    DEPTH.load(Relaxed).max(DEFAULT_DEPTH).saturating_mul(STACK_PER_LEVEL)
}

/// How many threads a pool may have; nothing for any number. Under a cap on address space, more
/// stacks would leave no room for the heap.
pub fn threads(wanted: Option<usize>) -> Option<usize> {
    let Some(cap) = *ADDRESS_SPACE else { return wanted };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    Some(wanted.unwrap_or_else(cores).min(cap / POOL_SHARE / thread_stack()))
}

/// As much of `wanted` as searches can hold without the process being killed.
pub fn memory(wanted: usize) -> usize {
    [*ADDRESS_SPACE, *CONTAINER].into_iter().flatten().map(|cap| cap / SEARCH_SHARE).fold(wanted, usize::min)
}

/// The cap of `ulimit -v`, where Linux tells of one.
static ADDRESS_SPACE: LazyLock<Option<usize>> = LazyLock::new(|| {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits.split_once("Max address space")?.1.split_whitespace().next()?.parse().ok()
});

/// The least limit of the process's control group and those above it, in either version of them.
static CONTAINER: LazyLock<Option<usize>> = LazyLock::new(|| {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or("");
    let root = Path::new("/sys/fs/cgroup");
    let files = Path::new(own).ancestors().map(|group| root.join(group).join("memory.max"));
    let files = files.chain([root.join("memory/memory.limit_in_bytes")]);
    files.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok()).min()
});
