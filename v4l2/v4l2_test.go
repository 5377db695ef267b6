package v4l2

import (
	"errors"
	"io"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestFraction(t *testing.T) {
	for d, want := range map[time.Duration][2]uint32{
		0:                          {1, 1000},
		time.Second / 30:           {1, 30},
		time.Second * 1001 / 60000: {50, 2997}, // 59.94 a second
		2500 * time.Millisecond:    {5, 2},
		4 * time.Hour:              {14400, 1},
	} {
		if n, m := fraction(d); [2]uint32{n, m} != want {
			t.Errorf("%v is %d/%d s, want %d/%d", d, n, m, want[0], want[1])
		}
	}
}

func TestShortWriteIsNotRetried(t *testing.T) {
	// A pipe takes only as much as it holds.
	path := filepath.Join(t.TempDir(), "pipe")
	if err := unix.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	d, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	if n, err := d.Write(make([]byte, 4<<20)); n == 0 || !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("wrote %d bytes with error %v, want a short write", n, err)
	}
}
