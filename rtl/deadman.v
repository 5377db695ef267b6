// Guards the sensor against a host that has died, and makes the cooler's PWM.
//
//   idle --arm--> armed --timeout or reset--> dropping --no stage on--> idle
//                   `--disarm--> idle
//
// A stage's enable passes only with its permit. There are none at power-on. While
// armed, a stage gains its permit whenever its enable is low; otherwise it loses it
// then. Dropping takes the highest permit after each gap. Since rails must never
// fall together, a reset starts that sequence and does not clear it.
`default_nettype none
module deadman #(
    parameter CLOCK_HZ = 80_000_000
) (
    input  wire        clk,
    input  wire        reset,
    input  wire [31:0] data,
    input  wire        arm,
    input  wire        kick,
    input  wire        disarm,
    input  wire        set_cooler,
    output reg         armed = 1'b0,
    output reg         tripped = 1'b0,   // asks the player to stop
    output reg         dropping = 1'b0,
    output reg         halt = 1'b0,      // makes it stop, as the first stage goes off
    input  wire [ 7:0] enable_in,
    output wire [ 7:0] enable_out,
    output wire [15:0] rails,
    output reg         cooler = 1'b0
);
    localparam MILLISECOND = CLOCK_HZ / 1000;
    localparam BITS = $clog2(MILLISECOND);

    wire [7:0] enables;
    reg  [7:0] permits = 8'd0;
    synchronizer #(8) crossing (clk, enable_in, enables);
    // No clock is needed for the host to switch a stage off.
    assign enable_out = enable_in & permits;
    assign rails = {enables, enables & permits};

    reg [7:0] below_highest;
    integer i;
    always @* for (i = 0; i < 8; i = i + 1) below_highest[i] = permits >> i > 8'd1;

    reg [15:0] timeout, gap, left;
    reg [BITS-1:0] fraction;
    reg restart = 1'b0, tick = 1'b0, expired = 1'b0;
    wire lowered = (permits & ~enables) != 8'd0;  // by the host, which starts the gap again
    wire arms = arm && !dropping;
    wire trips = armed && expired || reset && !dropping;

    always @(posedge clk) begin
        restart <= arms || kick && armed || trips || expired || dropping && lowered;
        fraction <= tick ? 1 : fraction + 1;
        tick <= fraction == MILLISECOND[BITS-1:0] - 1;
        if (tick) left <= left - 16'd1;
        expired <= tick && left == 16'd1;
        if (restart) {left, fraction, tick, expired} <= {armed ? timeout : gap, {BITS + 2{1'b0}}};

        permits <= armed ? permits | ~enables : permits & enables & (dropping && expired ? below_highest : 8'hff);
        dropping <= (dropping || trips) && permits != 8'd0;
        halt <= tripped && (expired || !dropping);

        if (arms) {gap, timeout} <= data;
        if (trips) {armed, tripped} <= 2'b01;
        else if (disarm) armed <= 1'b0;
        else if (arms) {armed, tripped} <= 2'b10;
        if (reset) tripped <= 1'b0;
    end

    reg [12:0] duty = 13'd0;
    reg [11:0] phase = 12'd0;
    always @(posedge clk) begin
        if (!armed) duty <= 13'd0;
        else if (set_cooler) duty <= data[12:0];
        phase <= phase + 12'd1;
        cooler <= {1'b0, phase} < duty;
    end
endmodule
