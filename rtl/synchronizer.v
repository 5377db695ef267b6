// Two flip-flops for each bit that comes from another clock, or from none.
// The bits must be unrelated, or change one at a time.
`default_nettype none
module synchronizer #(
    parameter WIDTH = 1
) (
    input  wire             clk,
    input  wire [WIDTH-1:0] in,
    output reg  [WIDTH-1:0] out = 0
);
    reg [WIDTH-1:0] unsettled = 0;
    always @(posedge clk) {out, unsettled} <= {unsettled, in};
endmodule
