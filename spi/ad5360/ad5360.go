// Package ad5360 drives the Analog Devices AD5360, a bipolar DAC with 16 channels of 16 bits.
//
// The port is SPI mode 1, at 20 MHz or less. Outputs change only when the caller
// pulses LDAC, which it should do only after Stage has returned nil.
//
// The chip's frames have no check bits, so the driver keeps to frames that one
// flipped bit cannot turn into an immediate change of output. It never sends a
// no-op, which is one bit from a write to an offset DAC: that acts without LDAC
// and would move eight outputs by half their span.
package ad5360

import (
	"fmt"
	"math"

	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
)

// Channels is the number of outputs.
const Channels = 16

// A Code is a channel's setting, in offset binary.
type Code uint16

// Zero gives 0 V.
const Zero Code = 0x8000

// The first byte of a frame is the mode (Table 12) and an address (Table 13) or special function.
const (
	writeData    = 3 << 6
	writeControl = 1
	selectRead   = 5
	firstChannel = 8 // lower addresses write whole groups
)

// A register is named by the data of a selectRead frame.
type register uint16

const (
	inputs  register = 0<<13 | firstChannel<<7
	offsets register = 2<<13 | firstChannel<<7
	gains   register = 3<<13 | firstChannel<<7
	control register = 4<<13 | 1<<7
	ofs0    register = 4<<13 | 2<<7
	ofs1    register = 4<<13 | 3<<7
	abSel0  register = 4<<13 | 6<<7
	abSel1  register = 4<<13 | 7<<7

	thermalShutdown = 1 << 1
	defaultOFS      = 0x2000
)

func (r register) of(channel int) register { return r + register(channel)<<7 }

// A Dev is one chip. It is not safe for concurrent use.
type Dev struct {
	conn   spi.Conn
	staged [Channels]Code
}

// New returns a driver. It sends nothing.
func New(conn spi.Conn) *Dev { return &Dev{conn: conn} }

func (d *Dev) String() string { return "AD5360 on " + d.conn.String() }

// Encode returns the code nearest to v, and false if v is outside the span of twice the reference each way.
func Encode(v, reference physic.ElectricPotential) (Code, bool) {
	code := math.Round(float64(v)/float64(4*reference)*65536) + float64(Zero)
	if !(code >= 0 && code <= math.MaxUint16) {
		return Zero, false
	}
	return Code(code), true
}

// Probe checks that the chip answers. It writes no register, so it is safe while outputs are in use.
func (d *Dev) Probe() error {
	return d.verify([]expectation{{ofs0, defaultOFS}, {ofs1, defaultOFS}})
}

// Init turns on thermal shutdown, and checks that every other register is as a
// reset leaves it. Call it after pulsing RESET, while nothing hangs on the outputs.
func (d *Dev) Init() error {
	if _, err := d.exchange(writeControl, thermalShutdown); err != nil {
		return err
	}
	want := []expectation{{ofs0, defaultOFS}, {ofs1, defaultOFS}, {abSel0, 0}, {abSel1, 0}}
	for ch := range Channels {
		d.staged[ch] = Zero
		want = append(want, expectation{gains.of(ch), 0xffff}, expectation{offsets.of(ch), 0x8000})
	}
	return d.verify(append(want, d.state()...))
}

// Stage writes the channels that differ from the last call, then reads every
// channel back, since a damaged address can reach any of them, or all.
// After an error the registers are unknown, and LDAC must stay high until the chip is reset.
func (d *Dev) Stage(codes [Channels]Code) error {
	for ch, code := range codes {
		if code == d.staged[ch] {
			continue
		}
		if _, err := d.exchange(writeData|byte(firstChannel+ch), uint16(code)); err != nil {
			return err
		}
		d.staged[ch] = code
	}
	return d.verify(d.state())
}

type expectation struct {
	register register
	value    uint16
}

// state ends with the control register, which also shows an overheated chip.
func (d *Dev) state() []expectation {
	want := make([]expectation, 0, Channels+1)
	for ch, code := range d.staged {
		want = append(want, expectation{inputs.of(ch), uint16(code)})
	}
	return append(want, expectation{control, thermalShutdown})
}

// verify reads registers in a chain, each frame bringing the answer to the one before.
func (d *Dev) verify(want []expectation) error {
	if _, err := d.exchange(selectRead, uint16(want[0].register)); err != nil {
		return err
	}
	for i, w := range want {
		// Nothing shows damage to the last frame. This one's low byte is zero, which is harmless to any register it can reach.
		next := inputs
		if i+1 < len(want) {
			next = want[i+1].register
		}
		got, err := d.exchange(selectRead, uint16(next))
		if err != nil {
			return err
		}
		if got != w.value {
			return fmt.Errorf("%s: %s reads %#04x, not %#04x; check the chip's supplies and SPI wiring", d, w.register, got, w.value)
		}
	}
	return nil
}

func (r register) String() string {
	address := int(r >> 7 & 0x3f)
	if kind := r >> 13; kind < 4 {
		return fmt.Sprintf("channel %d's %s register", address-firstChannel, [...]string{"X1A", "X1B", "C", "M"}[kind])
	}
	return map[register]string{control: "the control register", ofs0: "OFS0", ofs1: "OFS1", abSel0: "A/B select 0", abSel1: "A/B select 1"}[r]
}

func (d *Dev) exchange(head byte, data uint16) (uint16, error) {
	w, r := [3]byte{head, byte(data >> 8), byte(data)}, [3]byte{}
	if err := d.conn.Tx(w[:], r[:]); err != nil {
		return 0, fmt.Errorf("%s: %w", d, err)
	}
	return uint16(r[1])<<8 | uint16(r[2]), nil
}
