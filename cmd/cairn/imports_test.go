package main_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/cairn-robotics/cairn/"

// order lists every package. One may import only those on earlier lines.
const order = `
	internal/geom internal/search internal/textfile
	graphstore
	internal/way
	internal/cells
	graphstore/diskstore graphstore/learn graphstore/sparkdsg graphstore/nav2 graphstore/grid
	internal/geom/align
	internal/sim internal/rosbridge internal/mapfile spanner
	greedy/internal/task internal/rosbridge/bridgetest
	greedy/internal/match greedy/internal/receiver
	greedy/internal/waypoint greedy/internal/dlite greedy/internal/skeleton
	greedy
	greedy/internal/eval
	greedy/internal/eval/run
	mqtt/internal/stub
	mqtt mqtt/broker
	internal/terminal internal/testenv internal/geom/frames
	agent/internal/annotation agent/internal/legacy agent/internal/aligner
	agent/internal/junction agent/internal/hydra agent/internal/ros agent/internal/memcap agent/internal/sequence
	agent/internal/answer agent/internal/pruned
	agent/internal/team agent/internal/floor
	agent agent/internal/bench
	cmd/cairn/internal/drive/nav2 cmd/cairn/internal/ask cmd/cairn/internal/floors
	cmd/cairn/internal/draw cmd/cairn/internal/service cmd/cairn/internal/replay cmd/cairn/internal/drive
	cmd/cairn/internal/export
	cmd/cairn/internal/demo cmd/cairn/internal/view
	cmd/cairn examples examples/go cross
	hwtest/internal/proxy hwtest/internal/report hwtest/internal/rosbot hwtest/internal/target
	hwtest hwtest/live hwtest/soak hwtest/release`

// goList returns a field of each package, which is a list of packages.
func goList(t *testing.T, field string) map[string][]string {
	t.Helper()
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .`+field+` " "}}`, module+"...").Output()
	must(t, err)
	lists := map[string][]string{}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module, "")) {
		words := strings.Fields(line)
		lists[words[0]] = words[1:]
	}
	return lists
}

func TestImports_FollowTheOrder(t *testing.T) {
	imports, rank := goList(t, "Imports"), map[string]int{}
	for n, line := range strings.Split(order, "\n") {
		for _, name := range strings.Fields(line) {
			if _, exists := imports[name]; !exists {
				t.Errorf("%s is in the order, but is no package", name)
			}
			rank[name] = n
		}
	}
	for name, list := range imports {
		if rank[name] == 0 {
			t.Errorf("%s has no place in the order", name)
		}
		for _, other := range list {
			if rank[other] > 0 && rank[other] >= rank[name] {
				t.Errorf("%s imports %s, which does not come before it", name, other)
			}
		}
	}
}

func TestImports_KeepConcernsApart(t *testing.T) {
	for _, rule := range []struct{ field, packages, banned string }{
		{"Deps", "graphstore/learn spanner greedy", "net"},
		{"Imports", "graphstore graphstore/learn spanner greedy", "time"},
		{"Imports", "greedy/internal/waypoint greedy/internal/dlite greedy/internal/skeleton", "time"},
		{"Deps", "mqtt mqtt/broker", "spanner greedy"},
		{"Deps", "cmd/cairn", "gonum.org/v1/plot greedy/internal/eval testing pgregory.net/rapid"},
		// The robot that scores replies has nothing of the one that chooses them.
		{"Imports", "internal/sim", "internal/search internal/way spanner greedy/internal/receiver"},
	} {
		lists := goList(t, rule.field)
		for _, name := range strings.Fields(rule.packages) {
			for _, banned := range strings.Fields(rule.banned) {
				if slices.Contains(lists[name], banned) {
					t.Errorf("%s depends on %s", name, banned)
				}
			}
		}
	}
}
