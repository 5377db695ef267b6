// The whole clocker, in portable Verilog. docs/clocker.md describes it.
//
// A wrapper gives it a clock, and pads that each add one register: `even` and `odd`
// leave in the two halves of the next clock, and `bus` was taken at the last rise.
// Every flip-flop with an initial value must power up with it. `reset_n` may come
// at any time, and must stay low for four clocks.
`default_nettype none
module clocker #(
    parameter CLOCK_HZ   = 80_000_000,
    parameter FIFO_WORDS = 6400
) (
    input  wire        clk,
    input  wire        reset_n,
    input  wire        sck,
    input  wire        cs_n,
    input  wire        mosi,
    output wire        miso,
    output wire        ready,
    input  wire        trigger,
    input  wire        encoder,
    output wire [31:0] even,
    output wire [31:0] odd,
    input  wire [63:0] bus,
    input  wire [ 7:0] enable_in,
    output wire [ 7:0] enable_out,
    output wire        cooler,
    input  wire        usb_clk,
    input  wire        usb_txe_n,
    output wire        usb_wr_n,
    output wire [ 7:0] usb_data
);
    // The stretch lets every pipeline drain, after power-on too.
    wire released;
    reg [3:0] stretch = 4'd0;
    wire reset = !stretch[3];
    synchronizer reset_crossing (clk, reset_n, released);
    always @(posedge clk) stretch <= !released ? 4'd0 : stretch + {3'd0, reset};

    wire [31:0] data;
    wire [15:0] head, fill;
    wire [7:0] enables;
    wire clear, begun, set_capture, usb, stream, taken, room, overflow;
    wire set_cooler, arm, kick, disarm, armed, tripped, dropping, halt;

    core #(CLOCK_HZ, FIFO_WORDS[23:0]) core (
        .clk(clk), .reset(reset), .sck(sck), .cs_n(cs_n), .mosi(mosi), .miso(miso),
        .trigger(trigger), .encoder(encoder), .even(even), .odd(odd), .data(data),
        .clear(clear), .begun(begun), .set_capture(set_capture), .usb(usb), .stream(stream),
        .pixel(head), .pixel_taken(taken), .fill(fill), .room(room), .overflow(overflow),
        .set_cooler(set_cooler), .arm(arm), .kick(kick), .disarm(disarm),
        .armed(armed), .tripped(tripped), .dropping(dropping), .halt(halt), .rails({enables, enable_out})
    );
    pixels #(FIFO_WORDS) pixels (
        .clk(clk), .clear(clear), .begun(begun), .data(data), .set_capture(set_capture), .usb(usb),
        .even(even), .odd(odd), .bus(bus), .room(room), .overflow(overflow),
        .ready(ready), .fill(fill), .stream(stream), .head(head), .taken(taken),
        .usb_clk(usb_clk), .usb_txe_n(usb_txe_n), .usb_wr_n(usb_wr_n), .usb_data(usb_data)
    );
    deadman #(CLOCK_HZ) deadman (
        .clk(clk), .reset(reset), .data(data), .arm(arm), .kick(kick), .disarm(disarm), .set_cooler(set_cooler),
        .armed(armed), .tripped(tripped), .dropping(dropping), .halt(halt),
        .enable_in(enable_in), .enables(enables), .on(enable_out), .cooler(cooler)
    );
endmodule
