// Bridges between clocked valid/ready logic and a four-phase dual-rail channel with an enable.
//
// A word moves on a rising edge of `clk` at which `valid` and `ready` are both high. Each wire that comes from the
// channel passes SYNC flip-flops, at least two, and each wire that goes to it comes straight from one, so it never
// glitches. `Reset` is the channel's own, active high. Release it in step with `clk`.

// Sends each word of `data` on the channel R.
module qdi_from_clocked #(parameter WIDTH = 8, SYNC = 2) (
  input wire clk,
  input wire Reset,
  input wire valid,
  output wire ready,
  input wire [WIDTH-1:0] data,
  output reg [WIDTH-1:0] R_t,
  output reg [WIDTH-1:0] R_f,
  input wire R_e
);
  (* async_reg = "true" *) reg [SYNC-1:0] enables;
  wire enabled = enables[SYNC-1];
  wire sending = R_t[0] | R_f[0];

  assign ready = enabled & ~sending;

  always @(posedge clk or posedge Reset)
    if (Reset) begin
      enables <= {SYNC{1'b0}};
      R_t <= {WIDTH{1'b0}};
      R_f <= {WIDTH{1'b0}};
    end else begin
      enables <= {enables[SYNC-2:0], R_e};
      if (valid & ready) begin
        R_t <= data;
        R_f <= ~data;
      end else if (!enabled) begin
        R_t <= {WIDTH{1'b0}};
        R_f <= {WIDTH{1'b0}};
      end
    end
endmodule

// Offers each word of the channel L as `data`.
module qdi_to_clocked #(parameter WIDTH = 8, SYNC = 2) (
  input wire clk,
  input wire Reset,
  input wire [WIDTH-1:0] L_t,
  input wire [WIDTH-1:0] L_f,
  output reg L_e,
  output reg valid,
  input wire ready,
  output reg [WIDTH-1:0] data
);
  // Each bit has its own synchronizer, so the rails may come in any order. By the time that all bits show as
  // present, the rails have stood still for a whole cycle, and they stay until the acknowledge.
  (* async_reg = "true" *) reg [SYNC*WIDTH-1:0] stages;
  wire [WIDTH-1:0] present = stages[SYNC*WIDTH-1:(SYNC-1)*WIDTH];
  wire takes = L_e & (&present) & (~valid | ready);

  always @(posedge clk or posedge Reset)
    if (Reset) begin
      stages <= {SYNC*WIDTH{1'b0}};
      L_e <= 1'b1;
      valid <= 1'b0;
    end else begin
      stages <= {stages[(SYNC-1)*WIDTH-1:0], L_t | L_f};
      valid <= takes | valid & ~ready;
      if (takes) L_e <= 1'b0;
      else if (~|present) L_e <= 1'b1;
    end

  always @(posedge clk)
    if (takes) data <= L_t;
endmodule
