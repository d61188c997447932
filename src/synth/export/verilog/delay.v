// Follows its input after 100 to 200 ps; with +seed=S on the simulator's command line, after up to 3.3 ns.
// A shorter pulse is lost. No two delays are quite the same, so cross-coupled gates break a tie.
`timescale 1ns / 1fs
`ifndef QDI_DELAY
`define QDI_DELAY
module qdi_delay (input wire a, output wire y);
`ifdef VERILATOR
  assign y = a;
`else
  reg state;
  integer seed, spread;
  assign y = state;
  initial begin
    seed = 0;
    spread = $value$plusargs("seed=%d", seed) ? 6 : 1;
    seed = seed * 1103515245 + $random;
    forever begin
      wait (a !== state);
      #(0.1 * (1 << ({$random(seed)} >> 16) % spread) + 0.000001 * (({$random(seed)} >> 8) % 100000));
      state = a;
    end
  end
`endif
endmodule
`endif
