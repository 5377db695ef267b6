package calibrate

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"time"

	"ccdcam/frame"
	"ccdcam/internal/develop"
	"ccdcam/sensors"
)

// A Camera takes raw frames.
type Camera interface {
	Expose(context.Context, frame.Settings) (*frame.Frame, error)
	Sensor() *sensors.Sensor
}

// FromCamera takes count frames of the type in settings, and makes their master in dir.
func FromCamera(ctx context.Context, dir string, cam Camera, settings frame.Settings, count int) (Report, error) {
	s, err := newSeries(dir, settings.Type, cam.Sensor())
	if err != nil {
		return Report{}, err
	}
	defer s.close()
	for i := 1; i <= count; i++ {
		f, err := cam.Expose(ctx, settings)
		if err != nil {
			return Report{}, err
		}
		if m := modeOf(f); i > 1 && s.kind == frame.Dark && math.Abs(m.warmer(&s.mode)) > seriesWarmer {
			return Report{}, fmt.Errorf("the sensor went from %.1f C to %.1f C during the darks, more than %g; let it settle and start again", s.Temperature.Celsius(), m.Temperature.Celsius(), seriesWarmer)
		}
		if err := s.add(f); err != nil {
			return Report{}, fmt.Errorf("%s frame %d: %w", s.kind, i, err)
		}
		if f.Exposure > time.Second || i == count {
			slog.Info("taking frames", "kind", s.kind, "done", i, "of", count)
		}
	}
	return s.finish(ctx)
}

// FlatExposure finds the exposure, within limits, that fills the brightest colour to about half.
func FlatExposure(ctx context.Context, cam Camera, settings frame.Settings, shortest, longest time.Duration) (time.Duration, error) {
	auto := develop.AutoExposure{Min: shortest, Max: longest, Target: 0.5}
	for range 24 {
		f, err := cam.Expose(ctx, settings)
		if err != nil {
			return 0, err
		}
		next := auto.Next(f)
		if next == settings.Exposure {
			break
		}
		settings.Exposure = next
	}
	return settings.Exposure, nil
}
