// The board around the Verilog: its clocks, an SPI master, the converters and an
// FT232H. It obeys commands on standard input; bench_test.go is the other end.
// Time passes only while a command runs. All numbers are little-endian.
#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

#include "Vbench.h"
#include "verilated.h"

namespace {

constexpr uint64_t kTickPs = 6250, kUsbHalfPs = 8333;
constexpr uint32_t kSample = 1 << 1, kAdcClock = 1 << 2, kKeep = 1 << 27;
// Ticks for which a converter's bus is noise after the edge that moves it.
constexpr int kOutputDelay = 2;

void receive(void* p, size_t n) {
    if (fread(p, 1, n, stdin) != n) exit(0);
}

template <class T>
void send(std::vector<T>& items) {
    uint64_t n = items.size();
    fwrite(&n, sizeof n, 1, stdout);
    fwrite(items.data(), sizeof(T), n, stdout);
    items.clear();
}

class Board {
   public:
    explicit Board(unsigned seed) : random_(seed) {
        // The chip select's level resets the port, but Verilator must see an edge.
        top_.reset_n = top_.usb_txe_n = 1;
        top_.clk = top_.sck = top_.mosi = top_.cs_n = top_.trigger = top_.encoder = top_.enable_in = 0;
        top_.eval();
        top_.cs_n = 1;
        top_.eval();
        // The model of a pad has no power-on value until it has been clocked.
        for (int i = 0; i < 4; i++) top_.clk ^= 1, top_.eval();
    }

    void serve() {
        for (;;) {
            struct { uint32_t op, a, b; } c;
            receive(&c, sizeof c);
            switch (c.op) {
                case 'S': transfer(c.a, c.b, true); break;
                case 'O': transfer(c.a, c.b, false); break;
                case 'W': wait(c.a, c.b); break;
                case 'I': set_inputs(c.a); break;
                case 'U': usb_chance_ = c.a; break;
                case 'C': ad9826_ = c.a & 1, latency_ = c.a >> 1, channels_ = c.b, pixels_.clear(); break;
                default: abort();
            }
            report('D');
        }
    }

   private:
    struct Event { uint64_t tick, outputs; };

    void report(uint64_t kind) {
        uint64_t head[] = {kind, ticks_};
        fwrite(head, sizeof head, 1, stdout);
        send(events_), send(miso_), send(usb_);
        fflush(stdout);
    }

    void set_inputs(uint32_t v) {
        top_.enable_in = v, top_.trigger = v >> 8 & 1, top_.encoder = v >> 9 & 1, top_.reset_n = ~v >> 10 & 1;
    }

    void wait(uint32_t clocks, bool until_data) {
        for (; clocks > 0 && !(until_data && (top_.ready || usb_.size() >= 512)); clocks--) pass(2 * kTickPs);
    }

    // Mode 0. Without `selected` it is traffic for another chip on the same bus.
    void transfer(uint32_t bits, uint64_t half_ps, bool selected) {
        std::vector<uint8_t> out((bits + 7) / 8), in(out.size());
        receive(out.data(), out.size());
        top_.cs_n = !selected;
        for (uint32_t i = 0; i < bits; i++) {
            top_.mosi = out[i / 8] >> (7 - i % 8) & 1;
            top_.eval();
            pass(half_ps);
            in[i / 8] |= top_.miso << (7 - i % 8);
            top_.sck = 1, top_.eval();
            pass(half_ps);
            top_.sck = 0;
        }
        top_.eval();
        top_.cs_n = 1, top_.eval();
        pass(half_ps + random_() % kTickPs);
        miso_ = in;
    }

    void pass(uint64_t ps) {
        for (now_ps_ += ps; std::min(ticks_ * kTickPs, usb_edge_ps_) <= now_ps_;) {
            if (usb_edge_ps_ < ticks_ * kTickPs) usb_edge();
            else tick();
        }
    }

    // The FT232H fills up and drains in bursts. With no chance of draining it has no clock.
    void usb_edge() {
        usb_edge_ps_ += kUsbHalfPs;
        if (usb_chance_ == 0) return;
        if ((top_.usb_clk ^= 1) == 0) return;  // nothing happens at the fall, so the next tick may evaluate it
        if (!top_.usb_txe_n && !top_.usb_wr_n) usb_.push_back(top_.usb_data);
        top_.eval();
        if (usb_burst_-- == 0) {
            top_.usb_txe_n = random_() % 256 >= usb_chance_;
            usb_burst_ = random_() % (random_() % 64 ? 4 : 2048);
        }
    }

    void tick() {
        top_.clk ^= 1, top_.eval();
        uint64_t outputs = top_.pins | uint64_t(top_.enable_out) << 32 | uint64_t(top_.cooler) << 40 | uint64_t(top_.ready) << 41;
        uint32_t was = outputs_;
        if (outputs != outputs_) events_.push_back({ticks_, outputs_ = outputs});
        if (settling_ > 0 && --settling_ == 0) top_.adc = bus_;
        if (ad9826_) clock_ad9826(was, top_.pins);
        else if (was & ~top_.pins & kSample) show(delay(sample(was), latency_));
        ticks_++;
    }

    // A kept pixel comes from the test, which has seen every edge so far. It may give more ahead.
    uint64_t sample(uint32_t pins_before) {
        if (!(pins_before & kKeep)) return random_();
        if (next_pixel_ >= pixels_.size()) {
            uint64_t n;
            report('A'), receive(&n, sizeof n);
            pixels_.resize(n), next_pixel_ = 0;
            receive(pixels_.data(), n * sizeof pixels_[0]);
        }
        return pixels_[next_pixel_++];
    }

    uint64_t delay(uint64_t value, unsigned by) {
        pipeline_[++conversions_ % pipeline_.size()] = value;
        return pipeline_[(conversions_ - by) % pipeline_.size()];
    }

    void show(uint64_t bus) { top_.adc = random_(), bus_ = bus, settling_ = kOutputDelay; }

    // After the notes to Figure 11 of the datasheet.
    void clock_ad9826(uint32_t was, uint32_t is) {
        if (is & ~was & kSample) channel_ = -1;
        if (was & ~is & kSample) held_ = sample(was);
        if (is & ~was & kAdcClock) {
            do channel_ = (channel_ + 1) % 3;
            while (!(channels_ >> channel_ & 1));
            word_ = delay(held_ >> 16 * channel_, 3);
            show(word_ >> 8);
        }
        if (was & ~is & kAdcClock) show(word_ & 0xff);
    }

    Vbench top_;
    std::mt19937_64 random_;
    uint64_t now_ps_ = 0, ticks_ = 0, outputs_ = 0;
    std::vector<Event> events_;
    std::vector<uint8_t> miso_, usb_;

    uint64_t usb_edge_ps_ = 0;
    unsigned usb_chance_ = 0, usb_burst_ = 0;  // in 256, and in cycles

    bool ad9826_ = false;
    unsigned latency_ = 0, channels_ = 1, conversions_ = 0;
    int channel_ = -1, settling_ = 0;
    uint64_t held_ = 0, bus_ = 0;
    uint16_t word_ = 0;
    std::vector<uint64_t> pixels_;
    size_t next_pixel_ = 0;
    std::array<uint64_t, 32> pipeline_{};
};

}  // namespace

// The argument seeds the noise, and each flip-flop that has no initial value.
int main(int argc, char** argv) {
    unsigned seed = argc > 1 ? atoi(argv[1]) + 1 : 1;
    Verilated::randReset(2);
    Verilated::randSeed(seed);
    Board(seed).serve();
}
