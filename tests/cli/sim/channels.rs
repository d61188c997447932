//! Values on channels, and how fast they pass.

use serde_json::json;

use super::{HALF_BUFFER, kinds_and_nodes, report, sim};
use crate::support::{Folder, RING};

const CHAIN: &str = "cell chain<N = 4, W = 8>(in L: chan<W>; out R: chan<W>) {
    wire c[N + 1]: chan<W>
    c[0] = L
    c[N] = R
    for i in 0..N { inst s[i] = wchb(c[i], c[i + 1]) }
}\n";

/// Simulates `CHAIN`, asserts the exit code, and returns the JSON report.
fn chain(flags: &str, code: i32) -> serde_json::Value {
    Folder::with("c.qdi", CHAIN).line(&format!("sim c.qdi --format json {flags}")).exits(code).json()
}

#[test]
fn sent_values_arrive_and_the_run_ends() {
    let report = chain("--send L=1,0xff,0b10 --send L=-2 --expect R=1,255,2,254", 0);
    assert_eq!(report["received"], json!({ "R": [1, 255, 2, 254] }));
    assert_eq!(report["stop"], "drained");
    assert_eq!(chain("--send L=", 0)["received"], json!({ "R": [] }));
    let largest = u64::MAX;
    assert_eq!(chain(&format!("--top chain<2,64> --send L={largest}"), 0)["received"]["R"], json!([largest]));
}

#[test]
fn pasted_values_are_read_as_they_look() {
    let flags = ["sim", "c.qdi", "--send", "L=1,\u{a0}−2，\u{200b}３", "--expect", "R=1,254,3"];
    Folder::with("c.qdi", CHAIN).qdi(&flags).exits(0);
}

#[test]
fn latency_counts_from_the_last_input() {
    let rules = "A.r & B.r #> R.r+ ; R.e => A.e+ ; after 50 R.e => B.e+ ; init R.r=0";
    let figures = &report(rules, "--source A,B --sink R --delay unit --events 999", 0)["channels"]["R"];
    assert_eq!(figures["latency"], json!(10.0));
    assert_eq!(figures["least_latency"], 10);
}

#[test]
fn a_channel_of_any_name_fits_the_table() {
    let long = HALF_BUFFER.replace("L.", &format!("{}.", "L".repeat(70_000)));
    sim(&(long + "R.e => Q.e+ ; R.t => Q.r+"), "--inputs settled --events 0").says("transitions/token");
}

#[test]
fn a_flat_circuit_needs_no_source_or_sink_beside_its_values() {
    sim(HALF_BUFFER, "--send L=1,0,1 --expect R=1,0,1").exits(0).says("R received: 1, 0, 1");
}

#[test]
fn anything_but_exactly_the_expected_values_is_a_mismatch() {
    let cases =
        [("1,5", "value 2 on `R` is 2, not 5"), ("1", "after the 1 expected"), ("1,2,3", "3 never comes")];
    for (values, message) in cases {
        let report = chain(&format!("--send L=1,2 --expect R={values}"), 1);
        assert_eq!(kinds_and_nodes(&report), ["mismatch R"]);
        assert!(report["findings"][0]["message"].as_str().unwrap().contains(message), "{report}");
    }
}

#[test]
fn values_and_names_that_do_not_fit_are_refused() {
    let folder = Folder::with("c.qdi", CHAIN);
    folder.line("sim c.qdi --send L=256").exits(2).says("0 to 255");
    folder.line("sim c.qdi --send M=1").exits(2).says("no such channel");
    folder.line("sim c.qdi --send R=1").exits(2).says("feeds an input");
    folder.line("sim c.qdi --send L=1,,2").exits(2).says("a value is missing");
}

#[test]
fn random_data_depends_on_the_seed_alone() {
    let first = |flags: &str| {
        chain(&format!("--events 5000 {flags}"), 0)["received"]["R"].as_array().unwrap()[..8].to_vec()
    };
    assert_eq!(first("--delay unit"), first("--top chain<2>"));
    assert_ne!(first("--seed 1"), first("--seed 2"));
}

#[test]
fn tokens_left_inside_are_listed_and_values_never_taken_are_a_deadlock() {
    let blocked = "cell blocked(in L: chan<4>) {
        wire a, b: chan<4>
        inst first = wchb(L, a)
        inst second = wchb(a, b)
        rules { true -> b.e+ }
    }";
    let folder = Folder::with("c.qdi", blocked);
    let report = folder.line("sim c.qdi --format json --send L=9").exits(0).json();
    assert_eq!(report["left_inside"], json!([{ "channel": "b", "value": 9 }]));
    folder
        .line("sim c.qdi --send L=9,8")
        .exits(1)
        .says("deadlock")
        .says("`L` has taken only 1 of its 2 values");
}

#[test]
fn a_broken_protocol_names_its_wire() {
    let eager = HALF_BUFFER.replace("Reset | ~L.t & ~R.e", "Reset | ~L.t");
    assert_eq!(report(&eager, "--source L --sink R", 1)["findings"][0]["kind"], "protocol");
}

#[test]
fn ports_that_starve_while_gates_run_on_are_a_deadlock() {
    let stuck = HALF_BUFFER.replace("R.t | R.f => L.e-", "R.t | R.f -> L.e- ; Reset -> L.e+") + RING;
    sim(&stuck, "--source L --sink R").exits(1).says("gates run on");
    sim(&format!("{HALF_BUFFER}{RING}"), "--source L --sink R").exits(0);
}

#[test]
fn a_half_buffer_has_its_textbook_figures() {
    let report = report(HALF_BUFFER, "--source L --sink R --delay unit", 0);
    let expected = json!({
        "direction": "out", "tokens": 12_500, "cycle_time": 60.0, "latency": 10.0, "least_latency": 10,
        "transitions_per_token": 4.0,
    });
    assert_eq!(report["channels"]["R"], expected);
    assert_eq!(report["critical_cycle"]["time"], 60);
    let inner = chain("--top chain<6,1> --delay gates --send L=1", 0)["channels"].clone();
    assert_eq!(inner["c[2]"]["latency"], json!(2.0));
    assert_eq!(inner["R"]["latency"], json!(6.0));
}
