//! Netlists for a target in other people's tools, and back.

use rayon::prelude::*;

use super::{PROVING, gates, proved, small_cells};
use crate::support::*;

const OSU018: &str = "/usr/share/qflow/tech/osu018/osu018_stdcells.lib";

/// The six benchmark programs, with values for four bits and what must come of them.
const PROGRAMS: [(&str, &str); 6] = [
    ("buffer", "--send L=5,10,15,0 --expect R=5,10,15,0"),
    ("adder", "--send A=3,9,15,7 --send B=4,9,1,8 --expect R=7,2,0,15"),
    ("max", "--send A=3,9,15,7 --send B=4,9,1,8 --expect R=4,9,15,8"),
    ("gcd", "--send A=12,7,0 --send B=8,15,5 --expect R=4,1,5"),
    ("accumulator", "--send L=3,9,15,7 --expect R=3,12,11,2"),
    (
        "sort5",
        "--send A=9,1 --send B=2,1 --send C=15,0 --send D=7,8 --send E=4,3 \
         --expect U=2,0 --expect V=4,1 --expect X=7,1 --expect Y=9,3 --expect Z=15,8",
    ),
];

fn program(name: &str) -> String {
    format!("{} --top {name}<4>", project(&format!("circuits/compiled/{name}.qdi")))
}

fn has_fpga_tools() -> bool {
    has_tool("yosys") && has_tool("nextpnr-ice40")
}

/// A folder in which Yosys has made `d.json` of a program, and has left each table alone.
fn synthesized(name: &str) -> Folder {
    let folder = Folder::new();
    let mapped =
        folder.line(&format!("map {} --target ice40 -o d.v --timeout 0 --format json", program(name)));
    folder
        .run("yosys", &["-q", "-p", &format!("read_verilog d.v; synth_ice40 -top {name}_4 -json d.json")])
        .exits(0);
    assert_eq!(
        folder.read("d.json").matches("\"type\": \"SB_LUT4\"").count() as f64,
        gates(&mapped.exits(0).json())
    );
    folder
}

fn place(folder: &Folder, seed: u64) {
    let flags = "--hx8k --package ct256 --json d.json --ignore-loops --write routed.json --sdf d.sdf";
    folder.shell(&format!("nextpnr-ice40 -q {flags} --seed {seed}")).exits(0);
}

#[test]
fn routed_programs_are_proved_and_those_that_meet_timing_give_the_right_values() {
    if !has_fpga_tools() {
        return;
    }
    let placements_met = |&(name, values): &(&str, &str)| {
        let folder = synthesized(name);
        let mut met = 0;
        for seed in 1..=2 {
            place(&folder, seed);
            let timing = folder.line("timing routed.json --sdf d.sdf");
            assert!(matches!(timing.code, Some(0 | 1)), "{name}: {}", timing.stderr);
            if timing.code == Some(0) {
                folder.line(&format!("sim routed.json --sdf d.sdf {values}")).exits(0);
                met += 1;
            }
        }
        let report = folder.line(&format!("check routed.json {PROVING}")).exits(0).json();
        assert_eq!(report["verdict"], "proved", "{name}");
        met
    };
    let met: usize = PROGRAMS.par_iter().map(placements_met).sum();
    assert!(met >= PROGRAMS.len(), "only {met} placements meet timing");
}

#[test]
fn a_slowed_branch_fails_both_timing_and_simulation() {
    if !has_fpga_tools() {
        return;
    }
    let (name, values) = PROGRAMS[0];
    let folder = synthesized(name);
    place(&folder, 1);
    // A stored bit reaches the gate that acknowledges the write in time, but not the gate that sends it.
    let is_slowed = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        matches!(words[..], ["(INTERCONNECT", from, to, ..] if from.contains("_d_0_t") && to.starts_with("g_R_d_0_"))
    };
    let slowed = |line: &str| match line.match_indices('(').nth(1).filter(|_| is_slowed(line)) {
        Some((delays, _)) => format!("{}(90000:90000:90000) (90000:90000:90000))\n", &line[..delays]),
        None => format!("{line}\n"),
    };
    let sdf: String = folder.read("d.sdf").lines().map(slowed).collect();
    assert!(sdf.contains("90000"));
    folder.write("slow.sdf", sdf);
    let timing = folder.line("timing routed.json --sdf slow.sdf --format json").exits(1).json();
    assert!(timing["findings"][0]["reader"].as_str().unwrap().starts_with("R.d[0]"));
    folder.line(&format!("sim routed.json --sdf slow.sdf {values}")).exits(1);
}

#[test]
fn generic_tables_stay_one_table_each() {
    if !has_tool("yosys") {
        return;
    }
    let folder = Folder::new();
    let report = proved(&folder, &format!("{} --target lut6 -o d.v", program("buffer")));
    let script = "read_verilog d.v; synth -top buffer_4 -lut 6; setattr -mod -unset keep_hierarchy; flatten; \
                  opt_clean -purge; write_json d.json";
    folder.run("yosys", &["-q", "-p", script]).exits(0);
    folder.line(&format!("check d.json {PROVING}")).exits(0);
    let tables = folder.run("yosys", &["-p", "read_json d.json; select -count buffer_4/t:$lut"]);
    tables.says(&format!("\n{} objects", report["gates"]));
}

#[test]
fn osu018_cells_pass_through_yosys_and_are_proved() {
    if !has_tool("yosys") || !has_file(OSU018) {
        return;
    }
    let folder = Folder::new();
    let merge = format!("{} --top arbitrated_merge<1>", project("circuits/compiled/merge.qdi"));
    for (design, top) in [(program("adder"), "adder_4"), (merge, "arbitrated_merge_1")] {
        let report = proved(&folder, &format!("{design} --liberty {OSU018} -o d.v"));
        let script = format!(
            "read_liberty -lib {OSU018}; read_verilog d.v; synth -top {top}; abc -liberty {OSU018}; \
             stat -liberty {OSU018}; write_verilog kept.v"
        );
        folder
            .run("yosys", &["-p", &script])
            .exits(0)
            .says(&format!(": {:.6}", report["area"].as_f64().unwrap()));
        folder.line(&format!("check kept.v --liberty {OSU018} {PROVING}")).exits(0);
    }
}

#[test]
fn the_bench_runs_tables_and_cells_with_ties_at_their_mutexes() {
    if !has_tool("iverilog") {
        return;
    }
    let folder = Folder::new();
    let merge = project("circuits/compiled/merge.qdi");
    for target in ["--target ice40".into(), "--target lut6".into(), small_cells()] {
        folder
            .line(&format!("map {merge} {target} --timeout 0 -o d.v --bench b.v --send A=1,1 --send B=2,2"))
            .exits(0);
        folder.run("iverilog", &["-o", "bench", "b.v", "d.v"]).exits(0);
        for seed in ["+none", "+seed=1", "+seed=2"] {
            let ran = folder.run("vvp", &["-n", "bench", seed]).exits(0);
            let counts = ["received R 1", "received R 2"].map(|line| ran.stdout.matches(line).count());
            assert_eq!(counts, [2, 2], "{target} {seed}");
        }
    }
}
