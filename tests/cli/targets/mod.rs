//! `--target`, `--liberty` and `--genlib` as what to map to.

mod flows;

use serde_json::Value;

use crate::support::*;

/// A proof that must conclude, also on a busy machine.
const PROVING: &str = "--timeout 600 --format json";

const WIDE_C: &str = "cell wide(in a[7]; out y) { rules { (all i in 0..7: a[i]) #> y+ }
    for i in 0..7 { env { *[ a[i]+; [y]; a[i]-; [~y] ] } } }";

fn small_cells() -> String {
    format!("--genlib {}", project("circuits/netlists/small.genlib"))
}

/// The report of a mapping that is proved.
#[track_caller]
fn proved(folder: &Folder, arguments: &str) -> Value {
    let report = folder.line(&format!("map {arguments} {PROVING}")).exits(0).json();
    assert_eq!(report["verdict"], "proved", "{arguments}");
    report
}

fn gates(report: &Value) -> f64 {
    report["gates"].as_f64().unwrap()
}

#[test]
fn every_library_cell_fits_tables_of_four_inputs_at_a_modest_cost() {
    let folder = Folder::new();
    let mut ratios = Vec::new();
    for file in ["arbiters", "buffers", "completion", "control", "logic", "onehot", "routing", "threshold"] {
        let path = project(&format!("cells/{file}.qdi"));
        for line in std::fs::read_to_string(&path).unwrap().lines() {
            let Some(cell) = line.strip_prefix("cell ").and_then(|rest| rest.split(['(', '<']).next()) else {
                continue;
            };
            let plain = folder.line(&format!("map {path} --top {cell} --timeout 0 --format json")).json();
            ratios
                .push(gates(&proved(&folder, &format!("{path} --top {cell} --target lut4"))) / gates(&plain));
        }
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    assert!(ratios.len() > 50 && mean < 1.7, "{mean}");
}

#[test]
fn rules_expansions_and_arbiters_fit_a_small_library() {
    let folder = Folder::new();
    let examples =
        ["buffer.prs", "mutex.prs", "qelement.prs", "handshakes/pchb.qdi", "handshakes/duplicate.g"];
    for example in examples {
        let report =
            proved(&folder, &format!("{} {}", project(&format!("circuits/{example}")), small_cells()));
        let area = |cell: &Value| cell["area"].as_f64().unwrap() * cell["count"].as_f64().unwrap();
        assert_eq!(report["area"], report["cells"].as_array().unwrap().iter().map(area).sum::<f64>());
    }
}

#[test]
fn the_rails_of_a_wide_precharged_stage_share_an_enable() {
    let report =
        proved(&Folder::new(), &format!("{} --top merge<4> --target ice40", project("cells/routing.qdi")));
    assert!(report["notes"][0].as_str().unwrap().contains("split for just these surroundings"));
    assert!(gates(&report) < 70.0);
}

#[test]
fn a_wide_c_element_becomes_a_tree_whose_feedback_counts() {
    let folder = Folder::with("wide.qdi", WIDE_C);
    assert_eq!(gates(&proved(&folder, "wide.qdi --target lut4")), 3.0);
    assert_eq!(gates(&proved(&folder, "wide.qdi --target lut6")), 2.0);
}

#[test]
fn a_cell_that_holds_state_is_used() {
    let folder = Folder::with("wide.qdi", WIDE_C);
    folder.write("c.genlib", "GATE INV 1 Y=!A;\nGATE C2 3 Q=A*B+Q*(A+B);\n");
    assert_eq!(proved(&folder, "wide.qdi --genlib c.genlib")["area"], 18.0);
}

#[test]
fn a_gate_that_cannot_be_split_is_named() {
    // Any input may come while the gate is high already, so nothing could wait for a part of the OR.
    let text = "cell late(in a[5]; out y) {
        rules { (some i in 0..5: a[i]) => y+ }
        env { *[ par i in 0..5 { a[i]+ }; [y]; par i in 0..5 { a[i]- }; [~y] ] } }";
    let folder = Folder::with("late.qdi", text);
    proved(&folder, "late.qdi --target lut6");
    let ran = folder.line("map late.qdi --target lut4 -o late.v").exits(1);
    ran.says("error[target]: the gate of `y`, with 5 inputs, fits no table").says("late.qdi:2");
    assert!(!folder.path("late.v").exists());
}

#[test]
fn a_part_hides_no_fault_of_the_design() {
    let folder = Folder::new();
    for faulty in ["short_circuit.prs", "unacknowledged.prs", "missing_reset.prs", "orphan.qdi"] {
        let path = project(&format!("circuits/faulty/{faulty}"));
        folder.line(&format!("map {path} --target lut6 -o x.v --timeout 600")).exits(1);
        assert!(!folder.path("x.v").exists());
    }
}

#[test]
fn a_gate_that_a_supply_decides_needs_no_tie_cell() {
    let text =
        "cell tied(in a; out y, z) { rules { a & GND => y+ ; a & ~y => z+ } env { *[ a+; [z]; a-; [~z] ] } }";
    proved(&Folder::with("tied.qdi", text), &format!("tied.qdi {}", small_cells()));
}

#[test]
fn start_values_become_a_reset() {
    let folder = Folder::new();
    let report = proved(&folder, &format!("{} --target ice40 -o c.v", project("circuits/celement.prs")));
    assert!(report["notes"][0].as_str().unwrap().contains("`Reset` now gives"));
    assert!(folder.read("c.v").contains("input wire Reset"));
}

#[test]
fn a_mutex_has_a_filter_in_cells_and_a_note_in_tables() {
    let folder = Folder::new();
    let mutex = format!("{} --top mutex", project("cells/arbiters.qdi"));
    assert!(proved(&folder, &format!("{mutex} --target ice40"))["notes"].to_string().contains("no filter"));
    proved(&folder, &format!("{mutex} {} -o m.v", small_cells()));
    assert!(folder.read("m.v").contains("NOR3 g_g1 (.A(g1_latch), .B(g1_latch), .C(g2), .Y(g1))"));
    assert!(folder.read("m.sdc").contains("set_dont_touch [get_cells g_g1]"));
}

#[test]
fn an_arbiter_of_three_fits_tables_and_cells() {
    let text = "cell three(in r[3]; out g[3]) {
        rules { for i in 0..3 { r[i] => g[i]+ } ; mk_exclhi(g[0], g[1], g[2]) }
        for i in 0..3 { env { *[ r[i]+; [g[i]]; { ~g[(i + 1) % 3] }; r[i]-; [~g[i]] ] } } }";
    let folder = Folder::with("three.qdi", text);
    proved(&folder, "three.qdi --target lut4");
    proved(&folder, &format!("three.qdi {}", small_cells()));
    folder.write(
        "chain.qdi",
        text.replace("g[1], g[2])", "g[1]) ; mk_exclhi(g[1], g[2])").replace("{ ~g[(i + 1) % 3] };", ""),
    );
    folder.line(&format!("map chain.qdi {}", small_cells())).exits(1).says("`g[0]`, `g[1]` and `g[2]`");
}

#[test]
fn the_rules_of_synth_fit_as_they_are_and_run_gives_the_values() {
    let folder = Folder::new();
    let adder = format!("{} --top adder<3>", project("circuits/compiled/adder.qdi"));
    for target in ["--target ice40".into(), small_cells()] {
        let rules = folder.line(&format!("synth {adder} {target} -o a.prs {PROVING}")).exits(0).json();
        let again = proved(&folder, &format!("a.prs --source A,B --sink R {target}"));
        assert!(!again["notes"].to_string().contains("split") && gates(&again) <= gates(&rules));
        folder
            .line(&format!("run {adder} {target} --send A=3,7 --send B=2,7 --expect R=5,6 {PROVING}"))
            .exits(0);
    }
}

#[test]
fn the_large_designs_fit_without_a_search() {
    let folder = Folder::new();
    for design in ["designs/router.qdi --top router<3>", "compiled/processor.qdi", "compiled/lazy_stack.qdi"]
    {
        for target in ["--target ice40".into(), small_cells()] {
            let line = format!("map {}/{design} {target} --timeout 0 --format json", project("circuits"));
            assert!(!folder.line(&line).exits(0).json()["notes"].to_string().contains("split"), "{line}");
        }
    }
}

#[test]
fn plain_verilog_points_to_the_targets_and_odd_flags_are_refused() {
    let folder = Folder::with("wide.qdi", WIDE_C);
    folder.line("map wide.qdi -o w.v").exits(0).says("for simulation and custom cells").says("`--target`");
    folder.line("map wide.qdi --target ecp9").exits(2).says("ice40");
    folder.line("map wide.qdi --target lut4 --cmos").exits(2);
    folder.line("map wide.qdi --target lut4 -o w.sp").exits(2).says("transistors of tables");
    folder.write("none.lib", "library (none) { cell (FILL) { area : 1; } }");
    folder.line("map wide.qdi --liberty none.lib").exits(2).says("no gate to map to in `none.lib`");
}
