//! Verilog and its bench, in Icarus, Yosys and Verilator.

use std::collections::HashSet;

use super::{AWKWARD_NAMES, JOIN, PIPELINE, THROUGH, mutex, qdi};
use crate::families;
use crate::support::{Folder, RING, Ran, has_tool, project};

/// Compiles `net.v` with `bench.v`.
pub fn compile(folder: &Folder) {
    let ran = folder.run("iverilog", &["-Wall", "-o", "bench", "net.v", "bench.v"]).exits(0);
    assert_eq!(ran.stderr, "");
}

/// Runs the compiled bench in Icarus, for at most 400 edges.
pub fn simulate(folder: &Folder, seed: u32) -> Ran {
    folder.run("vvp", &["-n", "bench", &format!("+seed={seed}"), "+edges=400"]).exits(0)
}

/// Maps flat rules unchecked, and compiles them with a test bench with this body.
pub fn with_bench(rules: &str, body: &str) -> Folder {
    let folder = Folder::with("top.prs", rules);
    qdi(&folder, "map top.prs -o net.v --names names.json --timeout 0").exits(0);
    folder.write("bench.v", format!("`timescale 1ns / 1ps\nmodule bench;\n{body}\nendmodule\n"));
    compile(&folder);
    folder
}

/// What `--names names.json` wrote: the name in the netlist of each name in the source.
pub fn names(folder: &Folder) -> serde_json::Value {
    serde_json::from_str(&folder.read("names.json")).unwrap()
}

/// The values that the bench printed for the channel `R`.
fn received(ran: &Ran) -> Vec<i64> {
    ran.stdout.lines().filter_map(|line| line.strip_prefix("received R ")?.parse().ok()).collect()
}

#[test]
fn icarus_receives_the_values_that_qdi_sim_does() {
    if !has_tool("iverilog") {
        return;
    }
    let folder = Folder::with("pipeline.qdi", PIPELINE);
    let sent = "L=1,3,0,2,2,1";
    let simulated = folder.qdi(&["sim", "pipeline.qdi", "--send", sent, "--format", "json"]).exits(0).json();
    assert_eq!(simulated["received"]["R"], serde_json::json!([1, 3, 0, 2, 2, 1]));
    for form in ["", " --cmos"] {
        qdi(&folder, &format!("map pipeline.qdi -o net.v --bench bench.v --send {sent}{form}")).exits(0);
        compile(&folder);
        for seed in 0..4 {
            assert_eq!(serde_json::json!(received(&simulate(&folder, seed))), simulated["received"]["R"]);
        }
    }
    qdi(&folder, "map pipeline.qdi -o net.v --bench bench.v --send L=4").exits(2).says("4 does not fit");
}

#[test]
fn a_compiled_program_computes_in_icarus() {
    if !has_tool("iverilog") {
        return;
    }
    let folder = Folder::with("gcd.qdi", std::fs::read(project("circuits/compiled/gcd.qdi")).unwrap());
    for form in ["", " --cmos"] {
        let sends = "--send A=12,35 --send B=18,14";
        qdi(&folder, &format!("map gcd.qdi -o net.v --bench bench.v {sends} --timeout 0{form}")).exits(0);
        compile(&folder);
        assert_eq!(received(&simulate(&folder, 1)), [6, 7]);
    }
}

#[test]
fn the_bench_sends_random_values_and_plays_an_env() {
    if !has_tool("iverilog") {
        return;
    }
    let folder = Folder::with("pipeline.qdi", PIPELINE);
    qdi(&folder, "map pipeline.qdi -o net.v --bench bench.v").exits(0);
    compile(&folder);
    let [one, other] = [1, 2].map(|seed| received(&simulate(&folder, seed)));
    assert_eq!(one.iter().collect::<HashSet<_>>().len(), 4);
    assert_ne!(one, other);

    for (file, text) in
        [("join.qdi", JOIN), ("ring.prs", RING), ("open.prs", "a & b => y-"), ("m.prs", &mutex())]
    {
        folder.write(file, text);
        qdi(&folder, &format!("map {file} -o net.v --bench bench.v")).exits(0);
        compile(&folder);
        simulate(&folder, 1).says("stopped after 400 edges");
    }
}

#[test]
fn instances_that_are_alike_share_a_module() {
    let folder = Folder::with("pipeline.qdi", PIPELINE);
    folder.write("even.qdi", PIPELINE.replace("pcfb", "wchb"));
    for form in ["", " --cmos"] {
        qdi(&folder, &format!("map even.qdi -o net.v{form}")).exits(0);
        let text = folder.read("net.v");
        assert_eq!(text.matches("module wchb").count(), 1);
        assert!(text.contains("wchb_2 first ("));
        assert!(text.contains("wchb_2 last ("));
    }
    qdi(&folder, "map pipeline.qdi -o net.v --names names.json").exits(0);
    assert_eq!(names(&folder)["second.lv"], "second.lv");
    assert_eq!(names(&folder)["L.d[1].t"], "L_d_1_t");
}

#[test]
fn yosys_keeps_every_gate_and_verilator_has_no_complaint() {
    if !has_tool("yosys") || !has_tool("verilator") {
        return;
    }
    let designs = [
        ("top.qdi", PIPELINE),
        ("top.qdi", THROUGH),
        ("top.prs", &families::arbiters(3)),
        ("top.prs", AWKWARD_NAMES),
    ];
    for (file, text) in designs {
        let folder = Folder::with(file, text);
        let report = qdi(&folder, &format!("map {file} -o net.v --format json")).exits(0).json();
        let script = format!(
            "read_verilog net.v; synth -flatten -auto-top; select -assert-count {} A:top t:* %i",
            report["gates"]
        );
        folder.run("yosys", &["-q", "-p", &script]).exits(0);
        folder.run("verilator", &["--lint-only", "-Wall", "net.v"]).exits(0);
    }
}

#[test]
fn a_fight_is_x() {
    if has_tool("iverilog") {
        let body = "reg a = 1, b = 0; wire y; top t(.a(a), .b(b), .y(y));
            initial begin #9 $write(y); a = 0; #9 $write(y); a = 1; b = 1; #9 $write(y); end";
        assert_eq!(simulate(&with_bench("a -> y+ ; b -> y-", body), 0).stdout, "11x");
    }
}

#[test]
fn lists_for_one_channel_are_sent_one_after_the_other() {
    if has_tool("iverilog") {
        let folder = Folder::with("pipeline.qdi", PIPELINE);
        qdi(&folder, "map pipeline.qdi -o net.v --bench bench.v --send L=1,3 --send L=2").exits(0);
        compile(&folder);
        assert_eq!(received(&simulate(&folder, 1)), [1, 3, 2]);
    }
}
