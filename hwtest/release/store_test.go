package release_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func place(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

func between(from, to mqtt.Terminal) mqtt.Query {
	return mqtt.Query{Sources: []mqtt.Terminal{from}, Targets: []mqtt.Terminal{to}}
}

// exported returns the map that a binary reads from a data directory.
func exported(t *testing.T, binary, data string) *graphstore.Snapshot {
	text := run(t, "", binary, "convert", data, "--format=sparkdsg")
	s, _, err := sparkdsg.Load(strings.NewReader(text), nil)
	check(t, err)
	return s
}

func wantSameMap(t *testing.T, got, want *graphstore.Snapshot) {
	t.Helper()
	if lost := graphstore.Diff(got, want); !lost.Empty() || got.Pace() != want.Pace() {
		t.Errorf("the map has changed: %+v", lost)
	}
}

// store has the release learn and pin, and today's agent take over its data.
// A release without cells prunes the map too. One with cells keeps this map whole.
func (v versions) store(t *testing.T) {
	const places = 1200
	limit := 500
	if v.pages {
		limit = places
	}
	full := building(t, places)
	data := t.TempDir()
	flag := fmt.Sprint("--max-places=", limit)
	room := graphstore.NewID('R', 2)

	old := start(t, v.old, data, flag)
	update := mqtt.UpdateOf(graphstore.Diff(new(graphstore.Snapshot), full))
	update.Boot, update.Seq = "mapper", 1
	_, err := old.SendUpdate(t.Context(), "r1", update)
	check(t, err)
	if limit < places {
		old.await(t, "the map is pruned", func(s mqtt.Status) bool { return s.Pruning != nil })
	}
	slow := map[graphstore.ID]float64{graphstore.NewID('R', 0): 3}
	for _, pose := range sim.Tour(full, 8, sim.Motion{Slow: slow}) {
		check(t, old.Pose(t.Context(), "r1", mqtt.Pose(pose)))
	}
	_, err = old.Pin(t.Context(), "r1", mqtt.Pin{Pin: []graphstore.ID{room}})
	check(t, err)
	old.stop()
	before := exported(t, v.old, data)
	if before.Pace() == 0 || before.Count(graphstore.Places) > limit {
		t.Fatalf("the release left %d places and a pace of %g", before.Count(graphstore.Places), before.Pace())
	}

	r := start(t, v.today, data, flag, "--no-learning")
	r.await(t, "the pin is kept", func(s mqtt.Status) bool { return s.Pins == 1 })
	if ack, err := r.SendUpdate(t.Context(), "r1", update); err != nil || !ack.Repeat {
		t.Errorf("the update, sent again: %+v, %v", ack, err)
	}
	for n := 0; n < places; n += 7 { // pruned places among them
		q := between(mqtt.Terminal{ID: place(n)}, mqtt.Terminal{ID: room})
		if _, err := r.Ask(t.Context(), "r1", q); err != nil {
			t.Errorf("from p%d: %v", n, err)
		}
	}
	r.stop()
	wantSameMap(t, exported(t, v.today, data), before)
}

// closing returns the removal, for a time, of every edge of a place.
func closing(s *graphstore.Snapshot, id graphstore.ID, seconds float64) (edges []mqtt.EdgeChange) {
	for _, arc := range s.Arcs(s.Find(id)) {
		edges = append(edges, mqtt.EdgeChange{A: id, B: s.ID(arc.To), Seconds: seconds})
	}
	return edges
}

// pagedStore has the release keep a map in cells, with names, pins and timed closures,
// and today's agent take over its data.
func (v versions) pagedStore(t *testing.T) {
	const (
		places       = 6000
		flag         = "--max-places=2000"
		shortSeconds = 5 // long enough for the release to stop first
	)
	full := building(t, places)
	dock, inLab := place(40), place(5000)
	closedLong, closedBriefly := place(3000), place(4000)
	data := t.TempDir()

	old := start(t, v.old, data, flag, "--map="+saved(t, full))
	old.await(t, "the map is paged", func(s mqtt.Status) bool { return s.StoredPlaces == places && s.Places < places })
	name := func(id graphstore.ID, args ...string) {
		pos := full.Pos(full.Find(id))
		args = append(args, fmt.Sprintf("--at=%g,%g", pos.X, pos.Y), "--robot=r1", "--timeout=1m", "--broker="+old.broker)
		run(t, "", v.old, append([]string{"name"}, args...)...)
	}
	name(dock, "dock")
	name(inLab, "clean room", "--room")
	_, err := old.Pin(t.Context(), "r1", mqtt.Pin{Pin: []graphstore.ID{place(7), place(places - 7)}})
	check(t, err)
	byName := between(mqtt.Terminal{Name: "dock"}, mqtt.Terminal{Name: "clean room"})
	want, err := old.Ask(t.Context(), "r1", byName)
	check(t, err)

	closures := &mqtt.Update{Boot: "operator", Seq: 1, RemoveEdges: closing(full, closedLong, 3600)}
	_, err = old.SendUpdate(t.Context(), "r1", closures)
	check(t, err)
	wantInTheEnd := exported(t, v.old, data)
	brief := &mqtt.Update{Boot: "operator", Seq: 2, RemoveEdges: closing(full, closedBriefly, shortSeconds)}
	_, err = old.SendUpdate(t.Context(), "r1", brief)
	check(t, err)
	old.stop()
	before := exported(t, v.old, data)
	if len(before.Arcs(before.Find(closedBriefly))) > 0 {
		t.Fatal("the brief closure ended before the release stopped")
	}
	wantSameMap(t, exported(t, v.today, data), before)

	r := start(t, v.today, data, flag)
	r.await(t, "the pins and places are kept", func(s mqtt.Status) bool { return s.Pins == 2 && s.StoredPlaces == places })
	if ack, err := r.SendUpdate(t.Context(), "r1", closures); err != nil || !ack.Repeat {
		t.Errorf("the closure, sent again: %+v, %v", ack, err)
	}
	got, err := r.Ask(t.Context(), "r1", byName)
	check(t, err)
	if got.Sources[0] != want.Sources[0] || got.Targets[0] != want.Targets[0] {
		t.Errorf("the names stand for %v and %v, and stood for %v and %v",
			got.Sources, got.Targets, want.Sources, want.Targets)
	}
	askWayTo := func(id graphstore.ID) error {
		_, err := r.Ask(t.Context(), "r1", between(mqtt.Terminal{ID: dock}, mqtt.Terminal{ID: id}))
		return err
	}
	testenv.Eventually(t, "the brief closure ends", func() bool { return askWayTo(closedBriefly) == nil })
	err = askWayTo(closedLong)
	if refusal, ok := errors.AsType[*mqtt.Error](err); !ok || refusal.Code != mqtt.NoRoute {
		t.Errorf("the way through the long closure gives %v, not no_route", err)
	}
	r.stop()
	wantSameMap(t, exported(t, v.today, data), wantInTheEnd)
}

// migration kills today's agent, later and later, while it cuts the release's whole map into cells.
// After each kill the store must hold the same map.
func (v versions) migration(t *testing.T) {
	s := building(t, 12_000)
	old := t.TempDir()
	start(t, v.old, old, "--map="+saved(t, s)).stop()
	for _, limit := range []string{"--max-places=500", "--disk=1MiB"} { // the second is too small to load it whole
		data := t.TempDir()
		check(t, os.CopyFS(data, os.DirFS(old)))
		done := false
		for delay := time.Duration(0); !done; delay += 20*time.Millisecond + delay/8 {
			if delay > 20*time.Second {
				t.Fatalf("with %s the store is not migrated after %v", limit, delay)
			}
			log := v.runAndKill(t, data, limit, delay)
			done = strings.Contains(log, "msg=online") && v.migrated(t, old, data)
			got, _, err := diskstore.Read(data)
			check(t, err)
			if !graphstore.Diff(got, s).Empty() {
				t.Fatalf("after a kill at %v the map has %d places", delay, got.Count(graphstore.Places))
			}
		}
	}
}

// runAndKill runs today's agent for a time, and returns its log.
func (v versions) runAndKill(t *testing.T, data, flag string, after time.Duration) string {
	var log strings.Builder
	process := exec.CommandContext(t.Context(), v.today, "run", "--data="+data, "--listen=127.0.0.1:0", flag)
	process.Stderr = &log
	check(t, process.Start())
	time.Sleep(after)
	_ = process.Process.Kill()
	_ = process.Wait()
	return log.String()
}

// migrated reports whether today's agent has rewritten data, a copy of the release's directory old.
func (v versions) migrated(t *testing.T, old, data string) bool {
	if !v.pages {
		refusal, _ := exec.CommandContext(t.Context(), v.old, "info", data).CombinedOutput()
		return bytes.Contains(refusal, []byte("newer release"))
	}
	return storeBytes(t, data) != storeBytes(t, old) // this release may still read it
}

func storeBytes(t *testing.T, data string) int64 {
	info, err := os.Stat(filepath.Join(data, "map.db"))
	check(t, err)
	return info.Size()
}
