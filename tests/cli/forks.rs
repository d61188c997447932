//! `qdi forks`.

use serde_json::Value;

use crate::families;
use crate::support::*;

fn forks(rules: &str) -> Value {
    Folder::with("c.prs", rules)
        .qdi(&["forks", "c.prs", "--format", "json", "--timeout", "600"])
        .exits(0)
        .json()
}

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

/// The search by sets against the definition: one check for each branch, of a file with a buffer in it.
#[test]
fn each_branch_is_judged_as_if_delayed_alone() {
    for rules in [families::fifo(2, 1), families::arbiters(2), families::early(2)] {
        let gates: Vec<_> = rules.lines().filter_map(|line| line.split_once(" -> ")).collect();
        let reads = |guard: &str| {
            guard.split(['&', '|', '~', ' ']).filter(|w| !w.is_empty()).map(str::to_owned).collect::<Vec<_>>()
        };
        let mut wires: Vec<_> = gates
            .iter()
            .flat_map(|&(guard, to)| reads(guard).into_iter().map(move |from| (from, &to[..to.len() - 1])))
            .collect();
        wires.sort();
        wires.dedup();
        let is_fork = |from: &str| from != "Reset" && wires.iter().filter(|wire| wire.0 == from).count() > 1;
        let fails = |from: &str, to: &str| {
            let reread = |line: &str| match line.trim_end_matches(['+', '-']).ends_with(&format!("-> {to}")) {
                true => {
                    line.split(' ')
                        .map(|w| {
                            if w.trim_start_matches('~') == from { w.replace(from, "late") } else { w.into() }
                        })
                        .collect::<Vec<_>>()
                        .join(" ")
                }
                false => line.into(),
            };
            let delayed =
                rules.lines().map(reread).collect::<Vec<_>>().join("\n") + &format!("\n{from} => late+");
            Folder::new().pipe("qdi", &["check", "-", "--engine", "full"], &delayed).code != Some(0)
        };
        let mut expected: Vec<_> = wires
            .iter()
            .filter(|(from, to)| is_fork(from) && fails(from, to))
            .map(|(from, to)| format!("{from}>{to}"))
            .collect();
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
    let (and, c_element) = (gate("=>"), gate("#>"));
    assert_eq!(names(&and["isochronic"]), ["a>y", "b>y"]);
    assert_eq!((&and["branches"], &and["delay_insensitive"]), (&2.into(), &false.into()));
    assert_eq!((&c_element["branches"], &c_element["delay_insensitive"]), (&0.into(), &true.into()));

    // `x` pulses by its own feedback, whatever `y` has seen.
    let report = forks("x => x- ; x & GND => y+ ; init x=0");
    assert_eq!(names(&report["isochronic"]), ["x>y"]);
}
