package diskstore_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func place(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

func room(n int) graphstore.ID { return graphstore.NewID('R', uint64(n)) }

// grid returns rows of 100 places, a room to a row, with 2.5 edges a place and
// positions that need all of a float64.
func grid(places int, shift float64) *graphstore.Snapshot {
	const width = 100
	b := graphstore.NewBuilder()
	for n := range places {
		pos := r3.Vec{X: float64(n%width) + shift + 0.1, Y: float64(n/width) + 0.1, Z: 0.1}
		if n%width == 0 {
			must(0, b.AddNode(graphstore.Node{ID: room(n / width), Layer: graphstore.Rooms, Pos: pos}))
		}
		must(0, b.AddNode(graphstore.Node{
			ID: place(n), Layer: graphstore.Places, Pos: pos, Parent: room(n / width), Clearance: 700,
		}))
		for _, back := range []int{1, width, width + 1}[:2+n%2] {
			if n >= back {
				must(0, b.AddEdge(graphstore.Edge{A: place(n), B: place(n - back), Clearance: 500}))
			}
		}
	}
	return must(b.Build())
}

// moved returns s with some places a metre higher.
func moved(s *graphstore.Snapshot, places ...int) *graphstore.Snapshot {
	var u graphstore.Update
	for _, n := range places {
		node := s.At(s.Find(place(n)))
		node.Pos.Z++
		u.Nodes = append(u.Nodes, node)
	}
	return must(s.Apply(u))
}

func open(t testing.TB, dir string) *diskstore.Store {
	t.Helper()
	store, err := diskstore.Open(dir, nil)
	check(t, err)
	t.Cleanup(func() { check(t, store.Close()) })
	return store
}

// stored returns a closed data directory that holds s.
func stored(t testing.TB, s *graphstore.Snapshot) string {
	t.Helper()
	dir := t.TempDir()
	store := open(t, dir)
	check(t, store.Save(s, nil))
	check(t, store.Close())
	return dir
}

func content(dir string) []byte { return must(os.ReadFile(filepath.Join(dir, "map.db"))) }

func same(a, b *graphstore.Snapshot) bool {
	return graphstore.Diff(a, b).Empty() && a.Revision() == b.Revision() && a.Pace() == b.Pace()
}

func wantStored(t testing.TB, dir string, want *graphstore.Snapshot, wantState map[string][]byte) {
	t.Helper()
	got, state, err := diskstore.Read(dir)
	check(t, err)
	if !same(got, want) {
		t.Fatalf("revision %d is stored, want %d; the difference: %.500s",
			got.Revision(), want.Revision(), fmt.Sprint(graphstore.Diff(got, want)))
	}
	if !maps.EqualFunc(state, wantState, bytes.Equal) {
		t.Fatalf("the state is %.40q, want %.40q", state, wantState)
	}
}

// randomUpdate uses every field, and ids that share blocks across layers.
func randomUpdate(rng *rand.Rand, s *graphstore.Snapshot) graphstore.Update {
	id := func() graphstore.ID { return graphstore.NewID("pR\x00\xff"[rng.IntN(4)], 1+rng.Uint64N(150)) }
	text := func(most int) string { return strings.Repeat("\xffé"[rng.IntN(3):], rng.IntN(2)*rng.IntN(most)) }
	u := graphstore.Update{Pace: float64(rng.IntN(2)) * rng.Float64(), RemoveNodes: []graphstore.ID{id(), id()}}
	isRemoved := func(i graphstore.Index) bool { return slices.Contains(u.RemoveNodes, s.ID(i)) }
	nodes := slices.DeleteFunc(slices.Collect(s.All()), isRemoved)
	for range 12 {
		n := graphstore.Node{
			ID: id(), Layer: graphstore.Objects + graphstore.Layer(rng.IntN(4)),
			Pos:  r3.Vec{X: rng.NormFloat64(), Y: float64(rng.IntN(9))},
			Name: text(9), Label: text(3),
			Clearance: graphstore.Clearance(rng.Uint32()), Factor: graphstore.Factor(rng.Uint32()),
		}
		listed := slices.ContainsFunc(u.Nodes, func(m graphstore.Node) bool { return m.ID == n.ID })
		if s.Find(n.ID) == graphstore.None && !listed {
			u.Nodes = append(u.Nodes, n)
		}
	}
	for range min(len(nodes), 20) {
		a, b := nodes[rng.IntN(len(nodes))], nodes[rng.IntN(len(nodes))]
		switch arcs := s.Arcs(a); {
		case len(arcs) > 0 && rng.IntN(4) == 0:
			u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{s.ID(a), s.ID(arcs[0].To)})
		case len(arcs) > 0 && rng.IntN(4) == 0:
			e := s.ArcEdge(a, 0)
			e.Way = text(2000)
			if !slices.Contains(u.RemoveNodes, e.B) {
				u.Edges = append(u.Edges, e)
			}
		case a != b:
			u.Edges = append(u.Edges, graphstore.Edge{
				A: s.ID(a), B: s.ID(b), Way: text(20), Detour: graphstore.Cost(rng.IntN(2) * rng.IntN(9999)),
				Factor: graphstore.Factor(rng.Uint32()), Clearance: graphstore.Clearance(rng.Uint32()),
			})
		}
	}
	return u
}

func TestSave_AnyHistoryReadsBack(t *testing.T) {
	for seed := range uint64(3) {
		rng := rand.New(rand.NewPCG(seed, 0))
		dir := filepath.Join(t.TempDir(), "new", "data")
		store := open(t, dir)
		s, state := must(store.Load()), map[string][]byte{}
		wantStored(t, dir, &graphstore.Snapshot{}, nil)
		for range 60 {
			for range rng.IntN(3) {
				s = must(s.Apply(randomUpdate(rng, s)))
			}
			name := "abc"[rng.IntN(3):]
			blob := bytes.Repeat([]byte{byte(rng.IntN(2))}, rng.IntN(3)*rng.IntN(3000))
			check(t, store.Save(s, map[string][]byte{name: blob}))
			state[name] = blob
			if len(blob) == 0 {
				delete(state, name)
			}
			switch rng.IntN(12) {
			case 0:
				check(t, store.Compact())
			case 1:
				check(t, store.Close())
				store = open(t, dir)
				if loaded := must(store.Load()); !same(loaded, s) || !bytes.Equal(store.State(name), blob) {
					t.Fatalf("seed %d: revision %d differs after reopening", seed, s.Revision())
				}
			}
			wantStored(t, dir, s, state)
		}
	}
}

func TestSave_UnchangedWritesNothing(t *testing.T) {
	dir := t.TempDir()
	store, state := open(t, dir), map[string][]byte{"pins": []byte("p1")}
	check(t, store.Save(grid(500, 0), state))
	written, before := store.Written(), content(dir)
	check(t, store.Save(grid(500, 0), state))
	check(t, store.Save(must(store.Load()), nil))
	if store.Written() != written || !bytes.Equal(content(dir), before) {
		t.Errorf("%d bytes were written", store.Written()-written)
	}
}

func TestSave_SmallChangeWritesFewPages(t *testing.T) {
	s, ledger := grid(20_000, 0), make([]byte, 200_000)
	store := open(t, t.TempDir())
	check(t, store.Save(s, map[string][]byte{"ledger": ledger}))
	written := store.Written()
	ledger[100_000]++
	check(t, store.Save(moved(s, 7000, 7001, 7002), map[string][]byte{"ledger": ledger}))
	if pages := (store.Written() - written) / 4096; pages == 0 || pages > 11 {
		t.Errorf("%d pages were written, want 1 to 11", pages)
	}
}

func TestSave_LargeChange(t *testing.T) {
	dir := stored(t, grid(30_000, 0))
	store, state := open(t, dir), map[string][]byte{"pins": []byte("p1")}
	check(t, store.Save(must(store.Load()), state))
	closed := grid(30_000, 0.5)
	check(t, store.Save(closed, nil))
	next := moved(closed, 5)
	check(t, store.Save(next, nil))
	wantStored(t, dir, next, state)
	if perPlace := store.Size() / 30_000; perPlace > 90 || store.Wasteful() {
		t.Errorf("the file has %d bytes a place", perPlace)
	}
	if unopened := must(diskstore.MapBytes(dir)); store.MapBytes() != next.Bytes() || unopened != next.Bytes() {
		t.Errorf("MapBytes is %d and %d, want %d", store.MapBytes(), unopened, next.Bytes())
	}
}

func TestSave_RefusesBadState(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir)
	for name, blob := range map[string][]byte{
		"": {1}, "a\x00b": {1}, strings.Repeat("n", diskstore.MaxStateNameBytes+1): {1},
		"big": make([]byte, diskstore.MaxStateBytes+1),
	} {
		if store.Save(grid(3, 0), map[string][]byte{name: blob}) == nil {
			t.Errorf("%d bytes were saved as %q", len(blob), name)
		}
	}
	wantStored(t, dir, &graphstore.Snapshot{}, nil)
}

func TestCompact_GivesSpaceBack(t *testing.T) {
	s := grid(30_000, 0)
	dir := stored(t, s)
	store := open(t, dir)
	s = must(store.Load())
	for from := 1000; from < 30_000; from += 1000 {
		var u graphstore.Update
		for n := range 1000 {
			u.RemoveNodes = append(u.RemoveNodes, place(from+n))
		}
		s = must(s.Apply(u))
		check(t, store.Save(s, nil))
	}
	before, wasteful := store.Size(), store.Wasteful()
	check(t, store.Compact())
	if !wasteful || store.Wasteful() || store.Size() > before/10 {
		t.Errorf("%d bytes (wasteful: %t) became %d (%t)", before, wasteful, store.Size(), store.Wasteful())
	}
	wantStored(t, dir, s, nil)
}

func TestSave_KeepsWithinMaxBytes(t *testing.T) {
	s := grid(3000, 0)
	dir := stored(t, s)
	limit := int64(len(content(dir))) + 40_000 // too little for a second copy of the pages that change
	store := must(diskstore.Open(dir, &diskstore.Options{MaxBytes: limit}))
	defer func() { check(t, store.Close()) }()
	s = must(store.Load())
	for round := range 4 {
		var places []int
		for n := round; n < 3000; n += 40 {
			places = append(places, n)
		}
		s = moved(s, places...)
		check(t, store.Save(s, nil))
		if store.Size() > limit {
			t.Fatalf("the file has %d bytes, over %d", store.Size(), limit)
		}
	}
	wantStored(t, dir, s, nil)
}
