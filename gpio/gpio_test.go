package gpio

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"periph.io/x/conn/v3/gpio"
)

// Any pin of periph.io will do as a line.
var (
	_ Output = gpio.PinOut(nil)
	_ Input  = gpio.PinIn(nil)
)

type outputFunc func(gpio.Level) error

func (f outputFunc) Out(l gpio.Level) error { return f(l) }

func TestLevels(t *testing.T) {
	var got []string
	line := func(name string) Output {
		return outputFunc(func(l gpio.Level) error { got = append(got, fmt.Sprint(name, " ", l)); return nil })
	}
	l := Lines{Enables: []Output{line("first"), line("second")}, DACLoad: line("LDAC"), DACReset: line("RESET")}
	if err := errors.Join(l.Enable(1, true), l.Enable(0, false), l.LoadDAC(), l.ResetDAC()); err != nil {
		t.Fatal(err)
	}
	if want := []string{"second High", "first Low", "LDAC Low", "LDAC High", "RESET Low", "RESET High"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	busy := errors.New("busy")
	broken := outputFunc(func(gpio.Level) error { return busy })
	l := Lines{Enables: []Output{broken}, DACLoad: broken, DACReset: broken}
	for name, err := range map[string]error{"stage 1": l.Enable(0, true), "load": l.LoadDAC(), "reset": l.ResetDAC()} {
		if !errors.Is(err, busy) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
