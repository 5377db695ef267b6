// Plays waveforms with no gap between words, repeats or plays.
//
// The memory's output holds the next word while the registers play this one. A
// gate or a stop acts between the two, so the pins keep their last levels.
// `even` and `odd` are the two ticks of a clock.
`default_nettype none
module player (
    input  wire        clk,
    input  wire        running,
    input  wire        stopping,
    output wire        stopped,    // the last repeat ends with this clock
    output reg         begun,      // from the clock of the first tick, or of its wait
    // The sequencer's next play.
    input  wire        offer,
    input  wire [ 1:0] offer_gate,
    input  wire [ 7:0] target,
    input  wire [19:0] count,
    input  wire        once,
    output wire        take,
    // The gates: which are shut, which is next, and what becomes of it.
    input  wire [ 3:0] shut,
    output reg  [ 1:0] gate,
    output wire        held,
    output wire        passed,
    // Waveform memory.
    output wire        read,
    output wire [ 7:0] read_at,
    input  wire [63:0] word,
    output reg  [31:0] even = 0,
    output wire [31:0] odd
);
    // Of the word that is playing.
    reg [15:0] rest = 0;
    reg [14:0] clocks;
    reg        done;  // this is its last clock, or later

    // Of the next word.
    reg        fetched, first, blocked;
    reg [ 7:0] at, start;
    reg [19:0] repeats;
    reg        more;  // repeats are still to begin

    wire       ends = !fetched || word[63];
    wire       changes = ends && !more;

    assign passed = done && fetched && !blocked;
    assign held = done && fetched && blocked;
    assign stopped = done && blocked && stopping;
    assign read = passed || !fetched;
    assign read_at = !ends ? at + 8'd1 : more ? start : target;
    assign take = read && changes && offer;
    assign odd = {even[31:16], rest};

    always @(posedge clk) begin
        blocked <= stopping && first || shut[gate];
        if (read) begin
            at <= read_at;
            fetched <= !changes || offer;
            first <= ends;
            gate <= changes ? offer_gate : 2'd0;
            blocked <= stopping && ends || changes && shut[offer_gate];
        end
        if (read && ends) begin
            if (more) {repeats, more} <= {repeats - 20'd1, repeats != 20'd2};
            else {start, repeats, more} <= {target, count, offer && !once};
        end

        if (passed) begin
            {clocks, rest, even} <= word[62:0];
            done <= word[62:48] == 15'd0;
        end else begin
            even[15:0] <= rest;
            clocks <= clocks - 15'd1;
            done <= done || clocks == 15'd1;
        end

        begun <= begun || fetched;
        if (!running) {even, rest, fetched, more, begun, done} <= {48'd0, 4'b0001};
    end
endmodule
