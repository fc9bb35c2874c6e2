package diskstore_test

import (
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

func TestSetAside_IsADataDirectory(t *testing.T) {
	dir := t.TempDir()
	s := grid(900, 0)
	state := map[string][]byte{"pins": []byte("p1")}
	store := open(t, dir)
	if path := must(store.SetAside()); path != "" {
		t.Errorf("an empty map went to %s", path)
	}
	check(t, store.Save(s, state))
	path, tiny := must(store.SetAside()), grid(2, 9)
	check(t, store.Save(tiny, nil))
	wantStored(t, dir, tiny, state)
	wantStored(t, path, s, state)
	if !same(must(open(t, path).Load()), s) {
		t.Error("the copy opens with another map")
	}
}

func TestSetAside_KeepsTheMapsThatMatter(t *testing.T) {
	for _, c := range []struct{ places, kept []int }{
		{[]int{900, 5, 6, 7, 8, 9}, []int{900, 8, 9}},
		{[]int{900, 800, 700, 600}, []int{800, 700, 600}},
		{[]int{900, 800, 200, 5, 6}, []int{800, 200, 6}},
		{[]int{900, 200, 40, 5}, []int{900, 200, 5}},
	} {
		dir := t.TempDir()
		store := open(t, dir)
		for _, places := range c.places {
			check(t, store.Save(grid(places, 0), nil))
			must(store.SetAside())
		}
		var kept []int
		for _, path := range diskstore.Previous(dir) {
			s, _, err := diskstore.Read(path)
			check(t, err)
			kept = append(kept, s.Count(graphstore.Places))
		}
		if !slices.Equal(kept, c.kept) {
			t.Errorf("of %v it kept %v, want %v", c.places, kept, c.kept)
		}
	}
}
