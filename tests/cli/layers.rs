//! The folders of `src` use each other in one direction, and keep to their jobs, as docs/architecture.md says.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::project;

/// Each folder, with the others that it may use.
const FOLDERS: [(&str, &[&str]); 7] = [
    ("model", &[]),
    ("lang", &["model"]),
    ("engines", &["model"]),
    ("synth", &["model", "lang", "engines"]),
    ("flow", &["model", "lang", "engines", "synth"]),
    ("cli", &["flow"]),
    ("api", &["model", "lang", "engines", "synth", "flow"]),
];

/// Each Rust file under `path` with its code, less comments and tests. Tests may use any folder.
fn code(path: &Path) -> Vec<(PathBuf, String)> {
    if path.file_stem().is_some_and(|stem| stem == "tests" || stem == "testing") {
        return Vec::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| code(&entry.unwrap().path())).collect();
    }
    if path.extension().is_none_or(|ending| ending != "rs") {
        return Vec::new();
    }
    let text = fs::read_to_string(path).unwrap();
    let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines: Vec<_> = before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    vec![(path.into(), lines.join("\n"))]
}

/// The files whose code holds `text`, by their paths below `src`.
fn files_with(text: &str) -> Vec<PathBuf> {
    let root = PathBuf::from(project("src"));
    let holders = code(&root).into_iter().filter(|(_, code)| code.contains(text));
    holders.map(|(path, _)| path.strip_prefix(&root).unwrap().into()).collect()
}

#[test]
fn each_folder_uses_only_those_below_it() {
    for (folder, allowed) in FOLDERS {
        let files = code(project(&format!("src/{folder}")).as_ref());
        assert!(!files.is_empty(), "{folder} holds no code");
        for (path, code) in files {
            for rest in code.split("crate::").skip(1) {
                let used: String = rest.chars().take_while(char::is_ascii_lowercase).collect();
                assert!(
                    used == folder || allowed.contains(&used.as_str()),
                    "{} uses `{used}`",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn only_the_command_line_parses_arguments_and_prints() {
    for text in ["clap", "println!", "stdout()", "stderr()", "process::exit"] {
        for path in files_with(text) {
            assert!(
                path.starts_with("cli") || path == Path::new("allocator.rs"),
                "{} has {text}",
                path.display()
            );
        }
    }
}

#[test]
fn one_module_knows_the_sat_solver() {
    let files = files_with("batsat");
    assert_eq!(files.len(), 1, "{files:?}");
}
