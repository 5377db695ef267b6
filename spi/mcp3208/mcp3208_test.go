package mcp3208

import (
	"testing"

	"periph.io/x/conn/v3/conntest"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
	"periph.io/x/conn/v3/spi/spitest"
)

func TestRead(t *testing.T) {
	for name, c := range map[string]struct {
		input int
		io    conntest.IO
		want  int // -1 for an error
	}{
		"first input":   {0, conntest.IO{W: []byte{0x06, 0x00, 0}, R: []byte{0xff, 0xe8, 0x01}}, 0x801},
		"input 5":       {5, conntest.IO{W: []byte{0x07, 0x40, 0}, R: []byte{0xff, 0xef, 0xff}}, 0xfff},
		"last input":    {7, conntest.IO{W: []byte{0x07, 0xc0, 0}, R: []byte{0x00, 0x00, 0x2a}}, 42},
		"silent chip":   {3, conntest.IO{W: []byte{0x06, 0xc0, 0}, R: []byte{0xff, 0xff, 0xff}}, -1},
		"no such input": {8, conntest.IO{W: []byte{0x06, 0x00, 0}, R: []byte{0, 0, 0}}, -1},
	} {
		port := &spitest.Playback{Playback: conntest.Playback{Ops: []conntest.IO{c.io}}}
		conn, _ := port.Connect(physic.MegaHertz, spi.Mode0, 8)
		got, err := New(conn).Read(c.input)
		if err != nil {
			got = -1
		}
		if got != c.want {
			t.Errorf("%s: got %d, %v; want %d", name, got, err, c.want)
		}
	}
}
