package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is stamped by `make cross`.
var version string

func versionText() string {
	if build, ok := debug.ReadBuildInfo(); ok && version == "" && build.Main.Version != "(devel)" {
		return build.Main.Version
	}
	return cmp.Or(version, "devel")
}

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Printf("cairn %s %s/%s %s\n", versionText(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	return err
}
