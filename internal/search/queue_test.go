package search_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/internal/search"
)

func TestQueue_Sorts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		keys := rapid.SliceOf(rapid.Uint64Max(50)).Draw(t, "keys")
		var h search.Queue[int32]
		for i, key := range keys {
			h.Push(key, int32(i))
		}
		for _, want := range slices.Sorted(slices.Values(keys)) {
			if key, i := h.Pop(); key != want || keys[i] != want {
				t.Fatalf("popped key %d with item %d, want key %d", key, i, want)
			}
		}
		if h.Len() != 0 {
			t.Fatalf("%d items left", h.Len())
		}
	})
}
