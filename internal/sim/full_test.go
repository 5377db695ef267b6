//go:build full

package sim_test

import (
	"image"
	"slices"
	"testing"
	"time"

	"ccdcam/frame"
	"ccdcam/internal/sim"
	"ccdcam/internal/sim/ccd"
	"ccdcam/internal/sim/scene"
	"ccdcam/sensors"
)

// The chart's gratings are one pixel wide, so any shifted column shows.
func TestFullSizePicturesAreTheChart(t *testing.T) {
	chart, err := scene.Open("chart")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range kinds {
		s := load(t, name)
		b := newBench(t, s, sim.Options{Without: ccd.Ideal})
		for mode := range s.Modes {
			var settings frame.Settings
			if s.Kind == sensors.Interline {
				settings.Outputs = mode
			}
			f := b.frame(settings)
			width, height, white := f.Active.Dx(), f.Active.Dy(), sim.DefaultLight(s)*f.Exposure.Seconds()
			paint, want, wrong := chart.Painter(width, height), make([]scene.Color, width), 0
			lane := chart.Moving(width, height, 0)
			for y, row := range b.electrons(f, 0) {
				paint(want, float64(y))
				for x, got := range row {
					if d := got - white*float64(want[x].Luminance()); max(d, -d) > white/1000 && (y < lane.Min.Y || y >= lane.Max.Y) {
						wrong++
					}
				}
			}
			if wrong > 0 {
				t.Errorf("%s, outputs %s: %d pixels differ", name, mode, wrong)
			}
		}
	}
}

// TestTenMinuteDark logs the table in docs/simulator.md.
func TestTenMinuteDark(t *testing.T) {
	const hotAbove = 3000 // electrons over the pixel two columns away
	take := func(long frame.Switch) (level, glow float64, hot int) {
		b := newBench(t, load(t, "kai-08051"), sim.Options{})
		rows := b.electrons(b.frame(frame.Settings{Type: frame.Dark, Exposure: 10 * time.Minute, LongIntegration: long}), 0)
		median := func(r image.Rectangle) float64 {
			var all []float64
			for _, row := range rows[r.Min.Y:r.Max.Y] {
				all = append(all, row[r.Min.X:r.Max.X]...)
			}
			slices.Sort(all)
			return all[len(all)/2]
		}
		level = median(image.Rect(800, 800, 1000, 1000))
		glow = median(image.Rect(0, 0, 50, 50)) - level
		for _, row := range rows {
			for x := range len(row) - 2 {
				if row[x] > row[x+2]+hotAbove {
					hot++
				}
			}
		}
		t.Logf("long integration %s: dark signal %.0f e-, glow %.0f e-, %d hot pixels", long, level, glow, hot)
		return level, glow, hot
	}
	level, glow, hot := take(frame.On)
	if without, glowing, hotter := take(frame.Off); level >= without || glow >= glowing/10 || hot >= hotter {
		t.Error("long integration does not lower all three")
	}
}
