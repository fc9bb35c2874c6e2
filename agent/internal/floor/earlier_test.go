package floor_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/floor"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// shelf is a data directory in which maps are set aside. Their ids count from 1, as their directories do.
type shelf struct {
	dir      string
	store    *diskstore.Store
	count    uint64
	snapshot *graphstore.Snapshot // of the next map
}

func newShelf(t *testing.T) *shelf {
	s := &shelf{dir: t.TempDir()}
	place := graphstore.Node{ID: graphstore.NewID('p', 1), Layer: graphstore.Places}
	s.snapshot = must(new(graphstore.Snapshot).Apply(graphstore.Update{Nodes: []graphstore.Node{place}}))
	s.store = must(diskstore.Open(s.dir, nil))
	t.Cleanup(func() { _ = s.store.Close() })
	return s
}

func (s *shelf) add(encodedCopy []byte, notes int, absorbed ...uint64) {
	s.count++
	record := floor.Record{Absorbed: absorbed}
	record.Label(s.count, notes)
	blobs := map[string][]byte{floor.Blob: must(record.MarshalBinary()), mapfile.CopyBlob: encodedCopy}
	must(0, s.store.Save(s.snapshot, blobs))
	must(s.store.CopyAside())
}

func TestThin_DeletesWhatMattersLeast(t *testing.T) {
	s := newShelf(t)
	small, large := make([]byte, 100), make([]byte, 900)
	s.add(small, 1)
	s.add(large, 0)
	s.add(small, 0)
	s.add(large, 5)
	s.add(large, 5, 4)
	for s.count < floor.MaxEarlier {
		s.add(large, 1)
	}
	if deleted := must(floor.Thin(s.dir, 1<<30)); len(deleted) > 0 {
		t.Errorf("within the limits it deleted %v", deleted[0].Dir)
	}
	for _, want := range []uint64{4, 3, 2, 1} {
		s.add(large, 1)
		deleted := must(floor.Thin(s.dir, 1<<30))
		if len(deleted) != 1 || deleted[0].Record.ID != want {
			t.Fatalf("it deleted %+v, want map %d", deleted, want)
		}
	}
	newest := diskstore.Previous(s.dir)[floor.MaxEarlier-1:]
	must(floor.Thin(s.dir, 1))
	if left := diskstore.Previous(s.dir); !slices.Equal(left, newest) {
		t.Errorf("with no disk to spare it left %v", left)
	}
}

func TestSearch_WaitsUntilTwinsDiffer(t *testing.T) {
	plan := sim.FloorPlan(24, 16, 1)
	s := newShelf(t)
	s.add(copyOf(explored(plan.Grid, plan.Rooms[:2]...)), 1)
	s.add(copyOf(plan.Grid), 1)

	search := floor.Search{DataDir: s.dir, Copy: copyOf(explored(plan.Grid, plan.Rooms[0])), Reserve: within(64)}
	if outcome := must(search.Run(t.Context())); outcome.Action != floor.Wait || outcome.Why == "" {
		t.Errorf("from a room that both have: %+v", outcome)
	}
	search.Copy = copyOf(plan.Grid)
	if outcome := must(search.Run(t.Context())); outcome.Action != floor.BringIn || outcome.Found.Record.ID != 2 {
		t.Errorf("from the whole floor: %+v", outcome)
	}
}

func TestSearch_CorrectsARecall(t *testing.T) {
	plan := sim.FloorPlan(24, 16, 1)
	s := newShelf(t)
	s.add(copyOf(plan.Grid), 1)
	frame := align.Transform{X: 4, Yaw: 20}
	recall := &floor.Recall{ID: 1, Ground: copyOf(plan.Grid), Transform: align.Transform{X: 4, Yaw: 21}}
	search := floor.Search{
		DataDir: s.dir,
		Record:  floor.Record{Recall: recall},
		Copy:    copyOf(frame.ApplyToGrid(plan.Grid)),
		Reserve: within(64),
	}
	outcome := must(search.Run(t.Context()))
	if outcome.Action != floor.Refit {
		t.Fatalf("a recall that is a degree off: %+v", outcome)
	}
	recall.Transform = outcome.Found.Alignment.Transform
	if outcome := must(search.Run(t.Context())); outcome.Action != floor.Confirm {
		t.Errorf("at %+v: %+v", recall.Transform, outcome)
	}
}

func TestSearch_GoesByPlacesUnderASmallCap(t *testing.T) {
	plan := sim.FloorPlan(24, 16, 1)
	s := newShelf(t)
	s.snapshot = must(grid.Build(t.Context(), plan.Grid, grid.Options{}))
	s.add(copyOf(plan.Grid), 1)
	for g, want := range map[*grid.Grid]floor.Action{
		plan.Grid:                     floor.BringIn,
		sim.FloorPlan(24, 16, 2).Grid: floor.Wait,
	} {
		outcome := must(floor.Search{DataDir: s.dir, Copy: copyOf(g), Reserve: within(8)}.Run(t.Context()))
		if outcome.Action != want {
			t.Errorf("got %+v, want the action %d", outcome, want)
		}
	}
}

func TestSearch_GoesOnPastADamagedMap(t *testing.T) {
	encoded := copyOf(sim.FloorPlan(24, 16, 1).Grid)
	s := newShelf(t)
	s.add(encoded, 1)
	s.add(encoded, 1)
	must(0, os.Truncate(filepath.Join(s.dir, "previous-1", "map.db"), 5000))
	outcome, err := floor.Search{DataDir: s.dir, Copy: encoded, Reserve: within(64)}.Run(t.Context())
	if outcome.Action != floor.BringIn || err == nil || !strings.Contains(err.Error(), "previous-1") {
		t.Errorf("got %+v and %v", outcome, err)
	}
}

func TestSchedule_BacksOff(t *testing.T) {
	var schedule floor.Schedule
	var due []int
	for n := range 40 {
		encoded := make([]byte, 1000+200*(n/35)) // it grows once
		encoded[0] = byte(n)
		if schedule.Due(encoded) {
			due = append(due, n)
		}
	}
	if want := []int{0, 1, 3, 7, 15, 31, 35}; !slices.Equal(due, want) {
		t.Errorf("searches at the grids %v, want %v", due, want)
	}
}
