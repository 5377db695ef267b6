// The table player with its SPI port, registers and memories: the part that must
// fit a CPLD. docs/clocker.md describes the registers.
//
// A write reaches the rest of the clocker as a pulse, with `data` standing.
`default_nettype none
module core #(
    parameter [31:0] CLOCK_HZ = 80_000_000,
    parameter [23:0] FIFO_WORDS = 6400
) (
    input  wire        clk,
    input  wire        reset,
    input  wire        sck,
    input  wire        cs_n,
    input  wire        mosi,
    output wire        miso,
    input  wire        trigger,
    input  wire        encoder,
    output wire [31:0] even,
    output wire [31:0] odd,
    output wire [31:0] data,
    // To and from the pixel path.
    output reg         clear,        // a run begins, or a reset
    output wire        begun,
    output reg         set_capture,
    output reg         usb,
    output reg         stream,       // `fill` is being sent as the number of pixels to follow
    input  wire [15:0] pixel,
    output wire        pixel_taken,
    input  wire [15:0] fill,
    input  wire        room,
    input  wire        overflow,
    // To and from the dead-man.
    output reg         set_cooler,
    output reg         arm,
    output reg         kick,
    output reg         disarm,
    input  wire        armed,
    input  wire        tripped,
    input  wire        dropping,
    input  wire        halt,
    input  wire [15:0] rails
);
    localparam [31:0] IDENTITY = {"CCD", 8'd1};
    localparam [3:0] CLOCKS_PER_SAMPLE = 4'd1, CHANNELS = 4'd4;
    localparam [1:0] REGISTERS = 2'd0, CODE = 2'd1, LEVELS = 2'd2, LENGTHS = 2'd3;

    wire request;
    wire [15:0] address;
    reg [31:0] answer;
    spi_port port (
        .clk(clk), .sck(sck), .cs_n(cs_n), .mosi(mosi), .miso(miso),
        .request(request), .address(address), .data(data), .answer(answer),
        .pixel(pixel), .pixel_taken(pixel_taken)
    );
    wire streams = address[15], writes = address[14];
    wire [1:0] space = address[9:8];
    wire [7:0] at = address[7:0];
    wire unused_address = &address[13:10];

    reg running = 1'b0, stopping, loaded, bank, next_bank, take_bank, trigger_bit;
    reg run, stop, set_bank, set_trigger, set_route, write_code, write_levels, write_lengths;
    wire jumped, stopped;

    wire write = request && writes && !reset;
    wire register = write && space == REGISTERS;
    wire a_count = space == CODE && &at[7:5];

    always @(posedge clk) begin
        run <= register && at[3:0] == 4'd0 && loaded && !running && !tripped;
        stop <= register && at[3:0] == 4'd1;
        set_bank <= register && at[3:0] == 4'd2;
        set_trigger <= register && at[3:0] == 4'd3;
        set_capture <= register && at[3:0] == 4'd4 && !running;
        set_route <= register && at[3:0] == 4'd5 && !running;
        set_cooler <= register && at[3:0] == 4'd6;
        arm <= register && at[3:0] == 4'd7;
        kick <= register && at[3:0] == 4'd8;
        disarm <= register && at[3:0] == 4'd9;
        write_code <= write && space == CODE && (!running || a_count);
        write_levels <= write && space == LEVELS && !running;
        write_lengths <= write && space == LENGTHS && !running;

        clear <= run || reset;
        running <= (run || running) && !stopped && !halt;
        stopping <= running && (stopping || stop || tripped);
        if (write_code && !a_count || write_levels || write_lengths) loaded <= 1'b0;
        if (set_capture) loaded <= 1'b1;
        if (set_route) usb <= data[0];
        if (set_trigger) trigger_bit <= data[0];
        if (set_bank) {take_bank, next_bank} <= data[1:0];
        if (take_bank && (jumped || !running)) bank <= next_bank;
        if (reset) {running, loaded, usb, trigger_bit, take_bank, bank} <= 6'd0;
    end

    // While the clocker is stopped, the memories' read ports are the host's.
    wire [7:0] code_at, wave_at;
    wire [31:0] instruction;
    wire [63:0] wave;
    wire wave_read;
    wire [7:0] wave_read_at = running ? wave_at : at;
    ram code (clk, write_code, at, data, clk, 1'b1, running ? code_at : at, instruction);
    ram levels (clk, write_levels, at, data, clk, wave_read, wave_read_at, wave[31:0]);
    ram lengths (clk, write_lengths, at, data, clk, wave_read, wave_read_at, wave[63:32]);

    wire offer, once, take, held, passed, missed;
    wire [1:0] offer_gate, gate;
    wire [3:0] shut;
    wire [7:0] target;
    wire [19:0] count;
    wire [15:0] waits;
    sequencer sequencer (
        .clk(clk), .running(running), .bank(bank), .jumped(jumped), .read_at(code_at), .word(instruction),
        .offer(offer), .gate(offer_gate), .target(target), .count(count), .once(once), .take(take)
    );
    player player (
        .clk(clk), .running(running), .stopping(stopping), .stopped(stopped), .begun(begun),
        .offer(offer), .offer_gate(offer_gate), .target(target), .count(count), .once(once), .take(take),
        .shut(shut), .gate(gate), .held(held), .passed(passed),
        .read(wave_read), .read_at(wave_at), .word(wave), .even(even), .odd(odd)
    );
    gates gates (
        .clk(clk), .clear(clear), .running(running), .trigger_pin(trigger), .encoder_pin(encoder),
        .host_trigger(set_trigger && data[0] != trigger_bit), .room(room),
        .shut(shut), .gate(gate), .held(held), .passed(passed), .missed(missed), .waits(waits)
    );

    wire [31:0] status = {waits, 7'd0, trigger_bit, bank, dropping, tripped, armed, missed, overflow, loaded, running};
    reg [31:0] value;
    always @*
        casez ({writes, space, at[2:0]})
            {1'b0, REGISTERS, 3'd0}: value = IDENTITY;
            {1'b0, REGISTERS, 3'd1}: value = CLOCK_HZ;
            {1'b0, REGISTERS, 3'd2}: value = {CLOCKS_PER_SAMPLE, CHANNELS, FIFO_WORDS};
            {1'b0, REGISTERS, 3'd3}, 6'b1?????: value = status;
            {1'b0, REGISTERS, 3'd4}: value = {16'd0, fill};
            {1'b0, REGISTERS, 3'd5}: value = {16'd0, rails};
            {1'b0, CODE, 3'b???}: value = instruction;
            {1'b0, LEVELS, 3'b???}: value = wave[31:0];
            {1'b0, LENGTHS, 3'b???}: value = wave[63:32];
            default: value = 32'd0;
        endcase

    // The answer is taken late enough to show what the request did.
    reg [3:0] requested;
    always @(posedge clk) begin
        requested <= {requested[2:0], request};
        stream <= requested[2] && streams;
        if (requested[3]) answer <= value;
    end
endmodule
