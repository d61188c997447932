//! Records whose lines read `COMMAND => ANSWER`: running the commands, and comparing the answers.

use std::collections::BTreeSet;
use std::fs::File;

use serde_json::Value;

use super::{is_entry, path, runs};
use crate::support::{Folder, Ran};

/// A line that starts so holds the answer that is now wanted of the command above it.
const CORRECTION: &str = "  corrected =>";

/// These get an hour unless a line says otherwise, so that no answer depends on the machine's speed.
const COMMANDS_WITH_TIMEOUT: [&str; 8] = ["check", "run", "forks", "map", "synth", "eval", "wp", "prove"];

/// One command of a record, and what a program made of it.
pub struct Case {
    /// The index of its line in the record.
    index: usize,
    pub command: String,
    /// The recorded answer, or its correction.
    expected: String,
    actual: String,
    /// The standard output, if that is JSON.
    pub report: Option<Value>,
}

/// What one program answers to all the commands of a record.
pub struct Answers {
    lines: Vec<String>,
    pub cases: Vec<Case>,
}

impl Answers {
    /// Runs the commands of `record` with `program`, in a scratch copy of tests/released.
    pub fn ask(program: &str, record: &str) -> Self {
        let folder = Folder::new();
        folder.run("cp", &["-R", path(".").to_str().unwrap(), "."]).exits(0);
        let mut cases: Vec<Case> = Vec::new();
        for (index, line) in record.lines().enumerate() {
            if let Some(corrected) = line.strip_prefix(CORRECTION) {
                let case = cases.last_mut().expect("a correction follows its command");
                case.expected = corrected.trim().into();
            } else if is_entry(line) {
                let (command, expected) = line.split_once(" => ").unwrap_or((line, "nothing yet"));
                let ran = run(&folder, program, command);
                let report = serde_json::from_str(&ran.stdout).ok();
                let mut actual = summary(&ran, report.as_ref());
                if let Some(run) = runs::take_summary(&folder, report.as_ref()) {
                    actual = format!("{actual}; {run}");
                }
                cases.push(Case {
                    index,
                    command: command.into(),
                    expected: expected.into(),
                    actual,
                    report,
                });
            }
        }
        assert!(!cases.is_empty(), "the record has no commands");
        Self { lines: record.lines().map(String::from).collect(), cases }
    }

    /// The record with these answers in it. Its comments and corrections stay.
    pub fn record(&self) -> String {
        let mut lines = self.lines.clone();
        for case in &self.cases {
            lines[case.index] = format!("{} => {}", case.command, case.actual);
        }
        lines.join("\n") + "\n"
    }

    /// A message for each answer that is not the expected one.
    pub fn differences(&self) -> Vec<String> {
        let mut differences = Vec::new();
        for Case { command, expected, actual, .. } in &self.cases {
            if actual != expected {
                differences.push(format!("qdi {command}\n  expected => {expected}\n       got => {actual}"));
            }
        }
        differences
    }
}

/// Runs the words of `line`. A last `< FILE` gives the standard input.
fn run(folder: &Folder, program: &str, line: &str) -> Ran {
    let (words, input) = line.split_once(" < ").unwrap_or((line, ""));
    let mut arguments: Vec<_> = words.split(' ').collect();
    if COMMANDS_WITH_TIMEOUT.contains(&arguments[0]) && !arguments.contains(&"--timeout") {
        arguments.extend(["--timeout", "3600"]);
    }
    let mut command = folder.command(program, &arguments);
    if !input.is_empty() {
        command.stdin(File::open(folder.path(input)).unwrap());
    }
    command.output().unwrap().into()
}

/// The exit code, and then the words of the report that scripts act on. Prose is left out, as it may change.
fn summary(ran: &Ran, report: Option<&Value>) -> String {
    let mut words = vec![ran.code.map_or("killed".into(), |code| code.to_string())];
    match report {
        Some(sarif) if sarif["runs"].is_array() => words.extend(sarif_words(sarif)),
        Some(report) => words.extend(json_words(report)),
        None if ran.stdout.starts_with("<?xml") => words.extend(junit_words(&ran.stdout)),
        None => words.extend(github_words(&ran.stdout)),
    }
    words.join(" ")
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or("(no string)").to_owned()
}

/// The verdict and the kinds of the findings. For a list of files, each one's outcome and those words.
fn json_words(report: &Value) -> Vec<String> {
    let mut words: Vec<_> = report.get("verdict").map(text).into_iter().collect();
    let kinds: BTreeSet<_> =
        items(&report["findings"]).iter().map(|finding| text(&finding["kind"])).collect();
    words.extend(kinds);
    for file in items(&report["files"]) {
        words.push(format!("({}: {})", text(&file["outcome"]), json_words(file).join(" ")));
    }
    words
}

/// The level and the rule of each result, such as `error:unstable`.
fn sarif_words(log: &Value) -> Vec<String> {
    let word = |result: &Value| format!("{}:{}", text(&result["level"]), text(&result["ruleId"]));
    items(&log["runs"][0]["results"]).iter().map(word).collect()
}

/// A word for each test case, and for each failure or error its type, such as `failure:unstable`.
fn junit_words(xml: &str) -> Vec<String> {
    let mut words = Vec::new();
    for element in xml.split('<') {
        let name = element.split(' ').next().unwrap();
        match name {
            "testcase" => words.push(name.to_owned()),
            "failure" | "error" => words.push(format!("{name}:{}", between(element, " type=\"", "\""))),
            _ => {}
        }
    }
    words
}

/// The level and the title of each annotation, such as `error:unstable`. Plain text has none.
fn github_words(output: &str) -> Vec<String> {
    let word = |line: &str| format!("{}:{}", between(line, "::", " "), between(line, "title=", "::"));
    output.lines().filter(|line| line.starts_with("::")).map(word).collect()
}

/// What stands after the first `start` and before the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let rest = text.split_once(start).map_or("", |(_, rest)| rest);
    rest.split(end).next().unwrap()
}
