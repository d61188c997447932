//! What is released stays: this build must answer as the released program did.
//!
//! The records in tests/released hold what release 0.1.0 answered on its own copy of the examples.
//! docs/testing.md says how to read them, to correct an answer, and to record them again.

mod answers;
mod flags;
mod keys;
mod runs;

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Once;

use self::answers::Answers;
use self::keys::Keys;
use crate::support::{Ran, project};

const THIS_BUILD: &str = env!("CARGO_BIN_EXE_qdi");

/// The path of a file of the record.
fn path(name: &str) -> PathBuf {
    project(&format!("tests/released/{name}")).into()
}

fn read(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap()
}

/// Whether a line of a record is neither blank nor a comment.
fn is_entry(line: &str) -> bool {
    !line.is_empty() && !line.starts_with('#')
}

/// Replaces the entries of a record, and keeps the comment at its top.
fn replace_entries(name: &str, entries: &str) {
    let old = read(name);
    let heading: Vec<_> = old.lines().take_while(|line| line.starts_with('#')).collect();
    fs::write(path(name), format!("{}\n{entries}", heading.join("\n"))).unwrap();
}

/// Writes all records again, if `QDI_RECORD_FROM` names a program. Each test calls this before it reads one.
fn record_if_asked() {
    static RECORDED: Once = Once::new();
    RECORDED.call_once(|| {
        let Ok(release) = std::env::var("QDI_RECORD_FROM") else { return };
        let release = fs::canonicalize(release).expect("QDI_RECORD_FROM is the path of a program");
        let release = release.to_str().unwrap();
        let stored = Command::new("sh").args(["store.sh", release]).current_dir(path("")).output().unwrap();
        Ran::from(stored).exits(0);

        let answers = Answers::ask(release, &read("answers.txt"));
        fs::write(path("answers.txt"), answers.record()).unwrap();
        replace_entries("keys.txt", &Keys::of(&answers).record());
        fs::write(path("runs.txt"), Answers::ask(release, &read("runs.txt")).record()).unwrap();
        replace_entries("flags.txt", &flags::record(release));
    });
}

#[track_caller]
fn assert_none(differences: &[String]) {
    assert!(
        differences.is_empty(),
        "this build differs from the release; docs/testing.md says how to record a correction\n\n{}",
        differences.join("\n")
    );
}

#[test]
fn exit_codes_verdicts_and_json_keys_stay() {
    record_if_asked();
    let answers = Answers::ask(THIS_BUILD, &read("answers.txt"));
    let mut differences = answers.differences();
    differences.extend(Keys::of(&answers).differences(&read("keys.txt")));
    assert_none(&differences);
}

#[test]
fn seeded_runs_of_flat_rules_stay() {
    record_if_asked();
    assert_none(&Answers::ask(THIS_BUILD, &read("runs.txt")).differences());
}

#[test]
fn every_flag_still_parses() {
    record_if_asked();
    assert_none(&flags::refused(&read("flags.txt")));
}

/// The test above relies on this: `--help` does not excuse a mistake that stands before it.
#[test]
fn a_lost_command_flag_or_value_would_be_noticed() {
    let lost = "verify\ncheck --quick\ncheck --engine auto|fastest";
    assert_eq!(flags::refused(lost).len(), 3);
}
