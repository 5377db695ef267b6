// Block memory. `out` follows a clock after `read`, and then holds.
// A word that is read as it is written is undefined.
`default_nettype none
module ram #(
    parameter WIDTH = 32,
    parameter DEPTH = 256
) (
    input  wire                     write_clk,
    input  wire                     write,
    input  wire [$clog2(DEPTH)-1:0] write_at,
    input  wire [        WIDTH-1:0] in,
    input  wire                     read_clk,
    input  wire                     read,
    input  wire [$clog2(DEPTH)-1:0] read_at,
    output reg  [        WIDTH-1:0] out
);
    (* no_rw_check *) reg [WIDTH-1:0] words[0:DEPTH-1];
    always @(posedge write_clk) if (write) words[write_at] <= in;
    always @(posedge read_clk) if (read) out <= words[read_at];
endmodule
