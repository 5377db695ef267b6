// The iCE40 top level as Verilator needs it: ports with one direction, and no real PLL.
`default_nettype none
module bench (
    input  wire        clk,
    input  wire        reset_n,
    input  wire        sck,
    input  wire        cs_n,
    input  wire        mosi,
    output wire        miso,
    output wire        ready,
    input  wire        trigger,
    input  wire        encoder,
    output wire [31:0] pins,
    input  wire [63:0] adc,
    input  wire [ 7:0] enable_in,
    output wire [ 7:0] enable_out,
    output wire        cooler,
    input  wire        usb_clk,
    input  wire        usb_txe_n,
    output wire        usb_wr_n,
    output wire [ 7:0] usb_data
);
    tri1 miso_pad;
    wire [31:0] pin_pads;
    wire [63:0] adc_pads = adc;
    assign {miso, pins} = {miso_pad, pin_pads};
    top top (.oscillator(clk), .miso(miso_pad), .pins(pin_pads), .adc(adc_pads), .*);
endmodule

module SB_PLL40_CORE #(
    parameter FEEDBACK_PATH = "", DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0
) (
    input  wire REFERENCECLK, RESETB, BYPASS,
    output wire PLLOUTGLOBAL, LOCK
);
    assign {PLLOUTGLOBAL, LOCK} = {REFERENCECLK, 1'b1};
endmodule
