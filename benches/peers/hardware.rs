//! The six programs on tables and standard cells: their size, and how they fare once they are placed on an iCE40.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::measure::{Bench, QDI, example, heading, outside_case, peer};
use crate::programs::{PROGRAMS, Program, operands};

const WIDTH: u32 = 4;
const SEEDS: usize = 20;
const OSU018: &str = "/usr/share/qflow/tech/osu018/osu018_stdcells.lib";

/// The report of `qdi` with the words of `line` and then `more`, and whether it exited 0.
fn report(bench: &Bench, line: &str, more: &[&str]) -> (Value, bool) {
    let words: Vec<_> =
        line.split_whitespace().chain(more.iter().copied()).chain(["--format", "json"]).collect();
    let run = bench.once(QDI, &words, None);
    (serde_json::from_str(&run.output).unwrap_or_else(|_| panic!("{line}: {}", run.errors)), run.succeeded)
}

fn mapped(bench: &Bench, program: &Program, flags: &[&str]) -> Value {
    let path = example(&format!("compiled/{}.qdi", program.name));
    let line = format!("map --top {}<{WIDTH}> --timeout 0 -o d.v", program.name);
    report(bench, &line, &[&[path.as_str()], flags].concat()).0
}

/// The flags that send the usual operands, cut to the width.
fn sends(program: &Program) -> String {
    let send = |(input, values): (&&str, Vec<String>)| {
        let cut = |value: &String| (value.parse::<u32>().expect("a number") % (1 << WIDTH)).to_string();
        format!(" --send {input}={}", values.iter().map(cut).collect::<Vec<_>>().join(","))
    };
    program.inputs.iter().zip(operands(program.inputs.len())).map(send).collect()
}

/// One placement: whether it meets timing, whether its run gives the `expected` values, and its cycle time in ps.
fn placed(bench: &Bench, program: &Program, seed: usize, expected: &Value) -> (bool, bool, Option<f64>) {
    let flags = format!(
        "-q --hx8k --package ct256 --json d.json --ignore-loops --write r.json --sdf d.sdf --seed {seed}"
    );
    bench.once("nextpnr-ice40", &flags.split_whitespace().collect::<Vec<_>>(), None).succeeding();
    let (_, is_met) = report(bench, "timing r.json --sdf d.sdf", &[]);
    let (run, is_clean) = report(bench, &format!("sim r.json --sdf d.sdf{}", sends(program)), &[]);
    let is_right = is_clean && run["received"] == *expected;
    assert!(is_right || !is_met, "{} meets timing and fails with seed {seed}", program.name);
    (is_met, is_right, run["channels"][program.outputs[0]]["cycle_time"].as_f64().filter(|_| is_right))
}

pub fn placements(bench: &Bench) {
    if peer(&["yosys"]).and(peer(&["nextpnr-ice40"])).is_none() {
        return;
    }
    heading(&[
        "program",
        "tables",
        &format!("meet timing, of {SEEDS}"),
        "give the right values",
        "median cycle, ns",
    ]);
    for program in &PROGRAMS {
        let path = example(&format!("compiled/{}.qdi", program.name));
        let (evaluated, _) =
            report(bench, &format!("eval --top {}<{WIDTH}>{}", program.name, sends(program)), &[&path]);
        let tables = &mapped(bench, program, &["--target", "ice40"])["gates"];
        let script = format!("read_verilog d.v; synth_ice40 -top {}_{WIDTH} -json d.json", program.name);
        bench.once("yosys", &["-q", "-p", &script], None).succeeding();
        let runs: Vec<_> =
            (1..=SEEDS).map(|seed| placed(bench, program, seed, &evaluated["received"])).collect();
        let met = runs.iter().filter(|run| run.0).count();
        let right = runs.iter().filter(|run| run.1).count();
        let mut cycles: Vec<_> = runs.iter().filter_map(|run| run.2).collect();
        cycles.sort_by(f64::total_cmp);
        let cycle = cycles.get(cycles.len() / 2).map_or(f64::NAN, |time| time / 1000.0);
        println!("| {} | {tables} | {met} | {right} | {cycle:.0} |", program.name);
    }
}

pub fn sizes(bench: &Bench) {
    let osu018 = Path::new(OSU018).exists().then(|| PathBuf::from(OSU018));
    let libraries = [osu018, outside_case("public/sky130_fd_sc_hd.lib.gz")];
    heading(&[
        "program",
        "plain gates",
        "`lut4`",
        "`lut6`",
        "osu018 cells",
        "area, µm²",
        "sky130 cells",
        "area, µm²",
    ]);
    for program in &PROGRAMS {
        print!("| {} |", program.name);
        for flags in [&[][..], &["--target", "lut4"], &["--target", "lut6"]] {
            print!(" {} |", mapped(bench, program, flags)["gates"]);
        }
        for library in &libraries {
            match library.as_ref().map(|path| mapped(bench, program, &["--liberty", &path.to_string_lossy()]))
            {
                Some(size) => print!(" {} | {:.0} |", size["gates"], size["area"].as_f64().expect("an area")),
                None => print!(" | |"),
            }
        }
        println!();
    }
}
