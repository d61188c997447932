//! What Yosys and nextpnr really write.

use super::*;

const TABLES: &str = "(* qdi_interface = \"names L_t=L.t; resets clear=1; starts R_e=1; \
      source L unsigned L_e=1 L_f,L_t; sink R unsigned R_e=1 R_f,R_t\" *)\n\
    module top(input clear, L_t, L_f, R_e, output L_e, R_t, R_f);\n\
    (* keep *) SB_LUT4 #(.LUT_INIT(16'h00e8)) t(.I0(L_t), .I1(R_e), .I2(R_t), .I3(clear), .O(R_t));\n\
    (* keep *) SB_LUT4 #(.LUT_INIT(16'h00e8)) f(.I0(L_f), .I1(R_e), .I2(R_f), .I3(clear), .O(R_f));\n\
    (* keep *) SB_LUT4 #(.LUT_INIT(16'h1100)) e(.I0(R_t), .I1(R_f), .I2(1'b0), .I3(1'b1), .O(L_e));\nendmodule\n";

#[test]
fn a_routed_netlist_needs_no_flags() {
    if !has_tool("yosys") || !has_tool("nextpnr-ice40") {
        return;
    }
    let folder = Folder::with("d.v", TABLES);
    folder
        .run("yosys", &["-q", "-p", "read_verilog d.v; synth_ice40 -top top -json d.json; write_verilog s.v"])
        .exits(0);
    let place =
        "--hx1k --package tq144 --json d.json --ignore-loops --seed 1 --write routed.json --sdf d.sdf";
    folder.run("nextpnr-ice40", &Vec::from_iter(place.split(' '))).exits(0);
    for netlist in ["d.v", "s.v", "d.json", "routed.json"] {
        folder.line(&format!("check {netlist}")).exits(0).says("clear=1");
    }
    folder.line("timing routed.json --sdf d.sdf").exits(0).says("timing met");
    folder.line("sim routed.json --sdf d.sdf --send L=1,0,1 --expect R=1,0,1").exits(0);
    folder.line("timing d.json --sdf d.sdf").exits(2).says("is not of d.json");
}

#[test]
fn the_command_that_an_error_gives_makes_a_netlist() {
    if !has_tool("yosys") {
        return;
    }
    let folder =
        Folder::with("n.v", "module n(input [1:0] a, output reg y); always @* y = a == 3; endmodule");
    let refusal = folder.line("check n.v").exits(2).stderr;
    let command = refusal.split('`').find(|part| part.starts_with("yosys")).unwrap();
    folder.run("sh", &["-c", command]).exits(0);
    folder.write("env.qdi", "env { *[ a[0]+, a[1]+; [y]; a[1]-; [~y]; a[0]- ] }");
    folder.line("check n.json --env env.qdi").exits(0);
}
