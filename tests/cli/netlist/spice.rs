//! SPICE, and what ngspice makes of it.

use std::collections::{HashMap, HashSet};

use super::{AWKWARD_NAMES, PIPELINE, THROUGH, mutex, qdi};
use crate::families;
use crate::support::{C_ELEMENT, Folder, RING, has_tool};

const VOLTS: f64 = 1.8;

/// A node's voltage at one time, as a share of the supply.
#[derive(Clone, Copy)]
struct Sample {
    time: f64,
    level: f64,
}

/// Runs a deck in ngspice, and returns the samples of each of `nodes`.
fn samples(folder: &Folder, deck: &str, nodes: &[&str]) -> Vec<Vec<Sample>> {
    let probes: Vec<_> = nodes.iter().map(|node| format!("v({node})")).collect();
    let control = format!(".control\nrun\nwrdata waves {}\nquit\n.endc\n.end\n", probes.join(" "));
    folder.write("run.sp", deck.replace("\n.end\n", "\n") + &control);
    let ran = folder.run("ngspice", &["-b", "run.sp"]).exits(0);
    assert!(!(ran.stdout + &ran.stderr).to_lowercase().contains("error"));

    // A row has two columns for each probe: the time, and the voltage.
    let mut samples = vec![Vec::new(); nodes.len()];
    for row in folder.read("waves").lines() {
        let numbers: Vec<f64> = row.split_whitespace().map(|number| number.parse().unwrap()).collect();
        for (of_node, columns) in samples.iter_mut().zip(numbers.chunks(2)) {
            of_node.push(Sample { time: columns[0], level: columns[1] / VOLTS });
        }
    }
    samples
}

/// The edges of one node, each as its time and its sign.
///
/// An edge has the time at which the node crosses half the supply. It counts only once the node has gone
/// on to within a quarter of the rail, so that a bump or a hovering arbiter makes none.
fn edges(samples: &[Sample]) -> Vec<(f64, char)> {
    let mut edges = Vec::new();
    let mut is_high = samples[0].level > 0.5;
    let mut crossed_at = 0.0;
    for (before, now) in samples.iter().zip(&samples[1..]) {
        if (before.level > 0.5) != (now.level > 0.5) {
            let share = (0.5 - before.level) / (now.level - before.level);
            crossed_at = before.time + share * (now.time - before.time);
        }
        let has_switched = if is_high { now.level < 0.25 } else { now.level > 0.75 };
        if has_switched {
            is_high = !is_high;
            edges.push((crossed_at, if is_high { '+' } else { '-' }));
        }
    }
    edges
}

/// Runs a deck, and returns its firings from the time `from` on, in order, such as `a+`.
/// Each of `nodes` is a name for the firings, and the node of the deck that it stands for.
fn trace(folder: &Folder, deck: &str, nodes: &[(&str, String)], from: f64) -> Vec<String> {
    let probed: Vec<_> = nodes.iter().map(|(_, node)| node.as_str()).collect();
    let mut firings = Vec::new();
    for ((name, _), mut samples) in nodes.iter().zip(samples(folder, deck, &probed)) {
        samples.retain(|sample| sample.time >= from);
        for (time, sign) in edges(&samples) {
            firings.push((time, format!("{name}{sign}")));
        }
    }
    firings.sort_by(|(one, _), (other, _)| one.total_cmp(other));
    firings.into_iter().map(|(_, firing)| firing).collect()
}

/// Runs closed rules in ngspice, and returns the firings of `watched` in order.
fn firings(rules: &str, watched: &[&str], from: f64) -> Vec<String> {
    let folder = Folder::with("top.prs", rules);
    qdi(&folder, "map top.prs -o top.sp --deck --duration 8 --names names.json")
        .exits(0)
        .says("result: proved");
    let deck = folder.read("top.sp");
    let names: HashMap<String, String> = serde_json::from_str(&folder.read("names.json")).unwrap();
    let is_port = |node: &str| deck.contains(&format!(" v({node})"));
    let path = |node: &String| if is_port(node) { node.clone() } else { format!("xtop.{node}") };
    let nodes: Vec<_> = watched.iter().map(|&name| (name, path(&names[name]))).collect();
    let trace = trace(&folder, &deck, &nodes, from);
    assert!(trace.len() >= 6 * watched.len(), "too few edges: {trace:?}");
    trace
}

/// Asserts that each firing is enabled in its turn, by guards written as `a & ~b | c`.
fn assert_allowed(rules: &[(String, String)], start_high: &[&str], trace: &[String]) {
    let mut high: HashSet<&str> = start_high.iter().copied().collect();
    for (step, firing) in trace.iter().enumerate() {
        let holds =
            |literal: &str| high.contains(literal.trim_start_matches('~')) != literal.starts_with('~');
        let enables = |(guard, made): &(String, String)| {
            made == firing && guard.split(" | ").any(|term| term.split(" & ").all(holds))
        };
        assert!(rules.iter().any(enables), "step {step}, {firing}, is not enabled in {trace:?}");
        let (node, sign) = firing.split_at(firing.len() - 1);
        let has_changed = if sign == "+" { high.insert(node) } else { high.remove(node) };
        assert!(has_changed, "step {step}, {firing}, changes nothing in {trace:?}");
    }
}

/// The guard and the firing of each rule in a text.
fn rules(text: &str) -> Vec<(String, String)> {
    let pairs = text.split([';', '\n']).filter_map(|rule| rule.split_once(" -> "));
    pairs.map(|(guard, firing)| (guard.trim().into(), firing.trim().into())).collect()
}

#[test]
fn a_c_element_waits_for_both_inputs() {
    if has_tool("ngspice") {
        // `b` is slower than `a`, so the keeper has to hold in between.
        let text = "a & b -> c+ ; ~a & ~b -> c- ; c -> a- ; ~c -> a+ ; c -> p- ; ~c -> p+
            p -> q- ; ~p -> q+ ; q -> b- ; ~q -> b+ ; init a=0, b=0, c=0, p=0, q=1";
        assert_allowed(&rules(text), &["q"], &firings(text, &["a", "b", "c", "p", "q"], 0.0));
        assert_eq!(firings(C_ELEMENT, &["c"], 0.0)[..2], ["c+", "c-"]);
    }
}

#[test]
fn an_arbiter_serves_both_sides_one_at_a_time() {
    if has_tool("ngspice") {
        let trace = firings(&mutex(), &["r1", "r2", "g1", "g2"], 0.0);
        let text = "r1 & ~g2 -> g1+ ; ~r1 -> g1- ; r2 & ~g1 -> g2+ ; ~r2 -> g2- ; g1 -> r1- ; ~g1 -> r1+ ; g2 -> r2- ; ~g2 -> r2+";
        assert_allowed(&rules(text), &[], &trace);
        assert!(trace.contains(&"g1+".into()));
        assert!(trace.contains(&"g2+".into()));
    }
}

#[test]
fn a_token_goes_round_a_ring_as_the_rules_allow() {
    if has_tool("ngspice") {
        let text = families::ring(4);
        let all = rules(&text);
        let mut nodes: Vec<_> = all.iter().map(|(_, firing)| &firing[..firing.len() - 1]).collect();
        // The token is true, so the false rails stand still.
        nodes.retain(|node| !node.ends_with('f'));
        nodes.dedup();
        let trace = firings(&text, &nodes, 1.9e-9);
        let start = [
            "s1.t", "s1._e", "s0._t", "s2._t", "s3._t", "s0.e", "s2.e", "s3.e", "s0._f", "s1._f", "s2._f",
            "s3._f",
        ];
        assert_allowed(&all, &start, &trace);
    }
}

#[test]
fn networks_have_the_guards_shape_and_are_sized_by_depth() {
    let folder = Folder::with("top.prs", "a & (b | c & d) -> y- ; ~a & ~b -> y+ ; init y=1");
    qdi(&folder, "map top.prs -o top.sp --width 1 --length 1 --timeout 0").exits(0).says("10 transistors");
    let text = folder.read("top.sp");
    let expected = "m1 1 a vss vss qdi_n w=3u l=1u
m2 y b 1 vss qdi_n w=2u l=1u
m3 2 c 1 vss qdi_n w=3u l=1u
m4 y d 2 vss qdi_n w=3u l=1u
m5 3 a vdd vdd qdi_p w=4u l=1u
m6 y b 3 vdd qdi_p w=4u l=1u
m7 4 y vdd vdd qdi_p w=2u l=1u
m8 4 y vss vss qdi_n w=1u l=1u
m9 y 4 vdd vdd qdi_p w=1u l=4u
m10 y 4 vss vss qdi_n w=1u l=10u
";
    assert!(text.contains(expected), "{text}");
}

#[test]
fn devices_and_models_can_be_named() {
    let folder = Folder::with("ring.prs", RING);
    let flags =
        "--nmos nfet --pmos pfet --models pdk.lib --corner tt --subcircuit-devices --scaled --length 0.15";
    qdi(&folder, &format!("map ring.prs -o ring.sp --deck --duration 1 {flags}")).exits(0);
    let text = folder.read("ring.sp");
    assert!(text.contains(".lib \"pdk.lib\" tt\n"), "{text}");
    assert!(text.contains(" y a vss vss nfet w=0.42 l=0.15\n"), "{text}");
    assert!(!text.contains(".model"));
}

#[test]
fn ngspice_loads_every_deck() {
    if !has_tool("ngspice") {
        return;
    }
    let constants = "a -> y- ; init y=1 ; true -> z+ ; = en Vdd ; en & a -> w- ; ~a -> w+";
    let three_ways = "a => x+ ; b => y+ ; c => z+ ; mk_exclhi(x, y, z)";
    for (file, text) in [
        ("t.prs", RING),
        ("t.prs", AWKWARD_NAMES),
        ("t.prs", constants),
        ("t.prs", three_ways),
        ("t.qdi", THROUGH),
        ("t.qdi", PIPELINE),
    ] {
        let folder = Folder::with(file, text);
        qdi(&folder, &format!("map {file} -o top.sp --deck --duration 0.5")).exits(0);
        let ran = folder.run("ngspice", &["-b", "top.sp"]).exits(0).says("No. of Data Rows");
        let said = (ran.stdout + &ran.stderr).to_lowercase();
        assert!(!said.contains("error"), "{said}");
        assert!(!said.contains("singular"), "{said}");
    }
}

#[test]
fn a_request_that_loses_ends_with_its_guard() {
    if has_tool("ngspice") {
        // `go` is low again before the winner falls, so the loser must not follow it.
        let text = "go -> u+ ; go -> v+ ; du -> u- ; dv -> v- ; mk_exclhi(u, v)
            u | v -> go- ; ~u & ~v & ~du & ~dv -> go+
            u & ~go -> du+ ; ~u -> du- ; v & ~go -> dv+ ; ~v -> dv- ; init go=0, u=0, v=0, du=0, dv=0";
        let folder = Folder::with("top.prs", text);
        qdi(&folder, "map top.prs -o top.sp --deck --duration 8").exits(0).says("result: proved");
        let nodes = ["go", "u", "v", "du", "dv"].map(|name| (name, name.to_owned()));
        let trace = trace(&folder, &folder.read("top.sp"), &nodes, 0.0);
        assert!(trace.len() >= 18, "too few edges: {trace:?}");
        assert_allowed(&rules(text), &[], &trace);
    }
}

#[test]
fn a_weak_rule_overcomes_the_keeper() {
    if has_tool("ngspice") {
        for (text, edge) in [
            ("Reset -> y- ; weak ~a & ~b & ~c -> y+", "y+"),
            ("~_Reset -> y+ ; weak a & b & c -> y- ; init a=1, b=1, c=1", "y-"),
        ] {
            let folder = Folder::with("top.prs", text);
            qdi(&folder, "map top.prs -o top.sp --deck --timeout 0").exits(0);
            assert_eq!(trace(&folder, &folder.read("top.sp"), &[("y", "y".into())], 0.0), [edge], "{text}");
        }
    }
}
