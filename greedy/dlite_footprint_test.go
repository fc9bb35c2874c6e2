package greedy_test

import (
	"context"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/spanner"
)

// heapWatch is a context that measures the live heap when it is looked at, at
// growing intervals.
type heapWatch struct {
	context.Context
	looks, next int
	peak        int64
}

func (w *heapWatch) Err() error {
	w.looks++
	if w.looks > w.next {
		w.next = 3 * w.looks
		w.measure()
	}
	return nil
}

func (w *heapWatch) measure() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	w.peak = max(w.peak, int64(stats.HeapAlloc))
	return int64(stats.HeapAlloc)
}

// dliteRow is a map without rooms whose places lie in a row, and are joined
// except at every so many.
func dliteRow(t *testing.T, places int, metres float64, gapEvery int) *graphstore.Snapshot {
	t.Helper()
	var u graphstore.Update
	for n := range places {
		id := graphstore.NewID('p', uint64(n))
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Vec{X: metres * float64(n)}})
		if n%gapEvery != 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	return testenv.Build(t, u)
}

func TestDLite_FootprintIsABound(t *testing.T) {
	building, row := dliteBuilding(t, 10_000, true), dliteRow(t, 10_000, 0.5, 10_000)
	sparse, dust := dliteRow(t, 2000, 8, 2000), dliteRow(t, 5000, 1, 1)
	short := dliteRow(t, 1200, 0.5, 1200) // whose routes come near the limit
	byBytes, toItself := dliteRequest(building, 5, 5, 0), dliteRequest(dust, 1, 1, 5)
	byBytes.MaxBytes, toItself.Targets = 2000, toItself.Sources
	for name, c := range map[string]struct {
		s *graphstore.Snapshot
		r greedy.Request
	}{
		"a building":               {building, dliteRequest(building, 5, 5, 60)},
		"many long routes":         {short, dliteRequest(short, 10, 10, 60)},
		"a byte budget":            {building, byBytes},
		"long routes, no budget":   {row, dliteRequest(row, 2, 2, 0)},
		"a region for every place": {sparse, dliteRequest(sparse, 1, 1, 20)},
		"no edges":                 {dust, toItself},
	} {
		for n, algorithm := range dliteAlgorithms {
			compressor := greedy.Compressor{DLite: greedy.DLiteOptions{Params: spanner.Params{P: float64(n)}}}
			watch := &heapWatch{Context: t.Context()}
			c.r.Algorithm, c.r.Size = algorithm, func(m *greedy.Map) int { watch.measure(); return dliteSize(m) }
			working, shared := compressor.Footprint(c.s, c.r)
			before := watch.measure()
			m, err := compressor.Compress(watch, c.s, c.r)
			watch.measure()
			if err != nil || len(m.Nodes) == 0 {
				t.Fatalf("%s, %s: %v", name, algorithm, err)
			}
			kept := watch.measure() - before
			if peak := watch.peak - before; kept > shared || peak > working+shared {
				t.Errorf("%s, %s: %d bytes kept and %d at most; the bounds are %d and %d",
					name, algorithm, kept, peak, shared, working+shared)
			}
			runtime.KeepAlive(&compressor)
		}
	}
}
