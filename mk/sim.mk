BENCHES += bench-sim

.PHONY: bench-sim
bench-sim:
	go test -run '^$$' -bench Frames -benchtime 40x ./internal/sim
	go test -tags purego -run '^$$' -bench Frames -benchtime 10x ./internal/sim
