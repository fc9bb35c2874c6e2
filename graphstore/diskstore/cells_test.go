package diskstore_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// pagedStore returns an open store with a map of large cells.
func pagedStore(t *testing.T, dir string) (*diskstore.Store, *cells.Map) {
	t.Helper()
	s := must(sim.Building(sim.Options{Places: 8000, Seed: 1}))
	limits := &cells.Limits{CellPlaces: cells.MaxCellPlaces, StepPlaces: 8000, ScratchDir: t.TempDir()}
	m := must(cells.New(s, limits).Balanced())
	store := open(t, dir)
	check(t, store.SaveCells(m, nil))
	return store, m
}

func TestSaveCells_WritesOnlyTheCellsThatChange(t *testing.T) {
	const bookkeepingBytes = 9 * 4096 // the header, bbolt's own pages, a small cell, and the ends of pages
	dir := t.TempDir()
	store, m := pagedStore(t, dir)
	for _, cell := range m.Cells() {
		members := slices.Collect(cell.Members())
		s := must(m.Lookup(members[len(members)-1]))
		node := s.At(s.Find(members[len(members)-1]))
		node.Name = "dock"
		next := must(m.Apply(graphstore.Update{Nodes: []graphstore.Node{node}}))
		added, _ := next.Changes(m)
		allowed := store.Written() + bookkeepingBytes
		for _, changed := range added {
			allowed += int64(changed.RecordBytes())
		}
		check(t, store.SaveCells(next, nil))
		if store.Written() > allowed {
			t.Errorf("naming %v wrote %d bytes too many", node.ID, store.Written()-allowed)
		}
		m = next
	}
	read, _, err := diskstore.Read(dir)
	if err != nil || !graphstore.Diff(must(m.Whole()), read).Empty() {
		t.Errorf("the map does not read back: %v", err)
	}
}

func TestOpen_DamageToALargeCellLosesOnlyThatCell(t *testing.T) {
	dir := t.TempDir()
	store, m := pagedStore(t, dir)
	cell := slices.MaxFunc(m.Cells(), func(a, b *cells.Cell) int { return a.RecordBytes() - b.RecordBytes() })
	record := must(cell.Record())
	check(t, store.Close())
	file := content(dir)
	start := bytes.Index(file, record)
	page := start &^ 4095

	for what, at := range map[string]int{"page's id": page, "count": page + 10, "key": start - 1, "record": start + 99} {
		damaged := bytes.Clone(file)
		damaged[at] ^= 1
		dir := holding(t, damaged)
		if _, err := diskstore.Open(dir, nil); !errors.Is(err, diskstore.ErrDamaged) {
			t.Fatalf("damage to the %s gives %v", what, err)
		}
		salvaged := must(diskstore.Open(dir, &diskstore.Options{Salvage: true}))
		rest, lost, err := salvaged.LoadCells(t.Context(), &m.Limits, (*cells.Map).NewImporter)
		check(t, errors.Join(err, salvaged.Close()))
		if want := m.Count(graphstore.Places) - cell.Places(); len(lost) != 1 || rest.Count(graphstore.Places) != want {
			t.Errorf("damage to the %s leaves %d places and loses %q, want %d", what, rest.Count(graphstore.Places), lost, want)
		}
	}
}
