//! The commands in the README and in docs/ print what the pages say that they do.
//!
//! A `console` block holds `$` lines and their output. `...` stands for any lines, and at the end
//! of a line for the rest of it. A page's commands share a folder with a copy of the examples.

use std::fs;
use std::path::Path;

use crate::support::*;

const OUTSIDE_TOOLS: [&str; 7] = ["iverilog", "vvp", "yosys", "verilator", "ngspice", "z3", "parallel"];

/// Each command of a page, with the lines that follow it.
fn examples(page: &str) -> Vec<(&str, Vec<&str>)> {
    let mut examples: Vec<(&str, Vec<&str>)> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|&line| line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => examples.push((command, Vec::new())),
                None => examples.last_mut().expect("output before any command").1.push(line),
            }
        }
    }
    examples
}

/// Whether the lines that a command printed are those of the page.
fn fits(expected: &[&str], actual: &[&str]) -> bool {
    match (expected, actual) {
        ([], _) => actual.is_empty(),
        (["...", rest @ ..], _) => (0..=actual.len()).any(|skipped| fits(rest, &actual[skipped..])),
        ([first, rest @ ..], [line, others @ ..]) => line_fits(first, line) && fits(rest, others),
        (_, []) => false,
    }
}

fn line_fits(expected: &str, actual: &str) -> bool {
    let fits_start = expected.strip_suffix(" ...").is_some_and(|start| actual.starts_with(start));
    fits_start || expected.trim_end() == actual.trim_end()
}

/// Whether a line such as `checking: ... (3 s)` reports progress. Those depend on the machine's speed.
fn is_progress(line: &str) -> bool {
    line.ends_with(" s)") && line.split_once(": ").is_some_and(|(verb, _)| verb.ends_with("ing"))
}

/// Runs the commands of a page in order. Returns a message for each that printed something else.
fn run_page(path: &Path) -> Vec<String> {
    let folder = Folder::new();
    folder.run("cp", &["-R", &project("circuits"), &project("cells"), "."]).exits(0);
    let binary = Path::new(env!("CARGO_BIN_EXE_qdi")).parent().unwrap();
    let search_path = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
    let mut wrong = Vec::new();
    for (command, expected) in examples(&fs::read_to_string(path).unwrap()) {
        let needs = |tool: &&str| command.split([' ', '|', '&', ';']).any(|word| word == *tool);
        if !OUTSIDE_TOOLS.into_iter().filter(needs).all(has_tool) {
            continue;
        }
        let mut shell = folder.command("sh", &["-c", &format!("exec 2>&1; {command}")]);
        let output = Ran::from(shell.env("PATH", &search_path).output().unwrap()).stdout;
        let printed: Vec<_> = output.lines().filter(|line| !is_progress(line)).collect();
        if !fits(&expected, &printed) {
            wrong.push(format!("{}\n$ {command}\n{output}", path.display()));
        }
    }
    wrong
}

#[cfg(unix)]
#[test]
fn the_pages_show_real_output() {
    let pages = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages: Vec<_> = pages
        .filter(|page| page.extension().is_some_and(|ending| ending == "md"))
        .chain([project("README.md").into()])
        .collect();
    assert!(pages.len() > 1);
    let wrong: Vec<_> = pages.iter().flat_map(|page| run_page(page)).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
