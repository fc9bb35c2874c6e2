package main_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/cairn-robotics/cairn/"

func goList(t *testing.T, field, pattern string) []string {
	t.Helper()
	out, err := exec.Command("go", "list", "-f", `{{join .`+field+` "\n"}}`, module+pattern).Output()
	must(t, err)
	return strings.Fields(strings.ReplaceAll(string(out), module, ""))
}

func TestImports_RunOneWay(t *testing.T) {
	for pattern, banned := range map[string][]string{
		"graphstore/...": {"spanner", "greedy", "mqtt", "agent"},
		"spanner":        {"greedy", "mqtt", "agent", "net"},
		"greedy":         {"mqtt", "agent", "net"},
		"mqtt/...":       {"spanner", "greedy", "agent"},
		"cmd/cairn":      {"gonum.org/v1/plot", "internal/eval", "hwtest", "testing", "pgregory.net/rapid"},
	} {
		deps := goList(t, "Deps", pattern)
		for _, name := range banned {
			if slices.Contains(deps, name) {
				t.Errorf("%s depends on %s", pattern, name)
			}
		}
	}
	for _, pure := range []string{"graphstore", "graphstore/learn", "spanner", "greedy"} {
		if slices.Contains(goList(t, "Imports", pure), "time") {
			t.Errorf("%s imports a clock", pure)
		}
	}
}
