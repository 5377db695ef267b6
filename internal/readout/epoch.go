package readout

import "time"

// maxDrift is how fast the clocker's crystal may part from the host's clock: 200 ppm, which is assumed.
const maxDrift = 5000

// An epoch is the host's time at which the clocker's count was zero. It follows
// the drift between the two, which would reach seconds in a night.
type epoch struct {
	time.Time
	seen    bool
	latency time.Duration // from a count to its arrival, at first
	last    time.Duration
}

// observe notes that a count arrived at a given time. The epoch moves no faster than
// a crystal drifts, so a late arrival hardly moves it, and an early one lowers the latency.
func (e *epoch) observe(count time.Duration, arrived time.Time) {
	latency := arrived.Sub(e.Add(count))
	if !e.seen {
		e.seen, e.latency = true, latency
	}
	limit := (count - e.last) / maxDrift
	shift := max(min(latency-e.latency, limit), -limit)
	e.latency = min(e.latency, latency-shift)
	e.Time, e.last = e.Add(shift), count
}
