//! `--replay` ends in the violation that was reported.

use serde_json::{Value, json};

use super::{HALF_BUFFER, UNSTABLE};
use crate::families;
use crate::support::{Folder, MUTEX, RING, project};

/// Replays the first finding of `command` on `file`, with no flags.
#[track_caller]
fn assert_replays(folder: &Folder, file: &str, command: &str) {
    let run = |line: &str| folder.qdi(&[line.split_whitespace().collect(), vec![file]].concat()).exits(1);
    let report = run(&format!("{command} --format json"));
    folder.write("r.json", &report.stdout);
    let again = run("sim --replay r.json --vcd r.vcd --format json").json();
    let fault = |report: &Value| {
        ["kind", "node", "line", "message", "trace"].map(|key| report["findings"][0][key].clone())
    };
    assert_eq!(fault(&again), fault(&report.json()), "{command} {file}");
}

#[test]
fn every_kind_of_finding_replays_by_trace_and_by_seed() {
    let starving = HALF_BUFFER.replace("R.t | R.f => L.e-", "R.t | R.f -> L.e- ; Reset -> L.e+") + RING;
    let cases = [
        (format!("{RING}{UNSTABLE}"), ""),
        (format!("{RING}a -> y+ ; b -> y- ; init y=0"), ""),
        (format!("{RING}exclhi(a, b)"), ""),
        (MUTEX.into(), ""),
        ("Reset -> a- ; Reset -> b+ ; a & b #> c+".into(), ""),
        ("~a -> b+ ; b -> a+ ; a & ~b -> a- ; init a=0, b=0".into(), ""),
        ("a & b #> c+ ; init c=0".into(), "--inputs free"),
        (HALF_BUFFER.replace("Reset | ~L.t & ~R.e", "Reset | ~L.t"), "--source L --sink R"),
        (starving, "--source L --sink R"),
    ];
    for (rules, flags) in cases {
        let folder = Folder::with("c.prs", rules);
        assert_replays(&folder, "c.prs", &format!("check {flags}"));
        assert_replays(&folder, "c.prs", &format!("sim --seed 3 --runs 4 {flags}"));
    }
}

#[test]
fn every_faulty_example_replays() {
    for entry in std::fs::read_dir(project("circuits/faulty")).unwrap() {
        assert_replays(&Folder::new(), entry.unwrap().path().to_str().unwrap(), "check");
    }
}

#[test]
fn a_seed_replays_what_its_trace_is_too_short_for() {
    assert_replays(&Folder::with("c.prs", families::race(20, 60)), "c.prs", "sim --events 10000000");
    assert_replays(
        &Folder::with("c.prs", HALF_BUFFER),
        "c.prs",
        "sim --send L=1,0 --expect R=1,1 --delay 2..9",
    );
}

#[test]
fn a_trace_that_does_not_fit_is_refused_and_a_harmless_one_is_clean() {
    let folder = Folder::with("c.prs", RING);
    let replay = |trace: Value| {
        let finding = json!({ "kind": "unstable", "node": "y", "message": "", "file": "c.prs", "line": 1, "trace": trace });
        folder.write("r.json", json!({ "findings": [finding] }).to_string());
        folder.line("sim c.prs --replay r.json")
    };
    replay(json!(["a+", "b-"])).exits(0).says("2 transitions");
    replay(json!(["a+", "c+"])).exits(2).says("step 2 of the trace, `c+`, cannot fire");
    replay(json!(["q+"])).exits(2).says("`q+`");
    for (text, message) in [("{\"findings\": []}", "no finding"), ("[1,", "r.json:1"), ("7", "not a report")]
    {
        folder.write("r.json", text);
        folder.line("sim c.prs --replay r.json").exits(2).says(message);
    }
}

#[test]
fn a_flag_replaces_only_its_own_part_of_the_report_or_is_said_to_have_no_effect() {
    let folder = Folder::with("c.prs", HALF_BUFFER.replace("Reset | ~L.t & ~R.e", "Reset | ~L.t"));
    folder.write("r.json", folder.line("check c.prs --source L --sink R --format json").stdout);
    folder.line("sim c.prs --replay r.json --reset Reset=1").exits(1).says("violated (protocol)");
    folder.line("sim c.prs --replay r.json --expect R=1").exits(1).says("have no effect");
    folder.write("r.json", folder.line("sim c.prs --source L --sink R --format json").stdout);
    folder.line("sim c.prs --replay r.json --seed 9").exits(1).says("`--seed` has no effect");
}

#[test]
fn a_mismatch_of_the_whole_flow_replays() {
    assert_replays(&Folder::with("c.prs", HALF_BUFFER), "c.prs", "run --send L=0 --expect R=1");
}

#[test]
fn a_damaged_report_is_refused_with_the_cause() {
    let folder = Folder::with("c.prs", MUTEX);
    let report = folder.line("sim c.prs --format json").stdout;
    let cases = [
        (report[..report.len() / 2].into(), "ends too early"),
        (report.replace("\"unstable\"", "\"shaky\""), "in finding 1, unknown variant `shaky`"),
        (report.replace("\"random\"", "\"5..1\""), "5 is more than 1"),
    ];
    for (text, cause) in cases {
        folder.write("r.json", text);
        folder.line("sim c.prs --replay r.json").exits(2).says(cause);
    }
}
