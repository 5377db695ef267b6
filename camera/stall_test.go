package camera_test

import (
	"context"
	"testing"
	"time"

	"ccdcam/camera"
	"ccdcam/frame"
	"ccdcam/internal/clocker"
	"ccdcam/internal/testsensor"
)

// A suspended link is a sound one, as seen by a process that is stopped during its first read.
type suspended struct {
	clocker.Link
	pause time.Duration
}

func (s *suspended) Read(ctx context.Context, p []byte) (int, error) {
	if s.pause == 0 {
		return s.Link.Read(context.WithoutCancel(ctx), p) // so that a busy machine is no silence
	}
	time.Sleep(s.pause)
	s.pause = 0
	<-ctx.Done()
	return 0, ctx.Err()
}

func TestAStoppedProcessIsNotAHungLink(t *testing.T) {
	b := open(t, testsensor.Small(t, "kai-08051"), ideal("flat", 0), func(o *camera.Options) {
		o.LinkTimeout = 250 * time.Millisecond
		o.Buses.Pixels = &suspended{o.Buses.Pixels, 600 * time.Millisecond}
	})
	b.expose(t, frame.Settings{Exposure: time.Millisecond})
	if s := b.Status(); s.Frames != 1 || s.Dropped != 0 {
		t.Errorf("%d frames and %d dropped, want 1 and 0", s.Frames, s.Dropped)
	}
}
