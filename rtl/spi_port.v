// The SPI port, mode 0. It runs on sck, which may be up to half as fast as clk.
//
// A frame is a lead word, an address, two words of data and a CRC-16. When the last
// bit of a sound frame arrives, `request` pulses. The address and data then stand
// for 16 more cycles of sck, and `answer` must stand by the last of them. The answer
// leaves during the next frame. The rise of cs_n forgets a frame that is not whole.
//
// After the answer to an address with bit 15 set, the rest of the transfer is
// pixels. `pixel_taken` pulses as each begins, 15 cycles before the next must stand.
`default_nettype none
module spi_port (
    input  wire        clk,
    input  wire        sck,
    input  wire        cs_n,
    input  wire        mosi,
    output reg         miso,
    output wire        request,
    output wire [15:0] address,
    output wire [31:0] data,
    input  wire [31:0] answer,
    input  wire [15:0] pixel,
    output wire        pixel_taken
);
    localparam [2:0] LEAD = 3'd0, CHECK = 3'd4, PIXELS = 3'd5;

    function [15:0] crc_step(input [15:0] crc, input in);
        crc_step = {crc[14:0], 1'b0} ^ (crc[15] ^ in ? 16'h1021 : 16'h0000);
    endfunction

    reg [ 3:0] bits;
    reg [ 2:0] word;
    reg [47:0] shift;  // the last answer goes out as the request comes in
    reg [15:0] crc_in, crc_out;
    reg        accepted;  // the frame before this one
    reg        streaming;  // pixels follow this frame
    reg        requests = 1'b0, pixels = 1'b0;  // these toggle, to cross to clk

    wire word_ends = &bits;
    wire frame_ends = word_ends && word == CHECK;
    wire sound = crc_step(crc_in, mosi) == 16'h0000 && !streaming;

    assign {address, data} = shift;

    always @(posedge sck or posedge cs_n)
        if (cs_n) begin
            {bits, word, accepted, streaming} <= {4'd0, LEAD, 2'b00};
            {crc_in, crc_out} <= {2{16'hffff}};
        end else begin
            bits <= bits + 4'd1;
            crc_in <= crc_step(crc_in, mosi);
            crc_out <= crc_step(crc_out, miso);
            if (frame_ends) begin
                word <= streaming ? PIXELS : LEAD;
                accepted <= sound;
                streaming <= streaming || sound && address[15];
                {crc_in, crc_out} <= {2{16'hffff}};
            end else if (word_ends && word != PIXELS) word <= word + 3'd1;
        end

    // Clocks meant for another chip find `word` at LEAD and `bits` at 0, and change nothing.
    always @(posedge sck) begin
        if (word != LEAD && word != CHECK) shift <= {shift[46:0], mosi};
        if (word_ends && word == LEAD) shift[31:0] <= answer;
        if (word_ends && word >= CHECK && streaming) shift[47:32] <= {pixel[7:0], pixel[15:8]};
        if (frame_ends && sound) requests <= !requests;
        if (word == PIXELS && bits == 4'd0) pixels <= !pixels;
    end

    always @(negedge sck or posedge cs_n)
        if (cs_n) miso <= 1'b0;
        else miso <= word == LEAD ? accepted : word == CHECK ? crc_out[15] : shift[47];

    wire [1:0] toggles;
    reg  [1:0] seen = 2'b00, pulses = 2'b00;
    synchronizer #(2) crossing (clk, {requests, pixels}, toggles);
    always @(posedge clk) {seen, pulses} <= {toggles, toggles ^ seen};
    assign {request, pixel_taken} = pulses;
endmodule
