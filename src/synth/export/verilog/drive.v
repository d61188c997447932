// Drives N nodes from their guards. A node holds its value while neither guard is true, and is X while
// both are. One node fires at a time, which is what arbitrates when the guards exclude one another.
// A firing takes 100 ps; with RANDOM, or +seed=S on the simulator's command line, a random time up to 3.2 ns.
// With INSTANT it takes none.
`ifndef QDI_DRIVE
`define QDI_DRIVE
`ifdef SYNTHESIS
  `define QDI_UNTIMED
`elsif VERILATOR
  `define QDI_UNTIMED
`endif
module qdi_drive #(parameter N = 1, HOLDS = 1, RANDOM = 0, INSTANT = 0, parameter [N-1:0] INIT = {N{1'bx}}) (
  input wire [N-1:0] up,
  input wire [N-1:0] down,
  output wire [N-1:0] y
);
`ifdef QDI_UNTIMED
  genvar i;
  generate
    for (i = 0; i < N; i = i + 1) begin : node
      if (HOLDS != 0) begin : latch
        reg state;
        initial state = INIT[i];
        always @* if (up[i] | down[i]) state = up[i];
        assign y[i] = state;
      end else begin : gate
        assign y[i] = up[i];
      end
    end
  endgenerate
`else
  reg [N-1:0] state = INIT;
  wire [N-1:0] next = (up | state & ~down) ^ (up & down & {N{1'bx}});
  integer seed, spread, pick;
  assign y = INSTANT != 0 && ^up !== 1'bx ? up : state;
  initial begin
    seed = 0;
    spread = $value$plusargs("seed=%d", seed) || RANDOM ? 6 : 1;
    seed = seed * 1103515245 + $random;
    // A start value stands until the guards are known.
    if (^INIT !== 1'bx) wait (^{up, down} !== 1'bx);
    forever begin
      wait (next !== state);
      #(0.1 * (1 << ({$random(seed)} >> 16) % spread));
      pick = ({$random(seed)} >> 16) % N;
      repeat (N) if (next[pick] === state[pick]) pick = (pick + 1) % N;
      state[pick] = next[pick];
    end
  end
`endif
endmodule
`endif
