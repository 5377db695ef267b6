// Takes the kept samples from the converter, one to a clock.
//
// A plain converter puts a pixel on its buses `latency` falls of Sample after the
// one that took it. The AD9826 selects a channel at each rise of ADCClock, and gives
// its high byte `latency` rises later and its low byte at the fall after that.
//
// The pads delay the pins by a clock and `bus` by another, so a bus is read 3 or 4
// ticks after the edge that moved it. Its first sample leaves 5 clocks after that
// edge was on `even` or `odd`.
`default_nettype none
module converter (
    input  wire        clk,
    input  wire        clear,
    input  wire        ad9826,
    input  wire [ 3:0] channels,
    input  wire [ 3:0] latency,
    input  wire        keep,
    input  wire [ 1:0] sample_pin,  // the even tick in bit 0
    input  wire [ 1:0] clock_pin,
    input  wire [63:0] bus,
    output reg         valid,
    output reg  [15:0] sample,
    output reg         overrun
);
    reg kept_before, sample_before, clock_before;
    wire [1:0] sample_falls = {sample_pin[0], sample_before} & ~sample_pin;
    wire [1:0] clock_was = {clock_pin[0], clock_before};

    reg fell, kept, rose, shifted, due;
    reg [2:0] lowered;
    reg [2:0] width, unconverted;  // a one for each of the AD9826's channels
    wire [2:0] owed = kept ? width : unconverted;
    reg [15:0] pipeline;  // which of the conversions under way are kept

    always @(posedge clk) begin
        {kept_before, sample_before, clock_before} <= {keep, sample_pin[1], clock_pin[1]};
        fell <= |sample_falls;
        kept <= |(sample_falls & {keep, kept_before});
        rose <= |(clock_pin & ~clock_was);
        lowered <= {lowered[1:0], |(clock_was & ~clock_pin)};

        width <= {&channels[2:0], |(channels[2:0] & {channels[0], channels[2:1]}), |channels[2:0]};
        unconverted <= rose ? owed >> 1 : owed;
        shifted <= ad9826 ? rose : fell;
        if (ad9826 ? rose : fell) pipeline <= {pipeline[14:0], ad9826 ? owed[0] : kept};
        due <= shifted && pipeline[latency];
        if (clear) {unconverted, pipeline, due} <= 20'd0;
    end

    reg [63:0] pixel;
    reg [7:0] high_byte;
    reg halfway;
    reg [3:0] unsent;
    wire [3:0] others = unsent & {|unsent[2:0], |unsent[1:0], unsent[0], 1'b0};
    wire arrives = ad9826 ? halfway && lowered[2] : due;

    always @(posedge clk) begin
        if (due) high_byte <= bus[7:0];
        halfway <= due || halfway && !lowered[2];
        if (arrives) pixel <= {bus[63:16], ad9826 ? high_byte : bus[15:8], bus[7:0]};
        unsent <= !arrives ? others : ad9826 ? 4'b0001 : channels;
        overrun <= arrives && others != 4'd0;

        valid <= unsent != 4'd0;
        sample <= unsent[0] ? pixel[15:0] : unsent[1] ? pixel[31:16] : unsent[2] ? pixel[47:32] : pixel[63:48];
        if (clear) {halfway, unsent, valid, overrun} <= 7'd0;
    end
endmodule
