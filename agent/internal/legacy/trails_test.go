package legacy_test

import (
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/legacy"
	"github.com/cairn-robotics/cairn/graphstore"
)

// stored says that 50 to 59 were pruned without trails, and that the trail of 10 leads over 11 to 12.
var stored = []byte{1, 1, 50, 9, 10, 2, 6, 0, 2, 5, 1, 2, 5}

func TestTrails_LeadToAKeptPlace(t *testing.T) {
	var trails legacy.Trails
	if err := trails.UnmarshalBinary(stored); err != nil {
		t.Fatal(err)
	}
	kept := func(id graphstore.ID) bool { return id == 12 }
	if got := trails.Follow(10, kept, func(_, _ graphstore.ID) bool { return false }); got != 12 {
		t.Errorf("the trail leads to %v", got)
	}
	if got := trails.Follow(10, kept, func(a, _ graphstore.ID) bool { return a == 11 }); got != 0 {
		t.Errorf("past a closed hop the trail leads to %v", got)
	}
	for id, want := range map[graphstore.ID]bool{9: false, 10: true, 12: false, 55: true, 60: false} {
		if trails.Has(id) != want {
			t.Errorf("Has(%v) is not %v", id, want)
		}
	}
}

func TestTrails_ErrCutShort(t *testing.T) {
	if err := new(legacy.Trails).UnmarshalBinary(stored[:len(stored)-1]); err == nil {
		t.Error("a block that is cut short was accepted")
	}
}
