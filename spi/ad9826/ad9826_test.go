package ad9826

import (
	"math"
	"testing"

	"periph.io/x/conn/v3/conntest"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
	"periph.io/x/conn/v3/spi/spitest"
)

// replay takes pairs of words: sent, then received.
func replay(words ...uint16) (*Dev, *spitest.Playback) {
	port := &spitest.Playback{}
	for i := 0; i < len(words); i += 2 {
		w, r := words[i], words[i+1]
		port.Ops = append(port.Ops, conntest.IO{W: []byte{byte(w >> 8), byte(w)}, R: []byte{byte(r >> 8), byte(r)}})
	}
	conn, _ := port.Connect(physic.MegaHertz, spi.Mode0, 8)
	return New(conn), port
}

// session writes eight words, then reads each register back.
func session(writes ...uint16) (words []uint16) {
	for _, w := range writes {
		words = append(words, w, w)
	}
	for _, w := range writes {
		words = append(words, 0x8000|w&0x7000, 0x8000|w)
	}
	return words
}

func TestConfigure(t *testing.T) {
	for _, c := range []struct {
		opts   Opts
		writes []uint16
	}{
		{Opts{Span: 4 * physic.Volt, Channels: 1, Gain: 1, Offset: -22 * physic.MilliVolt}, []uint16{0x00d8, 0x10c0, 0x2000, 0x3000, 0x4000, 0x5113, 0x6113, 0x7113}},
		{Opts{Span: 2 * physic.Volt, Channels: 7, Gain: 6, Offset: MaxOffset}, []uint16{0x0078, 0x10c0, 0x203f, 0x303f, 0x403f, 0x50ff, 0x60ff, 0x70ff}},
		{Opts{Span: 2 * physic.Volt, Channels: 5, Gain: 1.73}, []uint16{0x0058, 0x10d0, 0x2020, 0x3020, 0x4020, 0x5000, 0x6000, 0x7000}},
	} {
		d, port := replay(session(c.writes...)...)
		if err := d.Configure(c.opts); err != nil {
			t.Error(err)
		}
		if err := port.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestConfigureSeesAWrongRegister(t *testing.T) {
	words := session(0x00d8, 0x10c0, 0x2000, 0x3000, 0x4000, 0x5000, 0x6000, 0x7000)
	words[len(words)-1] ^= 0x100
	if d, _ := replay(words...); d.Configure(Opts{Span: 4 * physic.Volt, Channels: 1, Gain: 1}) == nil {
		t.Error("a flipped sign went unseen")
	}
}

func TestBadOptsSendNothing(t *testing.T) {
	const span = 2 * physic.Volt
	for _, o := range []Opts{
		{3 * physic.Volt, 1, 1, 0}, {span, 0, 1, 0}, {span, 8, 1, 0}, {span, 1, 0.9, 0}, {span, 1, 6.1, 0}, {span, 1, math.NaN(), 0}, {span, 1, 1, -physic.Volt},
	} {
		if d, _ := replay(); d.Configure(o) == nil {
			t.Errorf("%v was taken", o)
		}
	}
}

func TestNearestGain(t *testing.T) {
	for asked, want := range map[float64]float64{0: 1, 1: 1, 1.012: 1.0134, 1.73: 1.7339, 6: 6, 100: 6} {
		if got := NearestGain(asked); math.Abs(got-want) > 5e-5 {
			t.Errorf("NearestGain(%g) = %g, want %g", asked, got, want)
		}
	}
}

func TestProbeAndHalt(t *testing.T) {
	for answer, alive := range map[uint16]bool{0x80f8: true, 0xffff: false, 0x8000: false} {
		if d, _ := replay(0x8000, answer); (d.Probe() == nil) != alive {
			t.Errorf("answer %#x: want alive = %t", answer, alive)
		}
	}
	if d, _ := replay(0x00fc, 0); d.Halt() != nil {
		t.Error("Halt failed")
	}
}
