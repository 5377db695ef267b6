package measure

import (
	"image"
	"math"

	"ccdcam/sensors"
)

// uniformity returns the worst colour's value, in percent or millivolts. Each
// output is taken about its own mean, since a camera matches their gains.
func (f *field) uniformity(test sensors.Uniformity, defects map[image.Point]bool) (worst float64) {
	colours := map[string][]int{}
	for ch, c := range f.channels {
		key := c.colour
		if f.line {
			key = c.name()
		}
		colours[key] = append(colours[key], ch)
	}
	for _, channels := range colours {
		// visit gives each pixel's departure from its channel's mean.
		visit := func(area image.Rectangle, do func(v float64, plane int, at image.Point)) {
			for _, ch := range channels {
				scale, _ := f.unit(ch, test.Percent > 0)
				c, signal := f.channels[ch], f.signal[ch]
				f.each(func(i int, at image.Point) { do((float64(f.pix[i])-signal)*scale, c.lattices[0].plane, at) }, c.within(area)...)
			}
		}
		var m moments
		low, high := math.Inf(1), math.Inf(-1)
		switch test.Measure {
		case "mean":
			for _, ch := range channels {
				scale, _ := f.unit(ch, test.Percent > 0)
				m.add(f.signal[ch] * scale)
			}
			worst = max(worst, m.mean())
		case "rms":
			visit(f.active, func(v float64, _ int, _ image.Point) { m.add(v) })
			worst = max(worst, math.Sqrt(m.variance()))
		case "centre":
			corner := f.active.Min.Add(f.active.Size().Sub(image.Pt(test.Side, test.Side)).Div(2))
			visit(image.Rect(0, 0, test.Side, test.Side).Add(corner), func(v float64, plane int, at image.Point) {
				if !defects[f.place(plane, at)] {
					m.add(v)
				}
			})
			worst = max(worst, math.Sqrt(m.variance()))
		case "pixels":
			visit(f.active, func(v float64, _ int, _ image.Point) { low, high = min(low, v), max(high, v) })
			worst = max(worst, high-low)
		case "regions":
			for _, r := range f.regions {
				m = moments{}
				if visit(r, func(v float64, _ int, _ image.Point) { m.add(v) }); m.n > 0 {
					low, high = min(low, m.mean()), max(high, m.mean())
				}
			}
			worst = max(worst, high-low)
		}
	}
	return worst
}
