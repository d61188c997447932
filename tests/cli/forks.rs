//! `qdi forks`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::families;
use crate::support::*;

fn forks(rules: &str) -> Value {
    Folder::with("c.prs", rules)
        .qdi(&["forks", "c.prs", "--format", "json", "--timeout", "600"])
        .exits(0)
        .json()
}

/// Branches as `node>reader`, sorted.
fn names(branches: &Value) -> Vec<String> {
    let name = |branch: &Value| {
        format!("{}>{}", branch["node"].as_str().unwrap(), branch["reader"].as_str().unwrap())
    };
    let mut names: Vec<_> = branches.as_array().unwrap().iter().map(name).collect();
    names.sort();
    names
}

#[test]
fn the_q_element_needs_the_forks_of_its_inputs() {
    let report = forks(Q_ELEMENT);
    assert_eq!(names(&report["isochronic"]), ["li>ro", "li>x", "ri>lo", "ri>x"]);
    assert!(report["isochronic"].as_array().unwrap().iter().all(|branch| branch["trace"][0] == "li+"));
    assert_eq!(report["combination"], Value::Null);
}

#[test]
fn a_muller_pipeline_is_delay_insensitive() {
    let folder = Folder::with("c.prs", families::muller(5));
    folder.qdi(&["forks", "c.prs"]).exits(0).says("delay-insensitive: all 10 branches");
}

/// Each wire of rules from `families`, as the node that drives it and the node whose gate reads it.
fn wires(rules: &str) -> BTreeSet<(&str, &str)> {
    let mut wires = BTreeSet::new();
    for (guard, firing) in rules.lines().filter_map(|line| line.split_once(" -> ")) {
        let reader = firing.trim_end_matches(['+', '-']);
        for node in guard.split(['&', '|', '~', ' ']).filter(|word| !word.is_empty()) {
            wires.insert((node, reader));
        }
    }
    wires
}

/// The rules with a buffer, `late`, in the wire from `node` to the gate of `reader`.
fn with_buffer(rules: &str, node: &str, reader: &str) -> String {
    let rename = |word: &str| {
        if word.trim_start_matches('~') == node { word.replace(node, "late") } else { word.into() }
    };
    let mut lines = Vec::new();
    for line in rules.lines() {
        if line.trim_end_matches(['+', '-']).ends_with(&format!("-> {reader}")) {
            lines.push(line.split(' ').map(rename).collect::<Vec<_>>().join(" "));
        } else {
            lines.push(line.to_owned());
        }
    }
    lines.push(format!("{node} => late+"));
    lines.join("\n")
}

/// `qdi forks` delays whole sets of branches at once, to save checks. Its answer must be that of the
/// definition: a branch is isochronic if the circuit fails with a buffer in that branch alone.
#[test]
fn each_branch_is_judged_as_if_delayed_alone() {
    for rules in [families::fifo(2, 1), families::arbiters(2), families::early(2)] {
        let wires = wires(&rules);
        let mut expected = Vec::new();
        for &(node, reader) in &wires {
            let readers = wires.iter().filter(|&&(driver, _)| driver == node).count();
            if node == "Reset" || readers == 1 {
                continue;
            }
            let delayed = with_buffer(&rules, node, reader);
            if Folder::new().pipe("qdi", &["check", "-", "--engine", "full"], &delayed).code != Some(0) {
                expected.push(format!("{node}>{reader}"));
            }
        }
        expected.sort();
        assert_eq!(names(&forks(&rules)["isochronic"]), expected);
    }
}

#[test]
fn a_combination_may_fail_where_no_branch_does() {
    // `u` and `v` each rise only if their own copy of `a` is late, and may not both.
    let rules = "true -> a+ ; a -> go+ ; go & ~a -> u+ ; go & ~a -> v+ ; hazard(u, v) ; exclhi(u, v)
        x1 => x2- ; x2 => x3- ; x3 => x1- ; init x1=0, x2=1, x3=0, a=0, go=0, u=0, v=0";
    let report = forks(rules);
    assert_eq!(names(&report["isochronic"]), [""; 0]);
    assert_eq!(names(&report["combination"]["branches"]), ["a>u", "a>v"]);
    assert_eq!(report["delay_insensitive"], false);
}

#[test]
fn a_faulty_or_unproved_circuit_is_not_analysed() {
    let folder = Folder::with("bad.prs", MUTEX);
    folder.write("big.prs", families::adder(16));
    folder.qdi(&["forks", "bad.prs"]).exits(1).says("violated (unstable)");
    folder.qdi(&["forks", "big.prs", "--timeout", "0"]).exits(3).says("inconclusive");
}

#[test]
fn a_wire_to_one_gate_is_needed_if_its_driver_does_not_wait_for_it() {
    let gate = |arrow| {
        let env = "*[ a+; b+; [y]; a-; b-; [~y] ]";
        let cell = format!("cell c(in a, b; out y) {{ rules {{ a & b {arrow} y+ }} env {{ {env} }} }}");
        Folder::with("c.qdi", cell).qdi(&["forks", "c.qdi", "--format", "json"]).exits(0).json()
    };
    let and = gate("=>");
    let c_element = gate("#>");
    assert_eq!(names(&and["isochronic"]), ["a>y", "b>y"]);
    assert_eq!(and["branches"], 2);
    assert_eq!(and["delay_insensitive"], false);
    assert_eq!(c_element["branches"], 0);
    assert_eq!(c_element["delay_insensitive"], true);

    // `x` pulses by its own feedback, whatever `y` has seen.
    let report = forks("x => x- ; x & GND => y+ ; init x=0");
    assert_eq!(names(&report["isochronic"]), ["x>y"]);
}

/// These are large enough for the hunt, which convicts branches without a check of their own.
#[test]
fn a_hunted_branch_fails_with_a_buffer_in_it_by_its_own_trace() {
    for rules in [families::fifo(4, 2), families::arbiters(4), families::early(3), families::adder(2)] {
        let report = forks(&rules);
        let isochronic = report["isochronic"].as_array().unwrap();
        let listed = names(&report["isochronic"]);
        for branch in isochronic {
            let [node, reader] = ["node", "reader"].map(|key| branch[key].as_str().unwrap());
            let folder = Folder::with("c.prs", with_buffer(&rules, node, reader));
            let mut replay = folder.line("check c.prs --format json").exits(1).json();
            let finding = branch["finding"].to_string().replace(&format!("{node}@{reader}"), "late");
            replay["findings"][0] = serde_json::from_str(&finding).unwrap();
            folder.write("r.json", replay.to_string());
            folder.line("sim c.prs --replay r.json").exits(1);
        }
        let wires = wires(&rules);
        let is_forked = |node| node != "Reset" && wires.iter().filter(|wire| wire.0 == node).count() > 1;
        for &(node, reader) in wires.iter().filter(|wire| wire.0 != wire.1 && is_forked(wire.0)).step_by(5) {
            if !listed.contains(&format!("{node}>{reader}")) {
                Folder::with("c.prs", with_buffer(&rules, node, reader)).line("check c.prs").exits(0);
            }
        }
    }
}

#[test]
fn branches_are_summed_up_by_cell() {
    let design = "cell stage(in L: chan<1>; out R: chan<1>) { var x: u1  process { *[ L?x; R!x ] } }
        cell top(in L: chan<1>; out R: chan<1>) {
            wire a, b: chan<1>
            inst first = stage(L, a)  inst second = stage(a, b)  inst last = wchb(b, R)
        }";
    let folder = Folder::with("c.qdi", design);
    let report = folder.line("forks c.qdi --timeout 3600 --format json").exits(0).json();
    let cells = report["cells"].as_array().unwrap();
    let total = |key: &str| cells.iter().map(|cell| cell[key].as_u64().unwrap()).sum::<u64>();
    assert_eq!(total("branches"), report["branches"]);
    assert_eq!(total("isochronic") as usize, report["isochronic"].as_array().unwrap().len());
    assert_eq!(cells.iter().find(|cell| cell["cell"] == "stage").unwrap()["instances"], 2);
    let text = folder.line("forks c.qdi --timeout 3600").exits(0);
    text.says("in `stage` (2 instances): ").says("as in 1 more instance of its cell");
}
