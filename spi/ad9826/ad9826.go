// Package ad9826 sets up the Analog Devices AD9826, a 16-bit front end for up to three CCD outputs.
//
// The port is SPI mode 0 on three wires. Join MOSI to SDATA through a resistor
// and MISO to it directly, and the driver can read back all that it writes.
package ad9826

import (
	"fmt"
	"math"

	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
)

// The limits of the chip.
const (
	MaxGain   = 6
	MaxOffset = 300 * physic.MilliVolt
)

const (
	readBit  = 1 << 15
	dataMask = 0x1ff

	regConfig = 0
	regMux    = 1
	regGain   = 2 // red, then green and blue
	regOffset = 5

	range4V      = 1 << 7
	internalRef  = 1 << 6
	threeChannel = 1 << 5
	cds          = 1 << 4
	clamp4V      = 1 << 3
	powerDown    = 1 << 2

	orderRGB = 1 << 7
	muxRed   = 1 << 6
	negative = 1 << 8 // an offset is sign and magnitude
)

// Opts is a whole set-up. Sampling is always correlated double sampling.
type Opts struct {
	Span     physic.ElectricPotential // 2 V or 4 V
	Channels uint8                    // bit 0 for red, 1 for green, 2 for blue
	Gain     float64                  // from 1 to MaxGain
	Offset   physic.ElectricPotential // added before the gain
}

// A Dev is one chip.
type Dev struct{ conn spi.Conn }

// New returns a driver. It sends nothing.
func New(conn spi.Conn) *Dev { return &Dev{conn} }

func (d *Dev) String() string { return "AD9826 on " + d.conn.String() }

// NearestGain returns the gain that the chip gives when asked for this one.
func NearestGain(gain float64) float64 { return MaxGain / (MaxGain - 5*float64(gainCode(gain))/63) }

func gainCode(gain float64) uint16 {
	return uint16(math.Round((MaxGain - MaxGain/min(max(gain, 1), MaxGain)) * 63 / 5))
}

// Configure writes every register and reads it back.
func (d *Dev) Configure(o Opts) error {
	registers, err := o.registers()
	if err != nil {
		return fmt.Errorf("%s: %w", d, err)
	}
	for address, value := range registers {
		if _, err := d.exchange(uint16(address)<<12 | value); err != nil {
			return err
		}
	}
	for address, value := range registers {
		got, err := d.read(address)
		if err != nil {
			return err
		}
		if got != value {
			return fmt.Errorf("%s: register %d reads %#03x, not %#03x; check the chip's supplies and SPI wiring", d, address, got, value)
		}
	}
	return nil
}

func (o Opts) registers() (r [8]uint16, err error) {
	switch {
	case o.Span != 2*physic.Volt && o.Span != 4*physic.Volt:
		return r, fmt.Errorf("the span is %s; it must be 2V or 4V", o.Span)
	case o.Channels == 0 || o.Channels > 7:
		return r, fmt.Errorf("channels %04b are asked for; it has three", o.Channels)
	case !(o.Gain >= 1 && o.Gain <= MaxGain):
		return r, fmt.Errorf("the gain is %g; it must be from 1 to %d", o.Gain, MaxGain)
	case o.Offset < -MaxOffset || o.Offset > MaxOffset:
		return r, fmt.Errorf("the offset is %s; it must be within %s", o.Offset, MaxOffset)
	}
	r[regConfig], r[regMux] = internalRef|cds|clamp4V, orderRGB
	if o.Span == 4*physic.Volt {
		r[regConfig] |= range4V
	}
	if o.Channels == 7 {
		r[regConfig] |= threeChannel
		r[regMux] |= muxRed // its default; three-channel mode ignores the choice
	}
	offset := uint16(math.Round(math.Abs(float64(o.Offset)) / float64(MaxOffset) * 255))
	if o.Offset < 0 {
		offset |= negative
	}
	for ch := range 3 {
		if o.Channels != 7 && o.Channels>>ch&1 != 0 {
			r[regMux] |= muxRed >> ch
		}
		r[regGain+ch], r[regOffset+ch] = gainCode(o.Gain), offset
	}
	return r, nil
}

// Probe checks that the chip answers, and writes nothing.
func (d *Dev) Probe() error {
	config, err := d.read(regConfig)
	// Bits 8 and 1 are always zero, and every set-up here uses the internal reference.
	if err == nil && config&(1<<8|1<<1|internalRef) != internalRef {
		err = fmt.Errorf("%s does not answer; check its supplies and SPI wiring", d)
	}
	return err
}

// Halt puts the chip to sleep until the next Configure.
func (d *Dev) Halt() error {
	_, err := d.exchange(regConfig<<12 | range4V | internalRef | threeChannel | cds | clamp4V | powerDown)
	return err
}

func (d *Dev) read(address int) (uint16, error) {
	word, err := d.exchange(readBit | uint16(address)<<12)
	return word & dataMask, err
}

func (d *Dev) exchange(word uint16) (uint16, error) {
	w, r := [2]byte{byte(word >> 8), byte(word)}, [2]byte{}
	if err := d.conn.Tx(w[:], r[:]); err != nil {
		return 0, fmt.Errorf("%s: %w", d, err)
	}
	return uint16(r[0])<<8 | uint16(r[1]), nil
}
