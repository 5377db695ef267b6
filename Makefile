# `make` builds build/ccdcam; `make test` runs every check. See docs/testing.md.
SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c
.DEFAULT_GOAL := build
.NOTPARALLEL:
.DELETE_ON_ERROR:
export PATH := $(PATH):/usr/sbin:/sbin

TAGS := full,kernel
# Each processor by its Debian name, and how to build for it. Tests and packages
# use the same flags, so that each dependency is compiled once.
STATIC := CGO_ENABLED=0 GOFLAGS="$${GOFLAGS:-} -trimpath"
ARCHES := amd64 arm64 armhf
GO_amd64 := $(STATIC) GOOS=linux GOARCH=amd64 go
GO_arm64 := $(STATIC) GOOS=linux GOARCH=arm64 go
GO_armhf := $(STATIC) GOOS=linux GOARCH=arm GOARM=7 go

# The files in mk/ add their targets to these.
LINTS :=
SUITES :=
BENCHES :=
include $(wildcard mk/*.mk)

.PHONY: build test packages lint lint-go cross test-go test-kernel test-arm bench clean

build:
	$(STATIC) go build -o build/ccdcam ./cmd/ccdcam

test: packages lint cross test-go $(SUITES) test-kernel test-arm

packages:
	@test/install-packages test/packages/*.txt

lint: lint-go $(LINTS)

lint-go:
	@unformatted=$$("$$(go env GOROOT)/bin/gofmt" -l .); \
	[[ -z $$unformatted ]] || { echo "gofmt would change:" $$unformatted >&2; exit 1; }
	go vet ./...
	go vet -tags $(TAGS) ./...
	go tool staticcheck ./...
	go tool staticcheck -tags $(TAGS) ./...

cross:
	$(GO_amd64) build ./...
	$(GO_arm64) build ./...
	$(GO_armhf) build ./...

test-go:
	go test -race -tags full -timeout 20m ./...

# One guest at a time: each takes two cores.
test-kernel:
	$(GO_amd64) test -tags kernel -count 1 -p 1 -timeout 30m \
		$$(grep -rlE --include='*_test.go' '^//go:build (.* )?kernel' . | xargs dirname | sort -u)

test-arm:
	$(GO_arm64) test -short -timeout 20m -exec qemu-aarch64-static ./...
	$(GO_armhf) test -short -timeout 20m -exec qemu-arm-static ./...

bench: packages $(BENCHES)

clean:
	rm -rf build
