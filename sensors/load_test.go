package sensors

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"periph.io/x/conn/v3/physic"
)

func extend(t *testing.T, base, text string) *Sensor {
	t.Helper()
	s, err := Parse("mine.toml", fmt.Appendf(nil, "extends = %q\n%s", base, text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestNamesAndOrderingNumbers(t *testing.T) {
	for given, want := range map[string]string{
		"TC241-30": "tc241", "KAF8300": "kaf-8300", " kai\u221208051\u2212fba\u2212jd\u2212ba ": "kai-08051-color", "KLI\u20132113\u2013RAA": "kli-2113-color",
		"KAI-08051-PBA": "kai-08051-sparse", "4h0469": "kaf-8300-color", "kaf-8300-colour": "kaf-8300-color",
	} {
		if got := load(t, given).Name; got != want {
			t.Errorf("%q is %s, want %s", given, got, want)
		}
	}
	owners := map[string]string{}
	for _, name := range Names() {
		s := load(t, name)
		if s.Name != name {
			t.Errorf("the file %s is named %s", name, s.Name)
		}
		for _, alias := range append(s.Aliases, name) {
			if other, taken := owners[squash(alias)]; taken {
				t.Errorf("%s names both %s and %s", alias, other, name)
			}
			owners[squash(alias)] = name
		}
	}
	for given, cause := range map[string]string{"kaf-830": `nearest is "kaf-8300"`, "": "unknown sensor", "absent.toml": "no such file", "two-phase-interline": "is a base"} {
		if _, err := Load(given); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v; want %q", given, err, cause)
		}
	}
}

func TestEachLoadIsFresh(t *testing.T) {
	first := load(t, "tc241")
	first.Pins["IAG"].Levels[0], first.Waveforms["pixel"].Steps[1].Set["clamp"] = "x", 0
	delete(first.Rails, "ADB")
	if err := first.Validate(); err == nil {
		t.Error("the damaged copy is valid")
	}
	load(t, "tc241")
}

func TestFilesExtendFiles(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"base.toml": "extends = 'kaf-8300'\nphysics.read_noise_e = 9",
		"top.toml":  "extends = 'base.toml'\nname = 'mine'",
		"loop.toml": "extends = 'loop.toml'",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	s := load(t, filepath.Join(dir, "top.toml"))
	if want := (Fact[float64]{9, Cite{Source: "base.toml line 2"}}); s.Name != "mine" || s.Physics.ReadNoise != want || s.Aliases != nil || len(s.Pins) != 13 {
		t.Errorf("got %s with %+v, aliases %v and %d pins", s.Name, s.Physics.ReadNoise, s.Aliases, len(s.Pins))
	}
	if _, err := Load(filepath.Join(dir, "loop.toml")); err == nil || !strings.Contains(err.Error(), "loop") {
		t.Errorf("a loop gives %v", err)
	}
}

func TestCitationsFollowValues(t *testing.T) {
	for _, c := range []struct {
		base, vdd string
		want      Cite
	}{
		{"kai-08051", `max = "15.2 V"`, Cite{Source: "mine.toml line 2 for max; Table 15 for the rest"}},
		{"kai-08051", `max = "15.2 V", source = "a letter"`, Cite{Source: "a letter for max; Table 15 for the rest"}},
		{"kai-08051", `max = "15.2 V", assumed = "a guess"`, Cite{"no source for max; Table 15 for the rest", "a guess"}},
		{"kai-08051", `min = 14, max = 16`, Cite{Source: "mine.toml line 2"}},
		{"kai-08051", `source = "a letter"`, Cite{Source: "Table 15"}},
		{"kai-2020", `min = 14, max = 16`, Cite{Source: "mine.toml line 2"}},
		{"kai-2020", `min = 14, max = 16, source = "Table 9"`, Cite{Source: "Table 9"}},
		{"kai-2020", `min = 14, max = 16, assumed = "a guess"`, Cite{Assumed: "a guess"}},
		{"kai-2020", `max = 16, source = "Table 9"`, Cite{"Table 9 for max", "a placeholder"}},
		{"kai-2020", `source = "Table 9", assumed = ""`, Cite{Assumed: "a placeholder"}},
	} {
		s := extend(t, c.base, "rails.vdd = { "+c.vdd+" }")
		if got := s.Rails["VDD"].Cite; got != c.want {
			t.Errorf("%s with %s: got %+v, want %+v", c.base, c.vdd, got, c.want)
		}
		if got := slices.Contains(s.AssumedLimits(), "rails.VDD"); got != (c.want.Assumed != "") {
			t.Errorf("%s with %s: listed as assumed is %v", c.base, c.vdd, got)
		}
	}
}

func TestFactsAndSteps(t *testing.T) {
	s := extend(t, "kaf-8300-color", `geometry.mosaic = "grbg"
physics.qe_percent = { R = 1, G = 2 }
timing.tV1w.min = "6 us"
timing.tV2w.nominal = "4 us"
pins.OG.min = "V_L − 400 mV"`)
	if m := s.Geometry.Mosaic; m.Value != "GRBG" || m.Assumed != "" {
		t.Errorf("mosaic: %+v", m)
	}
	if got := s.Physics.QuantumEfficiency.Value; !reflect.DeepEqual(got, map[string]float64{"R": 1, "G": 2}) {
		t.Errorf("a fact was merged, not replaced: %v", got)
	}
	if steps := s.Waveforms["line"].Steps; steps[0].Time != 6e6 || steps[1].Time != 4e6 {
		t.Errorf("steps do not follow their rules: %+v", steps)
	}
	if got := s.Pins["OG"].Min; got != (Bound{"V_L", -400 * physic.MilliVolt}) {
		t.Errorf("bound: %v", got)
	}
	assumed := s.Assumed()
	if !slices.Contains(assumed, Assumption{"geometry.columns[5]", "the order"}) || slices.ContainsFunc(assumed, func(a Assumption) bool { return a.Key == "geometry.mosaic" }) {
		t.Errorf("assumed: %v", assumed)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	const zones = `geometry.columns = [{ use = "active", count = `
	for base, cases := range map[string]map[string]string{
		"kai-08051": {
			"\n[rails.VDD]\nmaxx = 1":                     `mine.toml line 4: rails.VDD: unknown key "maxx"; the nearest is "max"`,
			`rails.VDD.nominal = "16 V"`:                  "mine.toml line 2: rails.VDD: nominal 16 V is above its max of 15.5 V",
			`rails.VDD = { nominal = 16, max = 17 }`:      "pins.VDD: VDD at its nominal 16 V is above its max of 15.5 V",
			`rails.VDD.max = "15,5"`:                      "comma",
			`rails.VDD.max = nan`:                         "not a voltage",
			`rails.VDD.max = "VDD + 1"`:                   "its own limit",
			`rails.SUB.max = "vdd"`:                       `letter case matters here, so write "VDD"`,
			`rails.X = { min = 0, nominal = 0, max = 1 }`: "no stage switches on the rail X",
			`rails.X = { nominal = -1, min = -2 }`:        "rails.X: has no max",
			`rails.RD = false`:                            `unknown rail "RD"`,
			`pins.R.levels = ["R_H", "R_L"]`:              "lowest first",
			`pins.R.numbers = [1]`:                        "pin 1 is also given",
			`pins.R.follows = "clamp"`:                    "own marks",
			`interlocks.esd.needs = "VES"`:                "would never release",
			`interlocks.esd.rails = ["ESD"]`:              "later power stage",
			`kind = "cmos"`:                               "not one of linear",
			`name = "../x"`:                               "no slash",
			`title = "a\nb"`:                              "control characters",
			zones + `101 }]`:                              "even total",
			zones + `2000000000 }]`:                       "outside the range",
			zones + `-4 }]`:                               "outside the range",
			zones + `8 }, { use = "active", count = 8 }]`: "exactly one active",
			zones + `8 }, { use = "dark", count = 80 }]`:  "cross the middle",
			zones + "20000 }]\n" + `geometry.rows = [{ use = "active", count = 16000 }]`: "more than the limit of 67108864",
			zones + `80 }, { use = "dark", count = 8 }]`:                                 "to measure black",
			`readout.exposure = 0`:                           "readout.exposure: is missing",
			`geometry.mosaic = "RGBG"`:                       "not a Bayer tile",
			`geometry.pixel_width = { source = "x" }`:        "has no value",
			`structure.shutter = "RD"`:                       "not a clock",
			`structure.multiplexer = "H1"`:                   "sensor has none",
			`outputs.b.right = false`:                        "same corner",
			`outputs.b.barriers = ["H1"]`:                    "must name 2 to 2",
			`modes.a.outputs = ["a", "d"]`:                   "top left output",
			`readout.pixel_rate = "41 MHz"`:                  "outside the range of 100 kHz to 40 MHz",
			`readout.idle = { V2 = 2 }`:                      "outside the range of 0 to 1",
			`waveforms.line = false`:                         "waveforms.line: is missing",
			`waveforms.line.steps = [{ time = "tvv" }]`:      `unknown timing rule "tvv"; the nearest is "tv"`,
			`waveforms.line.steps = [{ set = { V1B = 1 } }]`: `unknown signal "V1B"`,
			`waveforms.shutter.steps = [{ time = "1 us" }]`:  "mark = true",
			`waveforms.pixel.steps = [{ share = 1 }]`:        "must pulse clamp once",
			`timing.tr.from = ["R up"]`:                      "not an edge",
			`timing.tr.from = ["R rise 2"]`:                  "can never happen",
			`timing.tr.max = "1 ns"`:                         "timing.tr.max",
			`physics.full_well_e = 0`:                        "is missing",
			`physics.serial_cte = 99.999`:                    "outside the range of 0.9 to 1",
			`physics.read_noise_e = -1`:                      "negative",
		},
		"tc241":    {zones + `100 }]`: "divides by 3", `modes.mux.outputs = ["1"]`: "all 3 outputs", `structure.storage = false`: "storage area"},
		"kli-2113": {`geometry.rows = [{ use = "active", count = 8 }]`: "a line sensor has none", `geometry.mosaic = "RGGB"`: `only be "RGB"`},
	} {
		for text, cause := range cases {
			if _, err := Parse("mine.toml", fmt.Appendf(nil, "extends = %q\n%s", base, text)); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s with %s gives %v; want %q", base, text, err, cause)
			}
		}
	}
}

func TestValidateNeedsNoFile(t *testing.T) {
	s := load(t, "tc241")
	s.Physics.ReadNoise.Value = math.NaN()
	if err := s.Validate(); err == nil || !strings.Contains(err.Error(), "finite") {
		t.Errorf("NaN gives %v", err)
	}
	if new(Sensor).Validate() == nil {
		t.Error("an empty sensor is valid")
	}
}

func TestACopyOfABuiltinFileIsThatSensor(t *testing.T) {
	text, err := Text("TC241-30")
	if err != nil {
		t.Fatal(err)
	}
	if s, err := Parse("copy.toml", text); err != nil || !reflect.DeepEqual(s, load(t, "tc241")) {
		t.Errorf("the copy differs: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("extends = 'tc241'\nrails.ADB = { min = 'CDB - 1 V', max = 14 }\ntiming.f_image = false\nphysics.qe_percent = { W = 3 }")
	f.Add("extends = 'kli-2113'\nwaveforms.transfer.steps = [{ time = 'tPD', set = { TG1 = 1 }, mark = true }]")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.ContainsAny(text, `/\`) {
			t.Skip("extends could name a file outside the test")
		}
		if s, err := Parse("f.toml", []byte(text)); err == nil {
			if err := s.Validate(); err != nil {
				t.Errorf("loaded, but not valid: %v", err)
			}
		}
	})
}
