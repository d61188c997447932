//! `qdi sim` and `qdi report`.

mod channels;
mod endings;
mod replay;
mod shards;
pub mod waveforms;

use serde_json::{Value, json};

use crate::families;
use crate::support::{C_ELEMENT, Folder, HALF_BUFFER, MUTEX, RING, Ran};

/// Beside `RING`, a gate that nothing waits for.
const UNSTABLE: &str = "a & b #> y+ ; init y=0\n";

fn sim(rules: &str, flags: &str) -> Ran {
    Folder::with("c.prs", rules).line(&format!("sim c.prs {flags}"))
}

/// Simulates flat rules, asserts the exit code, and returns the JSON report.
#[track_caller]
fn report(rules: &str, flags: &str, code: i32) -> Value {
    sim(rules, &format!("--format json {flags}")).exits(code).json()
}

/// Each finding as its kind and its node, such as `unstable y`.
fn kinds_and_nodes(report: &Value) -> Vec<String> {
    let describe = |finding: &Value| {
        format!("{} {}", finding["kind"].as_str().unwrap(), finding["node"].as_str().unwrap())
    };
    report["findings"].as_array().unwrap().iter().map(describe).collect()
}

#[test]
fn a_sound_circuit_is_clean_up_to_its_bound() {
    let by_default = report(C_ELEMENT, "", 0);
    assert_eq!(by_default["verdict"], "clean");
    assert_eq!(by_default["findings"], json!([]));
    assert_eq!(by_default["transitions"], 100_000);
    assert_eq!(by_default["received"], json!({}));
    let bounds = [
        ("--events 7", 7, 70),
        ("--until 95", 9, 90),
        ("--until 100", 10, 100),
        ("--until 50 --events 2", 2, 20),
    ];
    for (flags, transitions, time) in bounds {
        let report = report(RING, &format!("--delay unit {flags}"), 0);
        assert_eq!(report["transitions"], json!(transitions), "{flags}");
        assert_eq!(report["time"], json!(time), "{flags}");
    }
}

#[test]
fn a_violation_has_its_place_time_seed_and_trace() {
    let report = report(&format!("{RING}{UNSTABLE}"), "--seed 5 --runs 20", 1);
    let finding = &report["findings"][0];
    assert_eq!(kinds_and_nodes(&report), ["unstable y"]);
    assert_eq!(finding["line"], 2);
    assert!((5..25).contains(&finding["seed"].as_u64().unwrap()));
    assert!(finding["time"].as_u64().unwrap() > 0);
    let last = finding["trace"].as_array().unwrap().last().unwrap().as_str().unwrap();
    assert!(finding["message"].as_str().unwrap().starts_with(&format!("`{last}` disables")));
}

#[test]
fn interference_that_starts_while_a_firing_is_pending_is_reported() {
    let rules = "true -> a+ ; a -> x+ ; b -> x- ; after 3 a -> b+ ; init a=0, b=0, x=0";
    let report = report(rules, "--delay unit", 1);
    assert_eq!(kinds_and_nodes(&report), ["interference x"]);
    assert_eq!(report["time"], 13);
    assert_eq!(report["findings"][0]["trace"], json!(["a+", "b+"]));
}

#[test]
fn faults_of_reset_and_standstills_are_findings() {
    let cases = [
        ("Reset -> a- ; Reset -> b+ ; a & b #> c+", "uninitialized c"),
        ("Reset -> a- ; Reset -> a+", "interference a"),
        ("~a -> b+ ; b -> a+ ; a & ~b -> a- ; init a=0, b=0", "deadlock a"),
        (&format!("{RING}exclhi(a, b)"), "exclusion a"),
    ];
    for (rules, found) in cases {
        assert_eq!(kinds_and_nodes(&report(rules, "", 1)), [found]);
    }
}

#[test]
fn an_arbiter_is_no_hazard_and_each_side_wins() {
    assert_eq!(report(MUTEX, "", 1)["findings"][0]["kind"], "unstable");
    let rules = format!("{MUTEX}mk_exclhi(g1, g2)");
    let g1_loses = |seed: u64| {
        let report = report(&rules, &format!("--delay unit --events 3 --seed {seed}"), 0);
        report["never_fired"]["rules"].to_string().contains("g1+")
    };
    assert!((0..10).any(g1_loses));
    assert!(!(0..10).all(g1_loses));
}

#[test]
fn weak_rules_yield_and_each_rule_has_its_own_delay() {
    let rules = "weak true -> p+ ; a -> p- ; p => a+ ; init p=1, a=0";
    assert_eq!(report(rules, "", 0)["never_fired"]["count"], 0);
    let rules = "after 3 a -> y+ ; after 50 b -> y+ ; after 7 y -> a- ; y -> b- ; init a=1, b=0, y=0";
    assert_eq!(report(rules, "--delay unit --inputs settled --events 2", 0)["time"], 10);
}

#[test]
fn going_on_reports_each_fault_once() {
    let rules = format!("{RING}{UNSTABLE}b & c #> z+ ; init z=0");
    let mut found = kinds_and_nodes(&report(&rules, "--keep-going", 1));
    found.sort();
    assert_eq!(found, ["unstable y", "unstable z"]);
}

#[test]
fn inputs_move_as_they_are_told_and_unstated_ones_never_pass() {
    let rules = "a & b #> c+ ; init c=0";
    assert_eq!(report(rules, "--inputs settled", 0)["transitions"], 100_000);
    assert_eq!(kinds_and_nodes(&report(rules, "--inputs free", 1)), ["unstable c"]);
    sim(rules, "").exits(3).says("nothing drives `a` and `b`");
}

#[test]
fn settled_inputs_keep_to_their_arbiter() {
    let rules = "a => x+ ; b => y+ ; c => z+ ; mk_exclhi(a, c) ; exclhi(x, z)";
    assert_eq!(report(rules, "--inputs settled --events 999", 0)["never_fired"]["count"], 0);
}

#[test]
fn time_never_stands_still_for_ever() {
    let instant = "after 0 a => b- ; after 0 b => c- ; after 0 c => a- ; init a=0, b=1, c=0";
    assert_eq!(report(instant, "--delay unit --until 10", 0)["stop"], "stalled");
    assert_eq!(report(RING, "--delay 0..1 --until 10", 0)["stop"], "time");
}

#[test]
fn bad_flags_are_refused() {
    let refused =
        ["--delay 5..1", "--delay fast", "--runs 0", "--jobs 0", "--shard 0/2", "--shard 3/2", "--last 5"];
    for flags in refused {
        sim(RING, flags).exits(2);
    }
    sim(RING, "--seed 18446744073709551615 --runs 2").exits(2).says("last seed");
    sim("// nothing", "").exits(2).says("no rules");
}

#[test]
fn the_critical_cycle_is_the_slowest_loop() {
    let rules = "a & b #> c+ ; after 3 c => a- ; after 25 c => b- ; init a=0, b=0, c=0";
    let cycle = &report(rules, "--delay unit", 0)["critical_cycle"];
    assert_eq!(cycle, &json!({ "firings": ["b+", "c+", "b-", "c-"], "time": 70 }));
    assert_eq!(report(rules, "", 0)["critical_cycle"], Value::Null);
}

#[test]
fn rules_that_never_fired_are_listed_with_their_lines() {
    let rules = families::muller(2) + "c1 & ~c1 -> c2+\n~Reset & c1 & ~c3 & c1 -> c2+\nReset -> c2-\n";
    let idle = &report(&rules, "", 0)["never_fired"];
    assert_eq!(idle["count"], 1);
    assert_eq!(idle["rules"][0]["line"], 9);
    sim(&rules, "").says("c.prs:9: c1 & ~c1 -> c2+");
}
