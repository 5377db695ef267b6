package systemd

import (
	"context"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestNews(t *testing.T) {
	at := func(ms int64) time.Time { return time.UnixMilli(1e6 + ms) }
	var r reporter
	for _, step := range []struct {
		now    int64
		health Health
		want   string
	}{
		{0, Health{Status: "Starting"}, "STATUS=Starting"},
		{100, Health{true, at(90), "Starting"}, "READY=1 WATCHDOG=1"},
		{200, Health{true, at(190), "Starting"}, ""},
		{700, Health{true, at(190), "Starting"}, "WATCHDOG=1"},
		{1700, Health{true, at(190), "Starting"}, ""},
		{60000, Health{true, at(190), "stuck\nREADY=0"}, "STATUS=stuck READY=0"},
	} {
		if got := strings.Join(r.news(at(step.now), step.health), " "); got != step.want {
			t.Errorf("at %d ms: got %q, want %q", step.now, got, step.want)
		}
	}
}

func TestSupervise(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notify")
	manager, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer manager.Close()
	t.Setenv("NOTIFY_SOCKET", path)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go Supervise(ctx, func() Health { return Health{Ready: true, Status: "fine"} })
	for _, want := range []string{"READY=1\nSTATUS=fine", "STOPPING=1\nSTATUS=Stopping"} {
		message := make([]byte, 100)
		n, _, err := manager.ReadFrom(message)
		if err != nil || string(message[:n]) != want {
			t.Fatalf("got %q, %v; want %q", message[:n], err, want)
		}
		stop()
	}
}
