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

static CONTAINER: LazyLock<Option<usize>> = LazyLock::new(|| {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    least_group_limit(&groups, Path::new("/sys/fs/cgroup"))
});

/// The least limit of the process's control group and those above it, in either version of them.
///
/// `groups` has a line `NUMBER:CONTROLLERS:PATH` for each hierarchy, where that of version 2 names no controller.
/// A container may see only its own group, as the root of the hierarchy, so a group that is missing is passed over.
fn least_group_limit(groups: &str, mount: &Path) -> Option<usize> {
    let limits = |controller: &str, file: &str| -> Vec<usize> {
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|listed| listed == controller).then_some(path)
        });
        let files = Path::new(own.unwrap_or(""))
            .ancestors()
            .map(|group| mount.join(controller).join(group).join(file));
        files.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok()).collect()
    };
    limits("", "memory.max").into_iter().chain(limits("memory", "memory.limit_in_bytes")).min()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::least_group_limit;

    #[test]
    fn the_least_limit_on_the_way_to_the_root_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory/memory.limit_in_bytes", "9000"),
            ("memory/jobs/memory.limit_in_bytes", "500"),
            ("memory/jobs/a:b/memory.limit_in_bytes", "700"),
            ("memory/jobs/small/memory.limit_in_bytes", "300"),
            ("memory/other/memory.limit_in_bytes", "1"),
            ("jobs/memory.max", "400"),
            ("jobs/a/memory.max", "max"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{limit}\n")).unwrap();
        }
        for (groups, least) in [
            ("5:cpu,cpuacct:/other\n4:memory:/jobs/a:b\n0::/", 500),
            ("4:hugetlb,memory:/jobs/small", 300),
            ("4:memory:/docker/unseen\n1:name=memory:/other", 9000),
            ("0::/jobs/a", 400),
            ("", 9000),
        ] {
            assert_eq!(least_group_limit(groups, mount.path()), Some(least), "{groups}");
        }
        assert_eq!(least_group_limit("0::/", &mount.path().join("absent")), None);
    }
}
