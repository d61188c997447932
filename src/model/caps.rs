//! The caps that the system puts on this process's memory, and how they are shared out.

use std::path::Path;
use std::sync::LazyLock;

/// Of a cap, one part in this many goes to the searches, to all the stacks of a pool, and to one stack.
const SEARCH_SHARE: usize = 3;
const POOL_SHARE: usize = 6;
const STACK_SHARE: usize = 7;

/// As much of `wanted` as searches can hold without the process being killed.
pub fn memory(wanted: usize) -> usize {
    [*ADDRESS_SPACE, *CONTAINER].into_iter().flatten().map(|cap| cap / SEARCH_SHARE).fold(wanted, usize::min)
}

/// The largest stack for one thread. Only what is used takes memory, but all of it counts as address space.
pub fn stack() -> usize {
    ADDRESS_SPACE.map_or(usize::MAX, |cap| cap / STACK_SHARE)
}

/// How many stacks of this size leave enough address space for the heap; nothing for any number.
pub fn threads(stack: usize) -> Option<usize> {
    ADDRESS_SPACE.map(|cap| cap / POOL_SHARE / stack)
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
