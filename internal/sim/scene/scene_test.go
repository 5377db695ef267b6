package scene

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func save(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "scene")
	if err := os.WriteFile(path, data, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func encode(tb testing.TB, width int, levels ...uint8) []byte {
	tb.Helper()
	var file bytes.Buffer
	if err := png.Encode(&file, &image.Gray{Pix: levels, Stride: width, Rect: image.Rect(0, 0, width, len(levels)/width)}); err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

func render(t *testing.T, name string, width, height int) [][]Color {
	t.Helper()
	s, err := Open(name)
	if err != nil {
		t.Fatal(err)
	}
	paint, rows := s.Painter(width, height), make([][]Color, height)
	for y := range rows {
		rows[y] = make([]Color, width)
		paint(rows[y], float64(y))
	}
	return rows
}

func TestPicturesAreStretchedInLinearLight(t *testing.T) {
	for _, c := range []struct {
		name  string
		file  []byte
		width int
		want  []float64
	}{
		{"one to one", encode(t, 3, 0, 188, 255), 3, []float64{0, 0.5029, 1}},
		{"reduced", encode(t, 2, 0, 255, 255, 255), 1, []float64{0.75}},
		{"enlarged", encode(t, 2, 0, 255), 4, []float64{0, 0.25, 0.75, 1}},
	} {
		for x, got := range render(t, save(t, c.file), c.width, 1)[0] {
			if math.Abs(float64(got.Luminance())-c.want[x]) > 1e-4 {
				t.Errorf("%s: pixel %d is %v, want %v", c.name, x, got, c.want[x])
			}
		}
	}
}

// photograph is a JPEG file, white in its stored top left quarter and grey in its top right.
func photograph(tb testing.TB, turn uint16) []byte {
	stored := image.NewGray(image.Rect(0, 0, 32, 16))
	for i := range 32 * 8 {
		stored.SetGray(i%32, i/32, color.Gray{uint8(255 - 127*(i%32/16))})
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, stored, nil); err != nil {
		tb.Fatal(err)
	}
	exif := []byte("\xff\xd8\xff\xe1\x00\x22Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01")
	exif = append(binary.BigEndian.AppendUint16(exif, turn), make([]byte, 6)...)
	return append(exif, file.Bytes()[2:]...)
}

// Exif names the sides on which the stored first row and first column belong.
func TestPhotographsAreTurnedUpright(t *testing.T) {
	topLeft, topRight, bottomLeft, bottomRight := image.Pt(0, 0), image.Pt(1, 0), image.Pt(0, 1), image.Pt(1, 1)
	for turn, want := range map[uint16][2]image.Point{
		1: {topLeft, topRight}, 2: {topRight, topLeft}, 3: {bottomRight, bottomLeft}, 4: {bottomLeft, bottomRight},
		5: {topLeft, bottomLeft}, 6: {topRight, bottomRight}, 7: {bottomRight, topRight}, 8: {bottomLeft, topLeft},
	} {
		rows := render(t, save(t, photograph(t, turn)), 2, 2)
		white, grey := rows[want[0].Y][want[0].X][0], rows[want[1].Y][want[1].X][0]
		if white < 0.95 || grey < 0.2 || grey > 0.23 {
			t.Errorf("orientation %d gives %.2f", turn, rows)
		}
	}
}

func TestBadFilesAreExplained(t *testing.T) {
	huge := encode(t, 1, 0)
	binary.BigEndian.PutUint64(huge[16:], 9000<<32|9000)
	binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))
	large := save(t, nil)
	if err := os.Truncate(large, maxFileBytes+1<<20); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		"chrat":                                "give chart, stars",
		t.TempDir():                            "not a regular file",
		save(t, nil):                           "not a PNG, JPEG",
		save(t, []byte("SIMPLE  =  T")):        "not a PNG, JPEG",
		save(t, encode(t, 2, 1, 2, 3, 4)[:45]): "cannot be read as png",
		save(t, huge):                          "9000 x 9000 pixels are above the limit",
		large:                                  "above the limit of 256 MiB",
	} {
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", path, err, want)
		}
	}
}

func TestBuiltInScenesFitAnySize(t *testing.T) {
	for name, s := range builtin {
		for _, size := range []image.Point{{1, 1}, {7, 300}, {320, 240}} {
			for _, row := range render(t, strings.ToUpper(name), size.X, size.Y) {
				for _, c := range row {
					if min(c[0], c[1], c[2]) < 0 || float64(max(c[0], c[1], c[2])) > s.Peak {
						t.Fatalf("%s at %v has a pixel of %v, outside 0 to %v", name, size, c, s.Peak)
					}
				}
			}
		}
	}
}

func TestChartShowsFlipsAndItsRunnerHasALane(t *testing.T) {
	const width, height = 320, 240
	rows := render(t, "chart", width, height)
	for name, flip := range map[string]func(x, y int) Color{
		"mirrored":    func(x, y int) Color { return rows[y][width-1-x] },
		"upside down": func(x, y int) Color { return rows[height-1-y][x] },
	} {
		changed := 0
		for i := range width * height {
			if math.Abs(float64(rows[i/width][i%width].Luminance()-flip(i%width, i/width).Luminance())) > 0.1 {
				changed++
			}
		}
		if changed < width*height/10 {
			t.Errorf("%s, only %d pixels change", name, changed)
		}
	}
	for at := time.Duration(0); at < lap; at += lap / 50 {
		r := builtin["chart"].Moving(width, height, at)
		if r.Empty() || rows[r.Min.Y][r.Min.X] != black || rows[r.Max.Y-1][r.Max.X-1] != black {
			t.Errorf("at %v the runner is at %v, off its lane", at, r)
		}
	}
}

func FuzzOrientation(f *testing.F) {
	f.Add(photograph(f, 6)[:48])
	f.Add([]byte("II*\x00\x08\x00\x00\x00\x01\x00\x12\x01\x03\x00\x01\x00\x00\x00\x03\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		turn, stored := orientationOf(file), image.Rect(0, 0, 3, 2)
		if turn.transposed() {
			stored = image.Rect(0, 0, 2, 3)
		}
		if at := turn.stored(2, 0, 3, 2); !at.In(stored) {
			t.Errorf("orientation %d reads %v, outside %v", turn, at, stored)
		}
	})
}
