package diskstore

import (
	"bytes"
	"testing"

	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func TestAddresses_AreLearnedAndMayBeWrong(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	s, err := sim.Building(sim.Options{Places: 2000, Seed: 1})
	check(err)
	limits := &cells.Limits{CellPlaces: 200, ScratchDir: t.TempDir()}
	m, err := cells.New(s, limits).Balanced()
	check(err)
	want := map[cells.Key][]byte{}
	for _, cell := range m.Cells() {
		want[cell.Key()], err = cell.Record()
		check(err)
	}
	store, err := Open(t.TempDir(), nil)
	check(err)
	t.Cleanup(func() { check(store.Close()) })
	check(store.SaveCells(m, nil))
	wantAllKnown := func(when string) {
		for key, record := range want {
			if got, _ := store.file.cells.read(store.file.raw, encodeKey(key)); !bytes.Equal(got, record) {
				t.Errorf("%s, %v is not at its address", when, key)
			}
		}
	}

	_, _, err = store.LoadCells(t.Context(), limits, (*cells.Map).NewImporter)
	check(err)
	wantAllKnown("after loading")

	oneCell := store.file.cells.slot(encodeKey(m.Cells()[0].Key())).Load()
	for key, record := range want {
		store.file.cells.slot(encodeKey(key)).Store(oneCell)
		got, err := store.readCell(key)
		check(err)
		if !bytes.Equal(got, record) {
			t.Errorf("%v was read from a wrong address", key)
		}
	}
	wantAllKnown("after reading")
}
