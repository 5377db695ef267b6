.PHONY: test-soak
SUITES += test-soak

# test-go runs a short soak under the race detector. This is the long one.
test-soak:
	$(GO_amd64) $(TEST) -tags full -count 1 -v -run TestSoak ./test/soak -frames 100000
