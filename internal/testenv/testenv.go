// Package testenv finds the real parts that tests use: maps, tools and the built binary.
//
// [Data] and [Map] give real maps, [Tool] an installed program, [Broker] a running broker and
// [Cairn] the binary. [DrawMap] draws random maps for property tests, and [Sound] and
// [Faithful] check a pruned map against the full one.
package testenv

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// Data returns the path of a file among the real maps, or skips the test.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("CAIRN_TESTDATA")
	if dir == "" {
		t.Skip("CAIRN_TESTDATA does not name the directory of real maps")
	}
	if !filepath.IsAbs(dir) { // meant from the module's root, but a test runs in its package
		goMod, err := exec.CommandContext(t.Context(), "go", "env", "GOMOD").Output()
		if err != nil {
			t.Fatal(err)
		}
		dir = filepath.Join(filepath.Dir(string(goMod)), dir)
	}
	return filepath.Join(dir, name)
}

// Map returns a real map or, without CAIRN_TESTDATA, a generated building in
// its place. A test that depends on the very map calls Data first.
func Map(t testing.TB, name string) *graphstore.Snapshot {
	t.Helper()
	if os.Getenv("CAIRN_TESTDATA") == "" {
		t.Logf("a generated building stands in for %s", name)
		s, err := sim.Building(sim.Options{Places: 3000, Seed: uint64(len(name))})
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	file, err := mapfile.Load(Data(t, name), mapfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return file.Map
}

// Tool returns the path of a program. If it is missing, see Missing.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path := find(name)
	if path == "" {
		Missing(t, name)
	}
	return path
}

func find(program string) string {
	path, _ := exec.LookPath(program)
	system, _ := exec.LookPath("/usr/sbin/" + program)
	return cmp.Or(path, system)
}

func toolsRequired() bool { return os.Getenv("CAIRN_REQUIRE_TOOLS") != "" }

// Python returns an interpreter that can import the modules, given as "a, b".
func Python(t testing.TB, modules string) string {
	t.Helper()
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import "+modules).Run() == nil {
			return python
		}
	}
	Missing(t, "Python with "+modules)
	return ""
}

// Missing skips a test that needs what is not installed. Where
// CAIRN_REQUIRE_TOOLS is set, as in CI, it fails the test instead.
func Missing(t testing.TB, what string) {
	t.Helper()
	if toolsRequired() {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed", what)
}

// Cairn builds the cairn binary and returns its path.
func Cairn(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cairn")
	build := exec.CommandContext(t.Context(), "go", "build", "-o", path, "github.com/cairn-robotics/cairn/cmd/cairn")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building cairn: %v\n%s", err, out)
	}
	return path
}

// SaveGrid writes a grid as a ROS map, and returns the path of its YAML file.
func SaveGrid(t testing.TB, g *grid.Grid) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "map")
	yaml, pgm := sim.Saved(g, "map.pgm")
	if err := os.WriteFile(path+".yaml", yaml, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path+".pgm", pgm, 0o600); err != nil {
		t.Fatal(err)
	}
	return path + ".yaml"
}

// Next returns what a channel brings, or fails the test after a minute.
func Next[T any](t testing.TB, values <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-values:
	case <-time.After(time.Minute):
		t.Fatal("nothing has come")
	}
	return value
}
