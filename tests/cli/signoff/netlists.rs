//! Verilog and JSON as inputs of `check`, `sim` and `forks`.

use super::*;

const C_ELEMENT_ENV: &str = "env { *[ a+, b+; [y]; a-, b-; [~y] ] }";

#[test]
fn a_netlist_is_an_input_like_any_other() {
    let folder = examples();
    folder.line(&format!("check {BUFFER}")).exits(0).says("proved");
    folder.line("check buffer.v --liberty cells.lib").exits(3).says("--source L");
    folder.line("sim buffer.v --liberty cells.lib --send L=1,0,1 --expect R=1,0,1").exits(0);
    folder.line(&format!("forks {BUFFER}")).exits(0).says("branches");
    folder.write("bench.qdi", "env { var x: bool  *[ L!true; R?x; { x } ] }");
    folder.line("check buffer.v --liberty cells.lib --env bench.qdi").exits(0);
}

#[test]
fn a_finding_points_at_its_cell() {
    let folder = changed("buffer.v", ".C(R_f), .R(Reset)", ".C(R_f), .R(1'b0)");
    let finding = &folder.line(&format!("check {BUFFER} --format json")).exits(1).json()["findings"][0];
    assert_eq!(
        (&finding["kind"], &finding["node"], &finding["line"]),
        (&"uninitialized".into(), &"R_f".into(), &4.into())
    );
}

#[test]
fn only_the_sound_ways_to_build_a_c_element_are_proved() {
    let check = |body: &str| {
        let folder = examples();
        folder.write("c.v", format!("module c(input a, b, output y);\n{body}\nendmodule"));
        folder.write("env.qdi", C_ELEMENT_ENV);
        folder.line("check c.v --liberty cells.lib --env env.qdi --init y=0")
    };
    check("MAJR g(.A(a), .B(b), .C(y), .R(1'b0), .Y(y));").exits(0);
    check("assign #1 y = a & b | y & (a | b);").exits(0).says("each `assign` is built as one gate");
    check("assign y = a ^ b ? y : a;").exits(0);
    check("LUT3 #(.INIT(8'he8)) g(.I0(a), .I1(b), .I2(y), .O(y));").exits(0);
    check("\\$lut #(.LUT(8'b1110_1000), .WIDTH(3)) g(.A({y, b, a}), .Y(y));").exits(0);
    check("assign y = 8'he8 >> {y, b, a};").exits(0);
    check("nand (p, a, b), (q, a, y), (r, b, y); nand #(1, 2) g(y, p, q, r);").exits(1).says("unstable");
    check("and (s, a, b); nor (r, a, b); nor (y, r, n); nor (n, s, y);").exits(1).says("unstable");
}

#[test]
fn modules_parameters_and_vectors_are_flattened() {
    let text = "`timescale 1ns/1ps\n`define WIDE 2\n\
        module stage #(parameter TABLE = 0) (r, a, e, y);\n input r, e; input [0:1] a; output [`WIDE-1:0] y;\n\
        `ifdef NEVER\n nonsense\n`else\n\
        SB_LUT4 #(.LUT_INIT(TABLE)) t(.I0(a[0]), .I1(e), .I2(y[1]), .I3(r), .O(y[1])),\n\
          f(.I0(a[1]), .I1(e), .I2(y[0]), .I3(r), .O(y[0]));\n`endif\nendmodule\n\
        module top(input wire rst, L_d_0_t, L_d_0_f, R_e, output L_e, output [0:0] R_t, R_f);\n\
        stage #(16'h00e8) \\s[0] (rst, {L_d_0_t, L_d_0_f}, R_e, {R_t, R_f});\n\
        (* keep *) assign L_e = ~|{R_t, R_f};\nendmodule";
    on_verilog(text, "check --source L --sink R").exits(0);
    on_verilog(text, "sim --send L=1,0,0 --expect R=1,0,0").exits(0);
}

#[test]
fn an_output_that_nothing_reads_is_no_hazard() {
    let folder =
        changed("cells.lib", "area : 7;", "pin (S) { direction : output; function : \"A ^ B ^ C\"; }");
    folder.write("buffer.v", folder.read("buffer.v").replace(".Y(R_t)", ".Y(R_t), .S(spare)"));
    folder.line(&format!("check {BUFFER}")).exits(0);
}

#[test]
fn a_gate_that_inverts_itself_oscillates() {
    on_verilog("module o(input Reset, output y); NOR2 g(.A(Reset), .B(y), .Y(y)); endmodule", "check")
        .exits(0);
}

#[test]
fn what_is_no_netlist_gets_its_place_and_cause() {
    for (body, cause) in [
        ("always @(*) y = a;", "yosys -p 'read_verilog"),
        ("assign y = a + a;", "yosys -p 'read_verilog"),
        ("assign y = a == a;", "yosys -p 'read_verilog"),
        ("SB_DFF d(.C(a), .D(a), .Q(y));", "is a clocked cell"),
        ("INV g(.A(a), .Y(y)), h(.A(a), .Y(y));", "`y` is driven here, and on line 2"),
        ("INV g(.A(y), .Y(a));", "the input `a` is driven"),
        ("NOR2 g(.A(a), .B(typo), .Y(y));", "reads `typo`, which nothing drives"),
        ("NOR2 g(.A(a), .Y(y));", "nothing drives the pin `B`"),
        ("NOR2 g(.A(a), .C(a), .Y(y));", "has no pin `C`"),
        ("NOR3 g(.A(a), .Y(y));", "did you mean `NOR2`"),
        ("INV g(y, a);", "connect them by name"),
        ("INV g(.A({a, a}), .Y(y));", "is given 2 bits"),
        ("wire [1:0] w; INV g(.A(w[2]), .Y(y));", "has no bit 2"),
        ("assign y = a ? a : 1'bz;", "`x` or `z`"),
        ("INV g(.A(a), .Y(y)) INV h();", "expected `;`"),
        ("m again(a, y);", "contains itself"),
        ("wire [99999999:0] w;", "--max-size"),
        ("/* open", "never closed"),
    ] {
        on_verilog(&format!("module m(input a, output y);\n{body}\nendmodule\n"), "check")
            .exits(2)
            .says("n.v:2:")
            .says(cause);
    }
}

#[test]
fn broken_json_gets_its_place_and_cause() {
    let cell = |cell: &str| format!("{{\"modules\": {{\"m\": {{\n\"cells\": {{\"g\":\n{cell}}}}}}}}}");
    for (text, place, cause) in [
        (cell(r#"{"connections": {}}"#), "n.json:3:", "missing field `type`"),
        (cell(r#"{"type": "$_NOT_", "connections": {"A": [-1]}}"#), "n.json:3:", "a bit is the number"),
        (cell(r#"{"type": "$add", "connections": {"A": [2]}}"#), "n.json:2:", "techmap"),
        (cell(r#"{"type": "$_DFF_P_", "connections": {"C": [2]}}"#), "n.json:2:", "clocked"),
        ("{\"modules\": {\n\"m\": {".into(), "n.json:2:", "ends too early"),
        ("{\"verdict\": \"proved\"}".into(), "n.json:1:", "qdi report"),
    ] {
        Folder::with("n.json", text).line("check n.json").exits(2).says(place).says(cause);
    }
}

#[test]
fn our_own_netlists_read_back() {
    for design in ["mutex.prs", "celement.prs", "qelement.prs"] {
        let folder = Folder::new();
        let original =
            folder.qdi(&["check", &project(&format!("circuits/{design}")), "--format", "json"]).json();
        for netlist in ["n.v", "n.json"] {
            folder.qdi(&["map", &project(&format!("circuits/{design}")), "-o", netlist]).exits(0);
            let read = folder.qdi(&["check", netlist, "--format", "json"]).exits(0).json();
            assert_eq!(read["states"], original["states"], "{design} as {netlist}");
        }
    }
}

fn with_clients(body: &str) -> Ran {
    let folder = examples();
    folder.write("m.v", format!("module m(input r1, r2, output g1, g2);\n{body}\nendmodule"));
    folder.write("env.qdi", "env { *[ r1+; [g1]; { ~g2 }; r1-; [~g1] ] || *[ r2+; [g2]; r2-; [~g2] ] }");
    folder.line("check m.v --liberty cells.lib --env env.qdi")
}

#[test]
fn a_mutex_is_recognized_and_listed() {
    const NANDS: &str = "NAND2 a(.A(r1), .B(y), .Y(x)), b(.A(r2), .B(x), .Y(y));";
    with_clients("MUTEX me(.r1(r1), .g1(g1), .r2(r2), .g2(g2));").exits(0).says("taken to be a mutex");
    let tables = "LUT2 #(.INIT(2)) a(.I0(r1), .I1(g2), .O(g1)), b(.I0(r2), .I1(g1), .O(g2));";
    with_clients(&format!("(* qdi_arbiter *) {tables}")).exits(0).says("look-up tables, and has no filter");
    let filters = "NOR2 c(.A(x), .B(x), .Y(g1)), d(.A(y), .B(y), .Y(g2));";
    with_clients(&format!("{NANDS} {filters}")).exits(0).says("must filter");
    with_clients("assign g1 = r1 & ~g2; buf (g2, r2);").exits(1);
}

#[test]
fn a_proof_does_not_rest_on_a_guessed_mutex() {
    const NANDS: &str = "NAND2 a(.A(r1), .B(y), .Y(x)), b(.A(r2), .B(x), .Y(y));";
    const INVERTERS: &str = "INV c(.A(x), .Y(g1)), d(.A(y), .Y(g2));";
    for gates in [
        "LUT2 #(.INIT(2)) a(.I0(r1), .I1(g2), .O(g1)), b(.I0(r2), .I1(g1), .O(g2));".to_owned(),
        format!("{NANDS} {INVERTERS}"),
        // Pins in parallel move the threshold the wrong way.
        format!("{NANDS} NAND2 c(.A(x), .B(x), .Y(g1)), d(.A(y), .B(y), .Y(g2));"),
    ] {
        with_clients(&gates).exits(3).says("guessed to be mutexes").says("qdi_arbiter");
    }
    with_clients(&format!("(* qdi_arbiter *) {NANDS} (* qdi_instant *) {INVERTERS}")).exits(0);
}

#[test]
fn a_pair_that_never_races_needs_no_guess() {
    let folder =
        Folder::with("m.v", "module m(input a, b, output x, y); nand (x, a, y), (y, b, x); endmodule");
    folder.write("env.qdi", "env { *[ a+; [~x]; a-; [x]; b+; [~y]; b-; [y] ] }");
    assert!(!folder.line("check m.v --env env.qdi").exits(0).stdout.contains("mutex"));
}

#[test]
fn a_latch_is_no_mutex() {
    let folder = examples();
    folder.write("m.v", "module m(input s, r, output q, n); nor (q, r, n), (n, s, q);\n// signal values at the initial state:\n// !q n\nendmodule");
    folder.write("env.qdi", "env { *[ s+, r+; [~q & ~n]; s-, r-; [q | n] ] }");
    let ran = folder.line("check m.v --env env.qdi").exits(1).says("unstable");
    assert!(!ran.stdout.contains("mutex"), "{}", ran.stdout);
}

#[test]
fn a_netlist_of_workcraft_is_held_to_its_graph() {
    let folder = Folder::with(
        "cells.genlib",
        "GATE INV 8 ON=!I;\nGATE C2 20 Q=A*B+Q*(A+B);\nGATE AND2 16 O=A*B;\nGATE OR2 16 O=A+B;",
    );
    let graph = ".model m\n.inputs a b\n.outputs x y z\n.graph\nb+ z+\nz+ a+\na+ x+\nx+ b-\nb- y+ z-\ny+ a-\nz- a-\na- x- y-\nx- b+\ny- b+\n.marking {<x-,b+> <y-,b+>}\n.end\n";
    folder.write("m.g", graph);
    let netlist = "module m (a, b, x, y, z);\n input a, b;\n output x, y, z;\n wire _U1_ON;\n\
        // This inverter should have a short delay\n INV _U1 (.ON(_U1_ON), .I(b));\n\
        AND2 _U2 (.O(y), .A(a), .B(_U1_ON));\n C2 _U3 (.Q(x), .A(a), .B(b));\n assign #1 z = b | b;\n\n\
        // signal values at the initial state:\n // !a !b _U1_ON !x !y !z\nendmodule\n";
    let check = |text: String| {
        folder.write("m.v", text);
        folder.line("check m.v --genlib cells.genlib --spec m.g")
    };
    check(netlist.into()).exits(0).says("_U1_ON");
    check(netlist.replace("// This inverter should have a short delay", "")).exits(1);
    check(netlist.replace("C2 _U3 (.Q", "OR2 _U3 (.O")).exits(1);
    check(netlist.replace("!x !y", "!x !w")).exits(2).says("`w`, which is no net");
}

#[test]
fn a_filter_that_interlocks_is_no_second_mutex() {
    let gates = "nand (x, r1, y), (y, r2, x); nor (g1, x, x, g2), (g2, y, y, g1);";
    let ran = with_clients(gates).exits(0).says("must filter metastability: `x` with `y`");
    assert!(!ran.stdout.contains("`g1`"), "{}", ran.stdout);
}

#[test]
fn a_mapped_design_comes_back_with_its_channels() {
    let folder = examples();
    let fifo = project("circuits/fifo.qdi");
    for target in ["lut4", "ice40"] {
        folder.qdi(&["map", &fifo, "--top", "fifo<1,2>", "--target", target, "-o", "n.v"]).exits(0);
        folder.line("check n.v").exits(0);
        folder.line("sim n.v --send L=3,0,2 --expect R=3,0,2").exits(0);
    }
    folder
        .qdi(&["check", &fifo, "--top", "fifo<1,2>", "--liberty", "cells.lib"])
        .exits(0)
        .says("are not used");
}

#[test]
fn supplies_fillers_and_ties_are_folded_away() {
    let text = "module m(vdd, gnd, VPWR, VGND, a, y, one, copy);\n\
        input vdd, gnd, a; inout VPWR, VGND; output y, one, copy; wire vdd = 1'b1; wire gnd = 1'b0;\n\
        FILL f1(.vdd(vdd), .gnd(gnd)); TAP t(); VCC tie(.P(high));\n\
        NAND2 g(.A(a), .B(high), .Y(n), .VPWR(VPWR), .VGND(VGND)); NOR2 h(.A(n), .B(VGND), .Y(y));\n\
        NAND2 k(.A(a), .B(gnd), .Y(one)); assign copy = y;\nendmodule";
    let folder = examples();
    folder.write("n.v", text);
    folder.write("env.qdi", "env { *[ a+; [copy & one]; a-; [~y] ] }");
    let ran = folder.line("check n.v --liberty cells.lib --env env.qdi").exits(0);
    assert_eq!(ran.stderr, "");
}
