package scene

import (
	"image"
	"math"
	"time"

	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
)

// The chart is laid out in fractions of its width and height, and looks right at 4:3.
//
// Its words show a flip. Its corners, numbered and coloured, show swapped
// quadrants. A ring and two diagonals cross the seams, and break if a column shifts.
const (
	aspect     = 4.0 / 3
	left       = 0.2 // of the bars, the steps and the lane
	right      = 0.8
	laneTop    = 0.72
	laneBottom = 0.78
	lap        = 4 * time.Second // of the runner
)

var (
	white, black = gray(1), gray(0)
	bars         = []Color{{.75, .75, .75}, {.75, .75, 0}, {0, .75, .75}, {0, .75, 0}, {.75, 0, .75}, {.75, 0, 0}, {0, 0, .75}}
	corners      = [4]Color{{.6, .03, .03}, {.03, .6, .03}, {.03, .03, .6}, {.6, .5, .03}}
)

func chart(width, height int) Painter {
	return func(row []Color, y float64) {
		v := (y + 0.5) / float64(height)
		for x := range row {
			row[x] = gray(0.08 + float32(0.1*float32(x)/float32(width)) + float32(0.06*v))
		}
		drawLines(row, v, height)
		drawCorners(row, v)
		drawPanels(row, v)
		write(row, v, "ccdcam", 0.5, 0.28, 0.2)
	}
}

func drawLines(row []Color, v float64, height int) {
	half := max(0.0015, 0.5/float64(len(row)), 0.5/float64(height))
	paint(row, v-half, v+half, gray(0.7))
	paint(row, 1-v-half, 1-v+half, gray(0.7))

	chord := func(radius float64) float64 { return math.Sqrt(max(radius*radius-(v-0.5)*(v-0.5), 0)) / aspect }
	outer, inner := chord(0.46+2*half), chord(0.46-2*half)
	paint(row, 0.5-outer, 0.5-inner, white)
	paint(row, 0.5+inner, 0.5+outer, white)

	if min(v, 1-v) < 2*half {
		paint(row, 0, 1, white)
	}
	paint(row, 0, 2*half/aspect, white)
	paint(row, 1-2*half/aspect, 1, white)
}

func drawCorners(row []Color, v float64) {
	for i, c := range corners {
		across, down := 0.09+0.82*float64(i%2), 0.12+0.76*float64(i/2)
		if math.Abs(v-down) < 0.08 {
			paint(row, across-0.06, across+0.06, c)
			write(row, v, "1234"[i:i+1], across, down, 0.15)
		}
	}
}

// drawPanels draws the colour bars, the grey steps, gratings down to one pixel, and the runner's lane.
func drawPanels(row []Color, v float64) {
	edge := func(i, n int) float64 { return left + (right-left)*float64(i)/float64(n) }
	const steps, gratings = 9, 5
	switch {
	case v >= 0.40 && v < 0.52:
		for i, c := range bars {
			paint(row, edge(i, len(bars)), edge(i+1, len(bars)), c)
		}
	case v >= 0.52 && v < 0.62:
		for i := range steps {
			paint(row, edge(i, steps), edge(i+1, steps), gray(1/float32(int(1)<<(steps-1-i))))
		}
	case v >= 0.62 && v < 0.69:
		for i := range gratings {
			for x := pixel(edge(i, gratings), len(row)); x < pixel(edge(i+1, gratings), len(row)); x++ {
				row[x] = gray(0.5 * float32(x>>(gratings-1-i)&1))
			}
		}
	case v >= laneTop-0.02 && v < laneBottom+0.02:
		paint(row, left, right, black)
	}
}

// runner is a square that crosses its lane from left to right.
func runner(width, height int, t time.Duration) image.Rectangle {
	const side = (laneBottom - laneTop) / aspect
	from := left + (right-left-side)*float64(t%lap)/float64(lap)
	return image.Rect(pixel(from, width), pixel(laneTop, height), pixel(from+side, width), pixel(laneBottom, height))
}

// write draws row v of white text, given its centre and height.
func write(row []Color, v float64, text string, across, down, height float64) {
	face := basicfont.Face7x13
	dot := height / float64(face.Height)
	y := int(math.Floor((v - down + height/2) / dot))
	if y < 0 || y >= face.Height {
		return
	}
	dot /= aspect
	from := across - dot*float64(len(text)*face.Advance-1)/2
	for i, letter := range text {
		_, mask, at, _, _ := face.Glyph(fixed.Point26_6{}, letter)
		for x := range face.Width {
			if _, _, _, alpha := mask.At(at.X+x, at.Y+y).RGBA(); alpha > 0 {
				u := from + dot*float64(i*face.Advance+x)
				paint(row, u, u+dot, white)
			}
		}
	}
}
