//! The bridges of cells/bridges.v, around a mapped FIFO and between two unrelated clocks.

use super::*;

const BENCH: &str = r#"`timescale 1ns / 1ps
module bench;
  parameter WORDS = 60, SEND = 1.3, TAKE = 3.7;
  reg send_clk = 0, take_clk = 0, Reset = 1, offered = 0, wanted = 0;
  reg [7:0] sent = 0, taken = 0;
  wire [1:0] L_t, L_f, R_t, R_f, data;
  wire L_e, R_e, accepted, valid;
  function [1:0] word(input [7:0] count); word = count ^ count >> 2 ^ count >> 3; endfunction
  always #(SEND) send_clk = ~send_clk;
  always #(TAKE) take_clk = ~take_clk;
  qdi_from_clocked #(.WIDTH(2)) in (send_clk, Reset, offered, accepted, word(sent), L_t, L_f, L_e);
  fifo_2_2 fifo (L_f[0], L_t[0], L_f[1], L_t[1], L_e, R_f[0], R_t[0], R_f[1], R_t[1], R_e, Reset);
  qdi_to_clocked #(.WIDTH(2), .SYNC(3)) out (take_clk, Reset, R_t, R_f, R_e, valid, wanted, data);
  always @(posedge send_clk) begin
    if (offered & accepted) sent <= sent + 1;
    offered <= offered & ~accepted | sent + (offered & accepted) < WORDS & $random;
  end
  always @(posedge take_clk) begin
    wanted <= $random % 5 == 0;
    if (valid & wanted) begin
      if (data !== word(taken)) $fatal(1, "word %0d is %b", taken, data);
      taken <= taken + 1;
    end
  end
  initial begin
    #50 Reset = 0;
    #20000 $display("sent %0d, taken %0d", sent, taken);
    $finish;
  end
endmodule
"#;

#[test]
fn every_word_crosses_once_and_in_order() {
    if !has_tool("iverilog") {
        return;
    }
    let folder = Folder::with("bench.v", BENCH);
    folder
        .qdi(&["map", &project("circuits/fifo.qdi"), "--top", "fifo<2,2>", "--timeout", "0", "-o", "fifo.v"])
        .exits(0);
    for periods in [["-Pbench.SEND=0.3", "-Pbench.TAKE=3.7"], ["-Pbench.SEND=4.1", "-Pbench.TAKE=0.2"]] {
        let files = ["-g2012", "-o", "bench", "bench.v", "fifo.v", &project("cells/bridges.v")];
        folder.run("iverilog", &[&periods[..], &files].concat()).exits(0);
        for seed in ["+seed=1", "+seed=2"] {
            folder.run("vvp", &["-n", "bench", seed]).exits(0).says("sent 60, taken 60");
        }
    }
}

#[test]
fn the_bridges_synthesize_and_pass_the_linter() {
    let (folder, bridges) = (Folder::new(), project("cells/bridges.v"));
    for top in ["qdi_from_clocked", "qdi_to_clocked"] {
        if has_tool("yosys") {
            folder
                .run("yosys", &["-q", "-p", &format!("synth -top {top}; check -assert"), &bridges])
                .exits(0);
        }
        if has_tool("verilator") {
            folder
                .run(
                    "verilator",
                    &["--lint-only", "-Wall", "-Wno-DECLFILENAME", "--top-module", top, &bridges],
                )
                .exits(0);
        }
    }
}
