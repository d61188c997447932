//! `timing` and `sim --sdf`, on delays whose margins can be worked out on paper.

use serde_json::{Value, json};

use super::*;

fn timing(folder: &Folder, flags: &str) -> Ran {
    folder.line(&format!("timing {BUFFER} --sdf buffer.sdf {flags}"))
}

fn margin(folder: &Folder, flags: &str) -> Value {
    timing(folder, &format!("--format json {flags}")).json()["margin"].clone()
}

#[test]
fn the_margin_is_that_of_the_tightest_branch() {
    // The feedback of `R_t` takes 50, against 45 to the sink and 30 back on `R_e`.
    let folder = examples();
    let report = timing(&folder, "--format json").exits(0).json();
    assert_eq!((&report["verdict"], &report["margin"]), (&json!("met"), &json!(1.5)));
    assert_eq!(report["tightest"][0]["path"], json!(["R_e"]));
    timing(&folder, "--margin 1.5").exits(0);
    timing(&folder, "--margin 1.6").exits(1).says("the feedback wire of `R_t` takes 50 ps");
    timing(&folder, "--margin 0.1").exits(2);
    assert_eq!(margin(&folder, "--env-delay 25"), json!(2.0));
}

#[test]
fn a_branch_counts_at_its_slowest_and_a_rival_at_its_fastest() {
    for (from, to, expected) in [
        ("t/C (50)", "t/C (10:50:60)", 1.25),
        ("t/C (50)", "t/C (50) (60)", 1.25),
        ("t/C (50)", "t/C (6e1::) ()", 1.25),
        ("t/B (30)", "t/B (15:30:40)", 1.2),
        ("t/C (50))", "t/C (50))) (INCREMENT (PORT t/C (10))", 1.25),
        ("(IOPATH A Y (100))", "(COND (B == 1'b1) && C (IOPATH (posedge A) Y (RETAIN (1)) (100)))", 1.5),
        ("1ps", "10 ns", 1.5),
    ] {
        assert_eq!(margin(&changed("buffer.sdf", from, to), ""), json!(expected), "{to}");
    }
}

#[test]
fn a_tie_is_a_violation() {
    timing(&changed("buffer.sdf", "t/C (50)", "t/C (75)"), "").exits(1);
}

#[test]
fn a_slowed_branch_is_caught_by_both() {
    let simulate = format!("sim {BUFFER} --sdf buffer.sdf --send L=1,0,1,1 --expect R=1,0,1,1");
    examples().line(&simulate).exits(0);
    for (from, to, node, reader) in
        [("t/C (50)", "t/C (900)", "R_t", "R_t"), ("f/B (40)", "f/B (900)", "R_e", "R_f")]
    {
        let folder = changed("buffer.sdf", from, to);
        let finding = &timing(&folder, "--format json").exits(1).json()["findings"][0];
        assert_eq!([&finding["kind"], &finding["node"], &finding["reader"]], ["timing", node, reader]);
    }
    let folder = changed("buffer.sdf", "t/C (50)", "t/C (900)");
    folder.write("report.json", folder.line(&format!("{simulate} --format json")).exits(1).stdout);
    folder.line("sim buffer.v --replay report.json").exits(1);
}

#[test]
fn wires_to_ports_and_from_reset_may_be_slow() {
    for (from, to) in [("R_f (45)", "R_f (9000)"), ("t/R (90)", "t/R (9000)"), ("L_e (40)", "L_e (9000)")] {
        let folder = changed("buffer.sdf", from, to);
        timing(&folder, "").exits(0);
        let report = folder
            .line(&format!("sim {BUFFER} --sdf buffer.sdf --send L=0,1,0 --expect R=0,1,0 --format json"));
        assert!(report.exits(0).json()["time"].as_u64().unwrap() > 9000, "{to}");
    }
}

#[test]
fn an_instant_gate_is_a_part_of_its_branch() {
    let folder = examples();
    let netlist = "module m(input a, output y, z);\n// This inverter should have a short delay\n\
        INV i(.A(a), .Y(n)); INV j(.A(a), .Y(z)); NAND2 g(.A(n), .B(z), .Y(y)); endmodule";
    let cell = |kind, name, delay| {
        format!("(CELL (CELLTYPE \"{kind}\") (INSTANCE {name}) (DELAY (ABSOLUTE (DEVICE ({delay})))))")
    };
    let wires = ["i.A", "j.A", "g.A", "g.B", "y", "z"].map(|pin| format!("(PORT {pin} (1))")).concat();
    let cells = [cell("INV", "i", 8), cell("INV", "j", 3), cell("NAND2", "g", 1)].concat();
    folder.write("m.v", netlist);
    folder.write(
        "m.sdf",
        format!("(DELAYFILE (CELL (CELLTYPE \"m\") (INSTANCE) (DELAY (ABSOLUTE {wires}))) {cells})"),
    );
    let report = folder
        .line("timing m.v --liberty cells.lib --sdf m.sdf --inputs settled --format json")
        .exits(1)
        .json();
    assert_eq!(report["margin"], 0.5);
    folder.write("m.v", netlist.replace(".B(z)", ".B(a)"));
    folder
        .line("timing m.v --liberty cells.lib --sdf m.sdf --inputs settled")
        .exits(1)
        .says("`y` can glitch");
}

/// The table `g` on the `nets`, whose first pin has a slow wire. The net `n` is the instant inverse of `a`.
fn one_table(table: &str, nets: &[&str]) -> Folder {
    let kind = format!("LUT{}", nets.len());
    let pins: String = nets.iter().enumerate().map(|(pin, net)| format!(".I{pin}({net}), ")).collect();
    let inverter = if nets.contains(&"n") { "(* qdi_instant *) INV i(.I(a), .O(n));" } else { "" };
    let inputs = if nets.contains(&"c") { "a, b, c" } else { "a, b" };
    let netlist = format!(
        "module m(input {inputs}, output y); {inverter} {kind} #(.INIT({table})) g({pins}.O(y)); endmodule"
    );
    let folder = Folder::with("m.v", netlist);
    let fast = ["g.I1", "g.I2", "g.I3", "i.I", "y"].map(|pin| format!("(PORT {pin} (1))")).concat();
    let cell = |kind: &str, instance, delays: &str| {
        format!("(CELL (CELLTYPE \"{kind}\") (INSTANCE {instance}) (DELAY (ABSOLUTE {delays})))")
    };
    let wires = cell("m", "", &format!("(PORT g.I0 (500)) {fast}"));
    let cells = [kind.as_str(), "INV"].map(|kind| cell(kind, "*", "(DEVICE (10))")).concat();
    folder.write("m.sdf", format!("(DELAYFILE (TIMESCALE 1ps) {wires} {cells})"));
    folder
}

#[test]
fn a_node_that_reaches_a_gate_twice_must_not_glitch_it() {
    let timing =
        |table, nets: &[&str]| one_table(table, nets).line("timing m.v --sdf m.sdf --inputs settled");
    // The multiplexer `a & b | n & c` glitches, unless it also has the product `b & c`.
    timing("16'heca0", &["a", "n", "b", "c"]).exits(1).says("a change of `a` reaches one pin as `n`");
    timing("16'hfca0", &["a", "n", "b", "c"]).exits(0);
    // So does `a ? b : a`, but no gate does whose tied pins pull the same way.
    timing("8'he4", &["a", "a", "b"]).exits(1).says("can glitch");
    timing("8'h01", &["a", "a", "b"]).exits(0);
}

#[test]
fn an_env_orders_its_inputs_only_where_it_does_not_wait_for_the_circuit() {
    let timing = |steps: &str| {
        let folder = one_table("4'he", &["a", "b"]);
        folder.write("env.qdi", format!("env {{ *[ {steps} ] }}"));
        folder.line("timing m.v --sdf m.sdf --env env.qdi")
    };
    timing("a+; [y]; a-; [~y]; b+; [y]; b-; [~y]").exits(0).says("sampled runs");
    timing("b+; [y]; a+; b-; a-; [~y]").exits(1).says("the wire from `a`");
    // This second wait is over before it starts.
    timing("b+; [y]; a+; [y]; b-; a-; [~y]").exits(1).says("the wire from `a`");
}

#[test]
fn the_rails_that_an_env_sends_are_no_rivals() {
    let folder = one_table("4'h1", &["a", "b"]);
    folder.write(
        "m.v",
        "module m(input L_t, L_f, output L_e); LUT2 #(.INIT(1)) g(.I0(L_t), .I1(L_f), .O(L_e)); endmodule",
    );
    folder.write("m.sdf", folder.read("m.sdf").replace("PORT y", "PORT L_e"));
    folder.write("env.qdi", "env { *[ L!true; L!false ] }");
    folder.line("timing m.v --sdf m.sdf --env env.qdi").exits(0);
}

#[test]
fn a_graph_says_which_inputs_follow_one_another() {
    let folder = one_table("4'h4", &["a", "b"]);
    let graph = |arcs: &str| {
        format!(
            ".model m\n.inputs a b\n.outputs y\n.graph\n{}\n.marking {{<y-,a+>}}\n.end\n",
            arcs.replace(", ", "\n")
        )
    };
    folder.write("m.g", graph("a+ b+, b+ a-, a- y+, y+ b-, b- y-, y- a+"));
    folder.line("check m.v --spec m.g").exits(0);
    folder.line("timing m.v --sdf m.sdf --spec m.g").exits(1).says("a rival path through `b`");
    folder.line("timing m.v --sdf m.sdf").exits(0).says("give `--env` or `--spec`");
    let folder = one_table("4'he", &["a", "b"]);
    folder.write("m.g", graph("a+ y+/1, y+/1 a-, a- y-/1, y-/1 b+, b+ y+, y+ b-, b- y-, y- a+"));
    folder.line("timing m.v --sdf m.sdf --spec m.g").exits(0);
}

#[test]
fn an_sdf_that_does_not_cover_the_netlist_is_never_a_pass() {
    for (from, to, place, cause) in [
        ("(INTERCONNECT t/Y t/C (50))", "", "buffer.v:3:", "no delay for the wire to `t/C`"),
        ("t/C (50)", "t/C ()", "buffer.v:3:", "no delay for the wire to `t/C`"),
        ("(INTERCONNECT t/Y R_t (45))", "", "buffer.v:2:", "the port `R_t`"),
        ("(IOPATH B Y (60) (40))", "", "buffer.v:5:", "the path from `B` to `Y` of `e`"),
        ("t/Y e/A", "f/Y e/A", "buffer.sdf:12:", "`f/Y` does not drive `e/A`"),
        ("INSTANCE e", "INSTANCE other", "buffer.sdf:20:", "no instance `other`"),
        ("\"NOR2\"", "\"NAND2\"", "buffer.sdf:20:", "is a `NOR2`"),
        ("t/C (50)", "t/C (fast)", "buffer.sdf:11:", "not a number"),
        ("t/C (50)", "t/C (1e30)", "buffer.sdf:11:", "longer than"),
        ("1ps", "1 pc", "buffer.sdf:2:", "a time such as"),
        ("(40))))))", "(40))))", "buffer.sdf:", "the end of the file"),
    ] {
        let folder = changed("buffer.sdf", from, to);
        timing(&folder, "").exits(2).says(place).says(cause);
        folder.line(&format!("sim {BUFFER} --sdf buffer.sdf")).exits(2).says(cause);
    }
    let folder = examples();
    folder
        .qdi(&["timing", &project("circuits/buffer.prs"), "--sdf", "buffer.sdf"])
        .exits(2)
        .says("is no netlist");
}

#[test]
fn wires_that_take_no_time_are_met_with_a_note() {
    let folder = examples();
    let ideal = |line: &str| match line.split_once("INTERCONNECT ") {
        Some((_, wire)) => format!(
            "(INTERCONNECT {} (0){}",
            wire.split(" (").next().unwrap(),
            &wire[wire.find(')').unwrap() + 1..]
        ),
        None => line.to_owned(),
    };
    folder.write("buffer.sdf", Vec::from_iter(folder.read("buffer.sdf").lines().map(ideal)).join("\n"));
    timing(&folder, "").exits(0).says("as before a layout");
    assert_eq!(margin(&folder, ""), Value::Null);
}

#[test]
fn a_module_of_one_gate_is_a_cell() {
    let folder = examples();
    let cells = "module MAJR(input A, B, C, R, output Y); assign Y = ~R & (A & B | C & (A | B)); endmodule\n\
        module NOR2(input A, B, output Y); assign Y = ~(A | B); endmodule\n";
    folder.write("buffer.v", folder.read("buffer.v") + cells);
    let report =
        folder.line("timing buffer.v --source L --sink R --sdf buffer.sdf --format json").exits(0).json();
    assert_eq!(report["margin"], 1.5);
}

#[test]
fn a_global_buffer_is_a_part_of_its_wire() {
    let buffered = "SB_GB g(.USER_SIGNAL_TO_GLOBAL_BUFFER(R_t), .GLOBAL_BUFFER_OUTPUT(back));\n MAJR t (.A(L_t), .B(R_e), .C(back)";
    let folder = changed("buffer.v", "MAJR t (.A(L_t), .B(R_e), .C(R_t)", buffered);
    let wires = "t/Y g/USER_SIGNAL_TO_GLOBAL_BUFFER (10)) (INTERCONNECT g/GLOBAL_BUFFER_OUTPUT t/C (20)";
    let cell = "(CELL (CELLTYPE \"SB_GB\") (INSTANCE g) (DELAY (ABSOLUTE (DEVICE (30))))) (CELL";
    folder.write(
        "buffer.sdf",
        folder.read("buffer.sdf").replace("t/Y t/C (50)", wires).replacen("(CELL", cell, 1),
    );
    folder.line(&format!("check {BUFFER}")).exits(0);
    assert_eq!(margin(&folder, ""), json!(1.25));
}
