package scene

import (
	"math"
	"math/rand/v2"
)

const (
	brightestStar = 8                 // times white, at its centre
	starsPeak     = 2 * brightestStar // where stars overlap
	sky           = 0.004             // of white
	seeing        = 1.4               // a star's standard deviation, in pixels
	reach         = 5 * seeing
)

type star struct {
	x, y  float64
	color Color
}

// stars draws the same field whatever the seed, so that frames of it can be stacked.
func stars(width, height int) Painter {
	random := rand.New(rand.NewPCG(1, 2))
	field := make([]star, min(5+int64(width)*int64(height)/1500, 2000))
	for i := range field {
		// Faint stars far outnumber bright ones.
		peak, warmth := brightestStar/math.Pow(float64(i+1), 0.85), float32(random.Float64()-0.5)/2
		field[i] = star{x: random.Float64() * float64(width), y: random.Float64() * float64(height)}
		for c, tint := range (Color{1 + warmth, 1, 1 - warmth}) {
			field[i].color[c] = float32(peak) * tint
		}
	}
	return func(row []Color, y float64) {
		paint(row, 0, 1, gray(sky))
		for _, s := range field {
			if dy := y + 0.5 - s.y; math.Abs(dy) < reach {
				s.draw(row, dy)
			}
		}
	}
}

func (s star) draw(row []Color, dy float64) {
	for x := max(int(s.x-reach), 0); x < min(int(s.x+reach)+1, len(row)); x++ {
		dx := float64(x) + 0.5 - s.x
		level := float32(math.Exp(-(dx*dx + dy*dy) / (2 * seeing * seeing)))
		for c := range s.color {
			row[x][c] = min(row[x][c]+level*s.color[c], starsPeak)
		}
	}
}
