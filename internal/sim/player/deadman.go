package player

import (
	"math/bits"
	"time"

	"periph.io/x/conn/v3/gpio"

	"ccdcam/internal/clocker/port"
)

type deadman struct {
	armed, tripped, dropping bool
	enables, permits         uint8
	timeout, gap             time.Duration
	left                     time.Duration // of the timeout, or of the gap
	duty                     uint32
}

// SetEnables sets the host's rail enables, a bit for each stage.
func (c *Clocker) SetEnables(enables uint8) {
	c.deadman.enables = enables
	c.deadman.settle()
}

// Rails returns the enables that leave the clocker.
func (c *Clocker) Rails() uint8 { return c.deadman.enables & c.deadman.permits }

// Cooler returns the duty of the cooler's PWM.
func (c *Clocker) Cooler() gpio.Duty {
	return gpio.Duty(c.deadman.duty) * (gpio.DutyMax / port.FullDuty)
}

// Due returns the time until the dead-man next acts, or false if it never will.
// To see each of its steps, pass Elapse no more than this.
func (c *Clocker) Due() (time.Duration, bool) {
	return c.deadman.left, c.deadman.armed || c.deadman.dropping
}

// Elapse lets time pass for the dead-man. It plays nothing.
func (c *Clocker) Elapse(t time.Duration) {
	d := &c.deadman
	for d.armed || d.dropping {
		if t < d.left {
			d.left -= t
			return
		}
		if t -= d.left; d.armed {
			d.tripped = true
			c.stop()
		} else {
			d.permits &^= 1 << (bits.Len8(d.permits) - 1)
		}
		d.drop()
	}
}

// drop starts the gap before the highest stage that is on goes off.
func (d *deadman) drop() {
	d.armed, d.dropping, d.duty, d.left = false, true, 0, d.gap
	d.settle()
}

func (c *Clocker) writeDeadman(a port.Address, v uint32) {
	switch d := &c.deadman; {
	case a == port.Arm && !d.dropping:
		d.timeout, d.gap = time.Duration(v&0xffff)*time.Millisecond, time.Duration(v>>16)*time.Millisecond
		d.armed, d.tripped, d.left = true, false, d.timeout
		d.settle()
	case !d.armed:
	case a == port.Kick:
		d.left = d.timeout
	case a == port.Cooler:
		d.duty = min(v&(2*port.FullDuty-1), port.FullDuty)
	case a == port.Disarm:
		d.armed, d.duty = false, 0
		d.settle()
	}
}

// settle grants a permit to each enable that is low or, unless armed, takes it
// away. A stage that the host switches off during a drop starts the gap again.
func (d *deadman) settle() {
	if d.armed {
		d.permits |= ^d.enables
	} else if d.permits&^d.enables != 0 {
		d.permits, d.left = d.permits&d.enables, d.gap
	}
	d.dropping = d.dropping && d.permits != 0
}
