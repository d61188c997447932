//! `for` and `par`, channels that are picked, peeked and probed, `any` and `log`.

mod any;
mod corners;
mod log;
mod peek;
mod picked;
mod probes;
mod quantifiers;
mod repeated;

use serde_json::Value;

use crate::support::{Folder, Ran};

/// Runs `qdi COMMAND a.qdi FLAGS` on `text`, given the command and the flags as one line.
fn run(text: &str, line: &str) -> Ran {
    let (command, flags) = line.split_once(' ').unwrap_or((line, ""));
    Folder::with("a.qdi", text).line(&format!("{command} a.qdi {flags}"))
}

/// Asserts that `eval` and `sim` are both clean with these `--send` and `--expect` flags.
#[track_caller]
fn assert_runs(text: &str, flags: &str) {
    for command in ["eval", "sim"] {
        run(text, &format!("{command} {flags}")).exits(0);
    }
}

#[track_caller]
fn assert_proved(text: &str) {
    run(text, "check --timeout 600").exits(0).says("proved");
}

/// The same, and in the form whose gates all invert.
#[track_caller]
fn assert_proved_in_both_forms(text: &str) {
    assert_proved(text);
    run(text, "check --timeout 600 --cmos").exits(0).says("proved");
}

/// The first finding of a command that must have one.
#[track_caller]
fn finding(text: &str, line: &str) -> Value {
    run(text, &format!("{line} --format json")).exits(1).json()["findings"][0].clone()
}

/// How many rules the design has.
#[track_caller]
fn rule_count(text: &str) -> usize {
    let folder = Folder::with("a.qdi", text);
    folder.line("synth a.qdi --timeout 0 -o a.prs").exits(0);
    let rules = folder.read("a.prs");
    rules.lines().filter(|line| line.contains("->") && !line.starts_with(['#', '/'])).count()
}

/// Asserts that a process takes no more rules with the body `short` than with `long`. `cell` has `BODY` in its place.
#[track_caller]
fn assert_as_cheap(cell: &str, short: &str, long: &str) {
    let [short_count, long_count] = [short, long].map(|body| rule_count(&cell.replace("BODY", body)));
    assert!(0 < short_count && short_count <= long_count, "{short}: {short_count} rules, not {long_count}");
}

/// Asserts that `check` refuses each body in place of the `BODY` of `cell`, with its words.
#[track_caller]
fn assert_refused(cell: &str, cases: &[(&str, &str)]) {
    for (body, words) in cases {
        run(&cell.replace("BODY", body), "check").exits(2).says(words);
    }
}
