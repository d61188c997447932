//! Flat rules that stand alone.

use super::{JOIN, PIPELINE, mutex, qdi};
use crate::support::{C_ELEMENT, Folder, Prsim, Q_ELEMENT, RING};

/// Asserts that the rules use only what prsim reads, and are proved from `Reset` alone.
fn assert_stands_alone(folder: &Folder, flags: &str) {
    let rules = folder.read("out.prs");
    let mut words = rules.split([' ', '\n', '(', ')', '~']);
    assert!(words.all(|word| !["init", "true", "false", "exclhi", "=>", "#>"].contains(&word)), "{rules}");
    let report = qdi(folder, &format!("check out.prs --format json{flags}")).exits(0).json();
    assert_eq!(report["verdict"], "proved");
    assert_eq!(report["resets"], serde_json::json!(["Reset=1"]));
}

#[test]
fn start_values_become_a_reset() {
    for text in [RING, C_ELEMENT, Q_ELEMENT, &mutex()] {
        let folder = Folder::with("in.prs", text);
        qdi(&folder, "synth in.prs -o out.prs").exits(0).says("the start value that `init` gave");
        assert_stands_alone(&folder, "");
    }
    let ran =
        qdi(&Folder::with("in.prs", RING), "synth in.prs").exits(0).says("in: 3 gates, 6 rules, 8 literals");
    assert!(ran.stdout.ends_with("Reset | c -> a-\n~Reset & ~c -> a+\n"), "{}", ran.stdout);
}

#[test]
fn other_resets_follow_reset() {
    let text = "rst | a -> b- ; ~rst & ~a -> b+ ; b -> c- ; ~reset_n | ~b -> c+ ; c => a-";
    let folder = Folder::with("in.prs", text);
    let ran = qdi(&folder, "synth in.prs -o out.prs").exits(0);
    ran.says("`rst` is now another name of `Reset`").says("`reset_n` is now driven as the inverse");
    assert!(folder.read("out.prs").contains("reset_n & b -> c-"));
    qdi(&folder, "check out.prs").exits(0);
    folder.write("in.prs", "a => Reset- ; Reset => a+ ; init a=0");
    qdi(&folder, "synth in.prs").exits(2).says("the name `Reset` is needed");
}

#[test]
fn constants_and_supplies_go_and_dropped_claims_are_named() {
    let text = format!("{RING}true -> z+ ; = en Vdd ; en & z & false | GND -> w+ ; en -> w- ; exclhi(w, z)");
    let folder = Folder::with("in.prs", text);
    qdi(&folder, "synth in.prs -o out.prs").exits(0).says("leave out 1 exclusion claim");
    assert_stands_alone(&folder, "");
}

#[test]
fn the_environment_is_written_only_when_asked_for() {
    let folder = Folder::with("in.qdi", PIPELINE);
    qdi(&folder, "synth in.qdi -o out.prs").exits(0);
    assert!(!folder.read("out.prs").contains("-> \"R.e\""));
    assert_stands_alone(&folder, " --source L --sink R");
    qdi(&folder, "synth in.qdi -o out.prs --closed").exits(0);
    assert_stands_alone(&folder, "");

    folder.write("in.qdi", JOIN);
    for flags in ["--closed", "--closed --cmos"] {
        qdi(&folder, &format!("synth in.qdi -o out.prs {flags}")).exits(0);
        assert_stands_alone(&folder, "");
    }
}

/// Reset leaves no node at X, and a long run with random delays gives no warning.
fn assert_closed_rules_run_in(prsim: Prsim) {
    let folder = Folder::with("in.qdi", PIPELINE);
    for flags in ["--closed", "--closed --cmos"] {
        qdi(&folder, &format!("synth in.qdi -o out.prs {flags}")).exits(0);
        let script = "mode reset\nset Reset 1\ncycle\nstatus X\nmode run\nrandom\nset Reset 0\nstep 20000\n";
        assert_eq!(prsim.run(&folder, &["out.prs"], script).exits(0).stdout.trim(), "");
    }
}

#[test]
fn a_prsim_script_resets_the_rules_and_runs_them() {
    assert_closed_rules_run_in(Prsim::Ours);
}

#[test]
#[ignore = "needs the real prsim on the path"]
fn the_real_prsim_resets_the_rules_and_runs_them() {
    assert_closed_rules_run_in(Prsim::Real);
}

#[test]
fn a_program_that_can_abort_is_built_with_a_warning() {
    let program = "cell quotient(in A, B: chan<2>; out R: chan<2>) { var a, b: u2  process { *[ A?a, B?b; R!a / b ] } }";
    let folder = Folder::with("in.qdi", program);
    qdi(&folder, "synth in.qdi -o out.prs").exits(0).says("warning[abort]");
    assert!(folder.read("out.prs").contains("-> abort+"));
}

#[test]
fn reset_is_named_even_where_no_gate_needs_it() {
    let ran = qdi(&Folder::with("in.prs", "a => y-"), "synth in.prs --cmos").exits(0).says("in: 1 gate,");
    assert_eq!(ran.stdout, "a -> y-\n~a -> y+\n= Reset Reset\n");
}

#[test]
fn an_arbiter_is_written_though_the_environment_drives_a_member() {
    let cell = "cell top(in a, b, c; out x, y) { rules { a => x+ ; b => y+ ; mk_exclhi(x, y, c) }
        env { *[ a+; [x]; a-; [~x] ] || *[ b+; [y]; b-; [~y] ] || *[ [false]; c+; c- ] } }";
    qdi(&Folder::with("in.qdi", cell), "synth in.qdi").exits(0).says("mk_exclhi(x, y, c)");
}
