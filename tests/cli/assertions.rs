//! Assertions in processes and in an `env`, and what a user is told when one fails.

use crate::support::*;

const BELOW_THREE: &str = "cell t(in L: chan<2>; out R: chan<2>) {
    var x: u2
    process { *[ L?x; { x < 3 } R!x ] }
}";

#[test]
fn a_false_assertion_is_found_by_check_and_by_sim() {
    let folder = Folder::with("a.qdi", BELOW_THREE);
    for engine in ["explicit", "symbolic"] {
        let report = folder.line(&format!("check a.qdi --engine {engine} --format json")).exits(1).json();
        assert_eq!(report["findings"][0]["kind"], "assertion");
        assert_eq!(report["findings"][0]["line"], 3);
    }
    folder.line("sim a.qdi --send L=1,2,3").exits(1).says("`x < 3` is false with x = 3, after `L=1,2,3`");
    folder.line("sim a.qdi --send L=0,1,2").exits(0);
}

#[test]
fn the_trace_of_an_assertion_replays() {
    let folder = Folder::with("a.qdi", BELOW_THREE);
    folder.write("report.json", folder.line("check a.qdi --format json").exits(1).json().to_string());
    folder.line("sim a.qdi --replay report.json").exits(1).says("with x = 3, after `L=3`");
}

#[test]
fn a_long_run_tells_its_last_tokens() {
    let values = format!("{}3", "1,".repeat(500));
    let folder = Folder::with("a.qdi", BELOW_THREE);
    folder.line(&format!("sim a.qdi --send L={values}")).exits(1).says("`L=…,1,1,1,1,1,1,1,3` (501 tokens)");
}

#[test]
fn an_assertion_holds_if_its_sender_keeps_to_it() {
    let bench = "cell top(out R: chan<2>) { wire c: chan<2>  inst u = t(c, R)  process { *[ c!2; c!0 ] } }";
    Folder::with("a.qdi", format!("{BELOW_THREE}\n{bench}")).line("check a.qdi").exits(0);
}

#[test]
fn a_design_with_a_false_assertion_is_still_built() {
    let folder = Folder::with("a.qdi", BELOW_THREE);
    for command in ["synth a.qdi -o a.prs", "synth a.qdi --cmos -o a.prs", "map a.qdi"] {
        folder.line(command).exits(0).says("is false with x = 3");
    }
}

#[test]
fn an_assertion_of_the_env_tells_its_variables_and_tokens() {
    let bench = "cell t(in L: chan<1>; out R: chan<1>) {
        inst b = wchb(L, R)
        env { var y: u1  L!0; R?y; *[ L!1; R?y; { y = 0 } ] }
    }";
    for command in ["check", "sim"] {
        let ran = Folder::with("b.qdi", bench).line(&format!("{command} b.qdi")).exits(1);
        ran.says("error[abort]").says("`y = 0` fails with y = 1, after `L=0,1`");
    }
}

#[test]
fn a_rail_that_a_process_never_raises_draws_no_warning() {
    let folder = Folder::with("z.qdi", "cell z(out R: chan<8>) { process { *[ R!0 ] } }");
    let ran = folder.line("check z.qdi").exits(0);
    assert!(!ran.stderr.contains("one-way"), "{}", ran.stderr);
}
