package sim

// Asleep reports whether the run is waiting for the host.
func (b *Board) Asleep() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.changed.waiters != nil
}

// Clocks returns how far the program has got.
func (b *Board) Clocks() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.clocker.Now()
}
