// Package gpio holds the board's named lines.
//
// Two habits of Linux and periph.io shape it. An output cannot be read without
// turning it into an input, and the first write of High drives it low first. So
// enables are safe when low, and strobes are only touched on purpose.
package gpio

import (
	"fmt"
	"time"

	"periph.io/x/conn/v3/gpio"
)

// An Output is the part of periph.io's gpio.PinOut that a board needs.
type Output interface {
	Out(gpio.Level) error
}

// An Input is the part of periph.io's gpio.PinIn that a board needs.
type Input interface {
	Read() gpio.Level
	WaitForEdge(timeout time.Duration) bool
}

// Lines are the host's lines to the board. Opening them must not change an output's level.
type Lines struct {
	// Enables switch the stages of the power order on, first stage first. Each has a pull-down.
	Enables []Output
	// DACLoad and DACReset are the AD5360's LDAC and RESET. They act while low and have pull-ups.
	DACLoad, DACReset Output
	// These are the iCE40's CRESET_B, SPI_SS_B and CDONE, and are nil on a board that
	// configures itself. A moment's low on ClockerReset cuts every stage at once.
	ClockerReset, ClockerSelect Output
	ClockerDone                 Input
	// DataReady is high while the clocker has pixels for the SPI link. It may be nil.
	DataReady Input
}

// Enable switches one stage, counted from 0, on or off.
func (l Lines) Enable(stage int, on bool) error {
	if err := l.Enables[stage].Out(gpio.Level(on)); err != nil {
		return fmt.Errorf("the enable line of stage %d: %w", stage+1, err)
	}
	return nil
}

// LoadDAC moves the DACs' input registers to their outputs.
func (l Lines) LoadDAC() error { return pulse("the DAC's load line", l.DACLoad) }

// ResetDAC takes every DAC output to 0 V at once, in no order.
func (l Lines) ResetDAC() error { return pulse("the DAC's reset line", l.DACReset) }

// pulse needs no wait: a system call outlasts the 30 ns that the AD5360 asks for.
func pulse(name string, line Output) error {
	for _, level := range []gpio.Level{gpio.Low, gpio.High} {
		if err := line.Out(level); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}
