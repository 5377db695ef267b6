package measure

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A picture is a plot for the page.
type picture struct {
	Title, Caption string
	Image          template.URL
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}}

var glyphs = []draw.GlyphDrawer{draw.RingGlyph{}, draw.CrossGlyph{}, draw.TriangleGlyph{}, draw.SquareGlyph{}, draw.PlusGlyph{}}

// A chart plots each channel's points, and a curve to hold them against.
type chart struct {
	title, caption, x, y string
	logY                 bool
	points               func(c *Channel) []sample
	curve                func(x float64) float64
	curveName            string
}

func (r *Report) charts() []chart {
	flats := func(x, y func(point) float64) func(*Channel) []sample {
		return func(c *Channel) (samples []sample) {
			for _, p := range c.points {
				samples = append(samples, sample{x: x(p), y: y(p)})
			}
			return samples
		}
	}
	signal := func(p point) float64 { return p.signal }
	light := "Exposure (s)"
	if _, ok := r.Values[QE]; ok {
		light = "Photons on a pixel"
	}
	charts := []chart{
		{title: "Photon transfer", caption: "Variance grows with signal at one over the gain, and falls at the full well.",
			x: "Signal (ADU)", y: "Variance (ADU²)", points: flats(signal, func(p point) float64 { return p.variance })},
		{title: "Response", caption: "The mean of each flat, less its dark.",
			x: light, y: "Signal (ADU)", points: flats(func(p point) float64 { return p.light }, signal)},
		{title: "Linearity", caption: "The departure from a straight line, from 5% to 95% of saturation.",
			x: "Signal (ADU)", y: "Error (%)", points: func(c *Channel) []sample { return c.deviations }},
		{title: "Dark current", caption: "The mean of a pixel, at each temperature that has darks.",
			x: "Temperature (°C)", y: "Dark current (e⁻/s)", logY: true, points: func(c *Channel) (samples []sample) {
				for _, s := range c.darkRates {
					samples = append(samples, sample{x: s.x, y: math.Exp2(s.y) * c.Values[Gain].Value})
				}
				return samples
			}},
	}
	if gain, ok := r.Values[Gain]; ok {
		charts[0].curve, charts[0].curveName = func(x float64) float64 { return x / gain.Value }, "fit"
	}
	if nominal, ok := r.Datasheet()[DarkCurrent]; ok && r.Sensor.Physics.Doubling.Value > 0 {
		charts[3].curveName, charts[3].curve = "datasheet", func(t float64) float64 {
			return nominal.Value * math.Exp2((t-celsius(r.DarkTemperature))/r.Sensor.Physics.Doubling.Value)
		}
	}
	return charts
}

func (r *Report) pictures() (pictures []picture, err error) {
	for _, c := range r.charts() {
		p := newPlot(c.x, c.y)
		if !r.scatter(p, c) {
			continue
		}
		if c.logY {
			p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, doublingTicks{}
			p.Y.Min, p.Y.Max = p.Y.Min/1.5, p.Y.Max*1.5
		}
		if c.curve != nil {
			curve := plotter.NewFunction(c.curve)
			curve.Color, curve.Dashes = color.Gray{110}, []vg.Length{3, 3}
			p.Add(curve)
			p.Legend.Add(c.curveName, curve)
		}
		canvas := vgsvg.New(440, 280)
		p.Draw(draw.Crop(draw.New(canvas), 0, -10, 0, -6))
		var svg bytes.Buffer
		if _, err := canvas.WriteTo(&svg); err != nil {
			return nil, err
		}
		pictures = append(pictures, picture{c.title, c.caption, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg.Bytes()))})
	}
	return pictures, nil
}

func newPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = x, y
	p.Legend.Top, p.Legend.Left = true, true
	for _, style := range []*draw.TextStyle{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle} {
		style.Font.Variant, style.Font.Size = "Sans", 10
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{230}, color.Gray{230}
	p.Add(grid)
	return p
}

// scatter adds the channels' points, and reports whether they make a plot.
func (r *Report) scatter(p *plot.Plot, c chart) bool {
	var outputs []string
	spread := false
	for i, channel := range r.Channels {
		var xy plotter.XYs
		for _, s := range c.points(channel) {
			if !math.IsNaN(s.x+s.y) && (s.y > 0 || !c.logY) {
				xy = append(xy, plotter.XY{X: s.x, Y: s.y})
				spread = spread || s.x != xy[0].X
			}
		}
		points, err := plotter.NewScatter(xy)
		if err != nil || len(xy) == 0 {
			continue
		}
		// A filter has its own colour, and an output its own shape.
		if !slices.Contains(outputs, channel.Output) {
			outputs = append(outputs, channel.Output)
		}
		points.Shape, points.Radius = glyphs[slices.Index(outputs, channel.Output)%len(glyphs)], 2.5
		points.Color = palette[i%len(palette)]
		if ink, ok := map[string]color.RGBA{"B": palette[0], "R": palette[1], "G": palette[2], "W": {60, 60, 60, 255}}[channel.Colour]; ok {
			points.Color = ink
		}
		if p.Add(points); len(r.Channels) > 1 {
			p.Legend.Add(channel.name, points)
		}
	}
	return spread
}

// doublingTicks marks a logarithmic axis at 1, 2 and 5.
type doublingTicks struct{}

func (doublingTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	for decade := math.Pow(10, math.Floor(math.Log10(low))); decade <= high; decade *= 10 {
		for _, v := range []float64{decade, 2 * decade, 5 * decade} {
			if v >= low && v <= high {
				ticks = append(ticks, plot.Tick{Value: v, Label: trimZeros(digits(v, 1))})
			}
		}
	}
	return ticks
}
