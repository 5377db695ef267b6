package frame

// A Mosaic is a colour filter's square tile, row by row from the top left:
// four letters for a Bayer filter and sixteen for a sparse one. The letters are
// R, G, B, and W for a panchromatic pixel.
type Mosaic string

const (
	// Mono is no filter. Where such a frame has several planes, the picture is their mean.
	Mono Mosaic = ""
	// RGB is not a tile: the frame has a red, a green and a blue plane.
	RGB Mosaic = "RGB"
)

// Side is the tile's width and height, or 0 where there is no tile.
func (m Mosaic) Side() int {
	switch len(m) {
	case 4:
		return 2
	case 16:
		return 4
	}
	return 0
}

// At returns the filter over pixel x, y, which may be negative. It is 'W' where there is no tile.
func (m Mosaic) At(x, y int) byte {
	n := m.Side()
	if n == 0 {
		return 'W'
	}
	return m[(y&(n-1))*n+x&(n-1)]
}

// Shift returns the tile as seen from pixel x, y.
func (m Mosaic) Shift(x, y int) Mosaic {
	n := m.Side()
	if n == 0 {
		return m
	}
	tile := make([]byte, n*n)
	for i := range tile {
		tile[i] = m.At(x+i%n, y+i/n)
	}
	return Mosaic(tile)
}
