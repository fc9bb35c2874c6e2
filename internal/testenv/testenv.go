// Package testenv finds the real parts that tests use: maps, tools and the built binary.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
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

// Tool returns the path of a program. If it is missing, see Missing.
func Tool(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name)
	return ""
}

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
	if os.Getenv("CAIRN_REQUIRE_TOOLS") != "" {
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
