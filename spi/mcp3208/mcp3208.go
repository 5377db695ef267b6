// Package mcp3208 drives the Microchip MCP3208, an ADC with 8 inputs of 12 bits.
//
// The port is SPI mode 0. A silent chip is only noticed if MISO has a pull-up.
package mcp3208

import (
	"fmt"

	"periph.io/x/conn/v3/spi"
)

const (
	// Inputs is the number of inputs.
	Inputs = 8
	// Codes is the code that the reference voltage would give.
	Codes = 4096
)

const (
	startSingleEnded = 0x06
	nullBit          = 1 << 4 // the chip drives it low before the result
)

// A Dev is one chip.
type Dev struct{ conn spi.Conn }

// New returns a driver. It sends nothing.
func New(conn spi.Conn) *Dev { return &Dev{conn} }

func (d *Dev) String() string { return "MCP3208 on " + d.conn.String() }

// Read converts one input against ground.
func (d *Dev) Read(input int) (int, error) {
	if input < 0 || input >= Inputs {
		return 0, fmt.Errorf("%s: there is no input %d; they run from 0 to %d", d, input, Inputs-1)
	}
	w, r := [3]byte{startSingleEnded | byte(input>>2), byte(input << 6)}, [3]byte{}
	if err := d.conn.Tx(w[:], r[:]); err != nil {
		return 0, fmt.Errorf("%s: %w", d, err)
	}
	if r[1]&nullBit != 0 {
		return 0, fmt.Errorf("%s does not answer; check its supply and SPI wiring", d)
	}
	return int(r[1]&0x0f)<<8 | int(r[2]), nil
}
