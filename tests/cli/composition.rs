//! Networks that are proved part by part.

use serde_json::Value;

use crate::support::*;

/// Parts that carry packets of flits with a tail bit alone, and some that go wrong with packets.
const CELLS: &str = "
cell relay(in A: chan<1>; out X: chan<1>) { var t: bool; process { *[ A?t; X!t ] } }
cell no_tail(in A: chan<1>; out X: chan<1>) { var t: bool; process { *[ A?t; X!0 ] } }
cell all_tails(in A: chan<1>; out X: chan<1>) { var t: bool; process { *[ A?t; X!1 ] } }
cell only_tails(in A: chan<1>; out X: chan<1>) { var t: bool; process { *[ A?t; if t -> X!t fi ] } }
cell deal(in A: chan<1>; out X, Y: chan<1>) {
    var t: bool
    process { *[ A?t; X!t; do ~t -> A?t; X!t od; A?t; Y!t; do ~t -> A?t; Y!t od ] }
}
cell tear(in A: chan<1>; out X, Y: chan<1>) { var t: bool; process { *[ A?t; X!t; A?t; Y!t ] } }
cell zip(in A, B: chan<1>; out X: chan<1>) { var t: bool; process { *[ A?t; B?t; X!t ] } }
cell join(in A, B: chan<1>; out X: chan<1>) {
    var t: bool
    process {
        *[ [ probe(A) -> A?t; X!t; do ~t -> A?t; X!t od : probe(B) -> B?t; X!t; do ~t -> B?t; X!t od ] ]
    }
}
";

fn check(top: &str, flags: &str) -> Ran {
    let ports = "in L, M: chan<1>; out R: chan<1>";
    let text = format!("{CELLS}cell top({ports}) {{\nwire a, b, c: chan<1>\n{top}\n}}");
    Folder::with("net.qdi", text).line(&format!("check net.qdi --top top --format json {flags}"))
}

fn outcome(report: &Value) -> (&Value, &Value) {
    (&report["verdict"], &report["findings"][0]["kind"])
}

#[test]
fn networks_of_processes_get_the_verdict_of_the_whole() {
    let feeds = ["relay", "no_tail", "all_tails", "only_tails"]
        .map(|first| format!("inst u = {first}(L, a); inst v = join(a, M, R)"));
    let forks = [("deal", "join"), ("tear", "join"), ("deal", "zip"), ("tear", "zip")].map(|(fork, meet)| {
        format!("inst u = zip(L, M, a); inst v = {fork}(a, b, c); inst w = {meet}(b, c, R)")
    });
    let others = [
        "inst u = all_tails(L, a); inst v = only_tails(a, b); inst w = zip(b, M, R)",
        "inst u = zip(L, M, c); inst v = join(c, b, a); inst w = deal(a, b, R)",
    ];
    let mut verdicts = Vec::new();
    for top in feeds.iter().chain(&forks).map(String::as_str).chain(others) {
        let [whole, by_parts] =
            ["explicit", "composition"].map(|it| check(top, &format!("--engine {it}")).json());
        assert_eq!(outcome(&by_parts), outcome(&whole), "{top}");
        verdicts.push(whole["verdict"].clone());
    }
    let count = |verdict: &str| verdicts.iter().filter(|&it| it == verdict).count();
    assert!(count("proved") >= 4 && count("violated") >= 4, "{verdicts:?}");
}

#[test]
fn equal_parts_are_listed_once() {
    let top = "inst u = relay(L, a); inst v = relay(M, b); inst w = join(a, b, R)";
    let report = check(top, "--engine composition").exits(0).json();
    assert_eq!(report["engine"], "composition");
    let parts = report["parts"].as_array().unwrap();
    let listed: Vec<_> =
        parts.iter().map(|it| format!("{} {} {}", it["cell"], it["instances"], it["hazards"])).collect();
    assert_eq!(listed, [r#""relay" ["u","v"] "proved""#, r#""join" ["w"] "proved""#]);
}

#[test]
fn a_report_says_which_parts_are_open() {
    let top = "inst u = relay(L, a); inst w = join(a, M, R)";
    let report = check(top, "--engine composition --timeout 0").json();
    assert_eq!(report["properties"]["hazards"], "open");
    assert!(report["assumptions"].to_string().contains("the search stuck at `u`"), "{report}");
}

#[test]
#[ignore = "it takes several seconds"]
fn a_mesh_deadlocks_if_its_routes_can_form_a_cycle() {
    let folder = Folder::with("mesh.qdi", std::fs::read(project("circuits/designs/mesh.qdi")).unwrap());
    let line = "check mesh.qdi --top mesh_any_order<2,3> --engine composition --timeout 600 --format json";
    let report = folder.line(line).exits(1).json();
    assert_eq!(report["findings"][0]["kind"], "deadlock");
    assert_eq!(report["properties"]["hazards"], "proved");
}
