package analog

import (
	"math"

	"periph.io/x/conn/v3/physic"
)

// convert plays one transfer of an MCP3208, bit by bit: a start bit, single-ended,
// three bits of input, a clock to sample, a null bit and twelve of data.
func (a *Board) convert(chip int, w, r []byte) {
	bit := func(n int) int { return int(w[n/8] >> (7 - n%8) & 1) }
	start := 0
	for start < 8*len(w) && bit(start) == 0 {
		start++
	}
	if start+5 > 8*len(w) {
		return
	}
	input := 8*chip + bit(start+2)<<2 + bit(start+3)<<1 + bit(start+4)
	fraction := a.monitored(input)
	if bit(start+1) == 0 {
		fraction -= a.monitored(input ^ 1)
	}
	code := int(min(max(math.Round(fraction*4096), 0), 4095))
	for i := range 13 {
		if n := start + 6 + i; n < 8*len(r) && code>>(12-i)&1 == 0 {
			r[n/8] &^= 0x80 >> (n % 8)
		}
	}
}

// monitored returns a monitor input's voltage as a fraction of the reference.
func (a *Board) monitored(input int) float64 {
	for i := range a.rails {
		if r := &a.rails[i]; r.Input == input {
			return (r.at(a.judged) - inVolts(r.Low)) / inVolts(r.High-r.Low)
		}
	}
	if t := a.wiring.Thermistor; t != nil && t.Input == input {
		a.judgeTemperature()
		ohms := float64(t.Resistance) * math.Exp(t.Beta*(1/(a.thermal.at(a.judged)+273.15)-1/298.15))
		switch a.faults.thermistor {
		case OpenThermistor:
			return 1
		case ShortedThermistor:
			return 0
		}
		return ohms / (ohms + float64(t.PullUp))
	}
	if id := a.wiring.ID; id != nil && id.Input == input {
		ohms := a.identity()
		if ohms == 0 {
			return 1
		}
		return float64(ohms) / float64(ohms+id.PullUp)
	}
	return 0
}

// identity is the resistance in the socket's identification pin, or 0 if that is open.
func (a *Board) identity() physic.ElectricResistance {
	if a.opts.Empty || a.sensor.ID == nil {
		return 0
	}
	return a.sensor.ID.Nominal
}

// A frontEnd is an AD9826's registers: configuration, multiplexer, three gains and three offsets.
type frontEnd [8]uint16

func newFrontEnd() frontEnd { return frontEnd{0xf8, 0xc0} }

func (f *frontEnd) frame(w, r []byte) {
	if len(w) != 2 {
		return
	}
	copy(r, w) // the port has one data wire
	address := w[0] >> 4 & 7
	if w[0]&0x80 == 0 {
		f[address] = uint16(w[0]&1)<<8 | uint16(w[1])
	} else if len(r) == 2 {
		r[0], r[1] = r[0]&^1|byte(f[address]>>8), byte(f[address])
	}
}

func (f *frontEnd) transfer(channel int) (countsPerVolt, pedestal float64) {
	config, mux := f[0], f[1]
	asleep, doubleSampling, allThree := config&0x04 != 0, config&0x10 != 0, config&0x20 != 0
	if asleep || !doubleSampling || !allThree && mux&(0x40>>channel) == 0 {
		return 0, 0
	}
	span := 2.0
	if config&0x80 != 0 {
		span = 4
	}
	gain := 6 / (1 + 5*float64(63-f[2+channel]&63)/63)
	offset := float64(f[5+channel]&0xff) * 0.3 / 255
	if f[5+channel]&0x100 != 0 {
		offset = -offset
	}
	countsPerVolt = gain * 65536 / span
	return countsPerVolt, offset * countsPerVolt
}
