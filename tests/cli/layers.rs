//! The modules import each other in one order, as docs/architecture.md says.

use std::fs;
use std::path::Path;

use crate::support::project;

/// Each module may import only those before it.
const LAYERS: [&str; 23] = [
    "limits",
    "text",
    "random",
    "budget",
    "threads",
    "circuit",
    "source",
    "syntax",
    "environment",
    "semantics",
    "report",
    "program",
    "elaborate",
    "check",
    "forks",
    "compile",
    "handshake",
    "wave",
    "sim",
    "prsim",
    "netlist",
    "design",
    "cli",
];

/// The modules that the code under `path` names, its tests aside.
fn imports(path: &Path) -> Vec<String> {
    if path.file_stem().is_some_and(|stem| stem == "tests") {
        return Vec::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| imports(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap_or_default();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let named = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().to_owned(),
        None => rest.chars().take_while(char::is_ascii_lowercase).collect(),
    };
    let lists: Vec<_> = lines.flat_map(|line| line.split("crate::").skip(1)).map(named).collect();
    lists.iter().flat_map(|list| list.split(", ")).map(str::to_owned).collect()
}

#[test]
fn imports_flow_one_way() {
    for (position, module) in LAYERS.into_iter().enumerate() {
        let used =
            ["", ".rs"].map(|ending| imports(project(&format!("src/{module}{ending}")).as_ref())).concat();
        let later: Vec<_> =
            used.iter().filter(|used| LAYERS[position + 1..].contains(&used.as_str())).collect();
        assert!(later.is_empty(), "{module} imports {later:?}");
        assert!(!["check", "sim", "netlist"].contains(&module) || !used.contains(&"syntax".into()));
    }
}
