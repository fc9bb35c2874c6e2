package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// transcript holds a target's replies, as JSON without id and stats.
type transcript struct {
	arch    string
	replies []string
}

// replies sends the same queries to a fresh, a pruned and a learned map, of which the last is paged.
// It compares the replies with those of the first target. The binary learns the map from a recorded
// tour, since a slow target may drop live poses that come faster than real time.
func replies(s *scene) {
	const places, limit = 1500, 400
	b := s.building(places)
	slow := map[graphstore.ID]float64{}
	for i, room := range b.InLayer(graphstore.Rooms) {
		slow[b.ID(room)] = float64(1 + i%3)
	}
	tour := sim.Tour(b.Snapshot, 20, sim.Motion{Seed: 1, Slow: slow, Noise: 0.02, SpeedNoise: 0.1})
	fresh := s.upload("map.json", withPoses(s.encode(b.Snapshot), tour))
	learned := path.Join(s.dir, "learned.json")
	s.shell(`"$@"`, s.target.Cairn("convert", fresh, "--learn", "-o", learned)...)
	pruned := path.Join(s.dir, "pruned.json")
	s.shell(`"$@"`, s.target.Cairn("prune", learned, fmt.Sprint("--places=", limit), "-o", pruned)...)

	queries := b.byPosition(b.assortedQueries()) // pruning takes ids away
	got := transcript{arch: s.target.Arch}
	var previous []string
	for _, stage := range []struct {
		name, file string
		limit      int
	}{{"fresh", fresh, 2 * places}, {"pruned", pruned, 2 * places}, {"learned", learned, limit}} {
		data := path.Join(s.dir, stage.name)
		a, p := s.serve("--data="+data, "--map="+stage.file, fmt.Sprintf("--max-places=%d", stage.limit))
		texts := record(p, queries)
		s.check(!slices.Equal(texts, previous), "the %s map gives the same replies as the one before", stage.name)
		got.replies = append(got.replies, texts...)
		previous = texts
		a.kill()
	}
	got.replies = append(got.replies, s.gridGraph())
	s.note("digest", "%.6x of %d replies", sha256.Sum256([]byte(strings.Join(got.replies, "\n"))), len(got.replies))
	s.compare(&s.reference, got)
}

// gridGraph returns a hash of the graph that the binary builds from a turned floor plan.
func (s *scene) gridGraph() string {
	plan := sim.FloorPlan(20, 14, 1)
	plan.Yaw = 0.3
	yaml, pgm := sim.Saved(plan.Grid, "plan.pgm")
	s.upload("plan.pgm", pgm)
	graph := s.shell(`"$@"`, s.target.Cairn("convert", s.upload("plan.yaml", yaml), "--format=sparkdsg")...)
	s.check(strings.Contains(graph, "RoomNodeAttributes"), "the grid's graph has no rooms")
	return fmt.Sprintf("the grid's graph is %x", sha256.Sum256([]byte(graph)))
}

// compare fails unless the replies are those of the first target.
func (s *scene) compare(first *transcript, got transcript) {
	if first.replies == nil {
		*first = got
		return
	}
	for i, want := range first.replies {
		s.check(got.replies[i] == want,
			"reply %d differs.\n%s: %s\n%s: %s", i, first.arch, want, got.arch, got.replies[i])
	}
	s.note("identical to", "%s", first.arch)
}

// assortedQueries has every algorithm, both budgets, and places, rooms, objects and positions.
func (b building) assortedQueries() (queries []mqtt.Query) {
	anyOf := func(layer graphstore.Layer) graphstore.Node {
		nodes := b.InLayer(layer)
		return b.At(nodes[b.random.IntN(len(nodes))])
	}
	for _, algorithm := range algorithms {
		for _, nodes := range []int{25, 60, 150} {
			byNodes := b.query(3, 2, nodes, algorithm)
			byBytes := b.query(1, 1, 0, algorithm)
			byBytes.MaxBytes = 20 * nodes
			byBytes.Sources = []mqtt.Terminal{{ID: anyOf(graphstore.Rooms).ID}, {ID: anyOf(graphstore.Objects).ID}}
			byBytes.Targets = append(byBytes.Targets, mqtt.Terminal{Pos: anyOf(graphstore.Objects).Pos})
			queries = append(queries, byNodes, byBytes)
		}
	}
	return queries
}

// byPosition replaces each place among the terminals by its position.
func (b building) byPosition(queries []mqtt.Query) []mqtt.Query {
	for _, q := range queries {
		for _, side := range [][]mqtt.Terminal{q.Sources, q.Targets} {
			for n, t := range side {
				if i := b.Find(t.ID); b.Layer(i) == graphstore.Places {
					side[n] = mqtt.Terminal{Pos: b.Pos(i)}
				}
			}
		}
	}
	return queries
}

func record(p *peer, queries []mqtt.Query) (texts []string) {
	for _, q := range queries {
		reply := p.ask(q).Reply
		reply.ID = ""
		reply.Stats = nil
		texts = append(texts, string(reply.Encode(mqtt.JSON)))
	}
	return texts
}

// withPoses adds a trajectory to a Spark-DSG file, as Hydra would have.
func withPoses(file []byte, poses []graphstore.Pose) []byte {
	const list = `"nodes":[`
	nodes := []byte(list)
	for i, pose := range poses {
		nodes = fmt.Appendf(nodes, `{"id":%d,"layer":2,"partition":97,"attributes":`+
			`{"type":"AgentNodeAttributes","position":[%.3f,%.3f,%.3f],"timestamp":%.0f}},`,
			uint64(graphstore.NewID('a', uint64(i))), pose.Pos.X, pose.Pos.Y, pose.Pos.Z, (pose.Time+1)*1e9)
	}
	return bytes.Replace(file, []byte(list), nodes, 1)
}
