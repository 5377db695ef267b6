// The clocker on an iCE40: the PLL and the pads, and no other vendor cell.
`default_nettype none
module top #(
    parameter CLOCK_MHZ  = 80,   // 34 to 66, or an even number from 68 up
    parameter FIFO_WORDS = 6400
) (
    input  wire        oscillator,  // 16 MHz
    input  wire        reset_n,
    input  wire        sck,
    input  wire        cs_n,
    input  wire        mosi,
    inout  wire        miso,
    output wire        ready,
    input  wire        trigger,
    input  wire        encoder,
    inout  wire [31:0] pins,
    inout  wire [63:0] adc,
    input  wire [ 7:0] enable_in,
    output wire [ 7:0] enable_out,
    output wire        cooler,
    input  wire        usb_clk,
    input  wire        usb_txe_n,
    output wire        usb_wr_n,
    output wire [ 7:0] usb_data
);
    // The VCO must run between 533 and 1066 MHz.
    localparam DIVQ = CLOCK_MHZ > 66 ? 3 : 4;
    localparam DIVF = (CLOCK_MHZ << DIVQ) / 16 - 1;

    wire clk, locked;
    SB_PLL40_CORE #(
        .FEEDBACK_PATH("SIMPLE"), .DIVR(4'd0), .DIVF(DIVF[6:0]), .DIVQ(DIVQ[2:0]), .FILTER_RANGE(3'd1)
    ) pll (
        .REFERENCECLK(oscillator), .PLLOUTGLOBAL(clk), .LOCK(locked), .RESETB(1'b1), .BYPASS(1'b0)
    );

    wire [31:0] even, odd;
    wire [63:0] bus;
    wire answer;
    clocker #(CLOCK_MHZ * 1_000_000, FIFO_WORDS) clocker (
        .clk(clk), .reset_n(reset_n && locked), .sck(sck), .cs_n(cs_n), .mosi(mosi), .miso(answer), .ready(ready),
        .trigger(trigger), .encoder(encoder), .even(even), .odd(odd), .bus(bus),
        .enable_in(enable_in), .enable_out(enable_out), .cooler(cooler),
        .usb_clk(usb_clk), .usb_txe_n(usb_txe_n), .usb_wr_n(usb_wr_n), .usb_data(usb_data)
    );

    // A pad takes its second tick at the clock's fall, so that one waits here.
    reg [15:0] second = 16'd0;
    always @(posedge clk) second <= odd[15:0];
    wire unused = &odd[31:16];

    localparam [5:0] DOUBLE_OUT = 6'b0100_01, REGISTERED_OUT = 6'b0101_01;
    localparam [5:0] REGISTERED_IN = 6'b0000_00, TRISTATE_OUT = 6'b1010_01;
    SB_IO #(.PIN_TYPE(DOUBLE_OUT)) fast[15:0] (
        .PACKAGE_PIN(pins[15:0]), .CLOCK_ENABLE(1'b1), .OUTPUT_CLK(clk), .D_OUT_0(even[15:0]), .D_OUT_1(second)
    );
    SB_IO #(.PIN_TYPE(REGISTERED_OUT)) slow[15:0] (
        .PACKAGE_PIN(pins[31:16]), .CLOCK_ENABLE(1'b1), .OUTPUT_CLK(clk), .D_OUT_0(even[31:16])
    );
    SB_IO #(.PIN_TYPE(REGISTERED_IN), .PULLUP(1'b1)) samples[63:0] (
        .PACKAGE_PIN(adc), .CLOCK_ENABLE(1'b1), .INPUT_CLK(clk), .D_IN_0(bus)
    );
    SB_IO #(.PIN_TYPE(TRISTATE_OUT)) shared (.PACKAGE_PIN(miso), .OUTPUT_ENABLE(!cs_n), .D_OUT_0(answer));
endmodule
