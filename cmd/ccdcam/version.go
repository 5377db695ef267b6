package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

const version = "0.1.0"

// describeVersion gives the version first, for scripts, and then what this binary was built from.
func describeVersion() string {
	vcs := map[string]string{}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			vcs[s.Key] = s.Value
		}
	}
	source := ""
	if revision := vcs["vcs.revision"]; revision != "" {
		source = fmt.Sprintf("commit %.12s of %.10s, ", revision, vcs["vcs.time"])
		if vcs["vcs.modified"] == "true" {
			source += "modified, "
		}
	}
	return fmt.Sprintf("%s (%s%s, %s/%s)", version, source, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
