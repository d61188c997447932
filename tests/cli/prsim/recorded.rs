//! `qdi prsim` prints what the real prsim prints. tests/prsim holds the cases and the recorded outputs.

use std::fs;

use super::generated::{self, Case};
use super::in_fixed_order;
use crate::support::{Folder, Prsim, Ran, digest, project};

/// The written cases whose scripts end with another exit code than 0.
const EXIT_CODES: [(&str, i32); 2] = [("exit_on_warn", 2), ("break_on_warn", 7)];

/// The files that the written cases have prsim write.
const CHANNEL_DUMPS: [&str; 2] = ["channel_ok.dump", "read_back.dump"];
const TRANSITION_COUNTS: &str = "initialize.tc";

const GENERATED_RECORD: &str = "tests/prsim/generated.txt";
const GENERATED_CASES: u64 = 100;

fn recorded(name: &str) -> String {
    fs::read_to_string(project(&format!("tests/prsim/cases/{name}"))).unwrap()
}

/// A scratch folder with the inputs of all written cases, and the names of those cases.
fn written_cases() -> (Folder, Vec<String>) {
    let folder = Folder::new();
    let mut names = Vec::new();
    for entry in fs::read_dir(project("tests/prsim/cases")).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        if !CHANNEL_DUMPS.contains(&file.as_str()) && file != TRANSITION_COUNTS {
            folder.write(&file, recorded(&file));
        }
        names.extend(file.strip_suffix(".cmd").map(String::from));
    }
    (folder, names)
}

/// qdi imitates none of prsim's defects, and it reads `=>`.
fn differs_on_purpose(name: &str) -> bool {
    name.starts_with("bug_") || name == "err_arrow"
}

fn run_written(prsim: Prsim, folder: &Folder, name: &str) -> Ran {
    // The real prsim exits 0 after a warning, and ours does so only when it is asked to.
    let flags: &[&str] = if prsim == Prsim::Ours { &["--exit-zero"] } else { &[] };
    let rules = format!("{name}.prs");
    prsim.run(folder, &[flags, &[&rules]].concat(), &recorded(&format!("{name}.cmd")))
}

fn assert_written_cases_are_as_recorded(prsim: Prsim) {
    let (folder, mut names) = written_cases();
    names.retain(|name| !differs_on_purpose(name));
    assert!(names.len() >= 29);
    for name in names {
        let ran = run_written(prsim, &folder, &name);
        assert_eq!(in_fixed_order(&ran.stdout), in_fixed_order(&recorded(&format!("{name}.out"))), "{name}");
        let code = EXIT_CODES.iter().find(|(case, _)| *case == name).map_or(0, |&(_, code)| code);
        ran.exits(code);
    }
    for dump in CHANNEL_DUMPS {
        assert_eq!(folder.read(dump), recorded(dump));
    }
    assert_eq!(sorted_lines(&folder.read(TRANSITION_COUNTS)), sorted_lines(&recorded(TRANSITION_COUNTS)));
}

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn the_written_cases_print_what_was_recorded() {
    assert_written_cases_are_as_recorded(Prsim::Ours);
}

#[test]
fn the_recorded_defects_are_not_imitated() {
    let (folder, mut names) = written_cases();
    names.retain(|name| differs_on_purpose(name));
    assert!(names.len() >= 8);
    for name in names {
        let ran = run_written(Prsim::Ours, &folder, &name);
        assert_ne!(in_fixed_order(&ran.stdout), in_fixed_order(&recorded(&format!("{name}.out"))), "{name}");
    }
}

#[test]
#[ignore = "needs the real prsim on the path"]
fn the_real_prsim_prints_the_written_cases_as_recorded() {
    assert_written_cases_are_as_recorded(Prsim::Real);
    let (folder, names) = written_cases();
    for name in names.iter().filter(|name| differs_on_purpose(name)) {
        assert_eq!(
            run_written(Prsim::Real, &folder, name).stdout,
            recorded(&format!("{name}.out")),
            "{name}"
        );
    }
}

/// The lines that a generated case prints, in a fixed order.
fn run_generated(prsim: Prsim, case: &Case) -> Vec<String> {
    let ran = prsim.run(&Folder::with("c.prs", &case.rules), &["c.prs"], &case.script);
    in_fixed_order(&ran.stdout).into_iter().map(String::from).collect()
}

/// A line of the record: the seed, a digest of the input, and the length and a digest of the output.
fn record_line(seed: u64, case: &Case, output: &[String]) -> String {
    let input = digest(&format!("{}{}", case.rules, case.script));
    format!("{seed} {input} {} {}", output.len(), digest(&output.join("\n")))
}

#[test]
fn the_generated_cases_print_what_was_recorded() {
    let record = fs::read_to_string(project(GENERATED_RECORD)).unwrap();
    assert_eq!(record.lines().count() as u64, GENERATED_CASES);
    for (seed, recorded) in (0..).zip(record.lines()) {
        let case = generated::case(seed);
        let line = record_line(seed, &case, &run_generated(Prsim::Ours, &case));
        assert_eq!(line, recorded, "the rules:\n{}the script:\n{}", case.rules, case.script);
    }
}

/// Where the test above sees only that a digest differs, this one shows the lines.
/// With `QDI_BLESS` set, it writes the record first.
#[test]
#[ignore = "needs the real prsim on the path"]
fn the_real_prsim_agrees_on_the_generated_cases() {
    let mut record = String::new();
    for seed in 0..GENERATED_CASES {
        let case = generated::case(seed);
        let theirs = run_generated(Prsim::Real, &case);
        let ours = run_generated(Prsim::Ours, &case);
        assert_eq!(ours, theirs, "seed {seed}, the rules:\n{}the script:\n{}", case.rules, case.script);
        record += &(record_line(seed, &case, &theirs) + "\n");
    }
    if std::env::var_os("QDI_BLESS").is_some() {
        fs::write(project(GENERATED_RECORD), &record).unwrap();
    }
    assert_eq!(
        record,
        fs::read_to_string(project(GENERATED_RECORD)).unwrap(),
        "set QDI_BLESS to record again"
    );
}
