package develop

import "slices"

// A survey samples a frame on a grid of tiles: enough to judge its light and colour.
type survey struct {
	tiles  []tile
	values []float32
}

// A tile holds the mean of each channel in counts above black. One that it lacks repeats another.
type tile struct {
	mean [4]float32
	peak float32
	step float32 // from its first pixel to the next tile's, which shows the noise
}

const surveyGrid = 32

func (v *survey) take(s *source) {
	side := max(s.Mosaic.Side(), 1)
	tw, th := min(side, s.w), min(side, s.h)
	nx, ny := min(surveyGrid, s.w/tw), min(surveyGrid, s.h/th)
	v.tiles = v.tiles[:0]
	for j := range ny {
		for i := range nx {
			// Each row and column is staggered, so that a regular pattern in the scene cannot hide from the grid.
			x := (s.w - tw + 1) * (i*ny + j*13%ny) / (nx * ny)
			y := (s.h - th + 1) * (j*nx + i*13%nx) / (nx * ny)
			v.tiles = append(v.tiles, s.tile(x, y, tw, th))
		}
	}
}

func (s *source) tile(left, top, w, h int) (t tile) {
	var count [4]float32
	for plane := range s.planes {
		for y := top; y < top+h; y++ {
			for x := left; x < left+w; x++ {
				c, v := s.channelAt(plane, x, y), s.pixel(plane, x, y)
				t.mean[c] += v
				count[c]++
				t.peak = max(t.peak, v)
			}
		}
	}
	if left+w < s.w {
		d := s.pixel(0, left+w, top) - s.pixel(0, left, top)
		t.step = max(d, -d)
	}
	first := s.channelAt(0, left, top)
	other := t.mean[first] / count[first]
	for c, n := range count {
		if n > 0 {
			t.mean[c] /= n
		} else {
			t.mean[c] = other
		}
	}
	return t
}

// sorted returns a value of each tile, in rising order.
func (v *survey) sorted(value func(*tile) float32) []float32 {
	v.values = v.values[:0]
	for i := range v.tiles {
		v.values = append(v.values, value(&v.tiles[i]))
	}
	slices.Sort(v.values)
	return v.values
}

func quantile(sorted []float32, q float64) float64 {
	return float64(sorted[int(q*float64(len(sorted)-1)+0.5)])
}

// sums adds up each channel over the unsaturated tiles, and reports whether they hold enough light to show a colour.
func (v *survey) sums(white float64) (sum [4]float64, ok bool) {
	n := 0
	for _, t := range v.tiles {
		if float64(t.peak) < 0.9*white {
			n++
			for c, m := range t.mean {
				sum[c] += float64(m)
			}
		}
	}
	return sum, n > len(v.tiles)/50 && slices.Min(sum[:]) > float64(n)*white/4000
}
