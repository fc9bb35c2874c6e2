package way

import (
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

const (
	// Far is the cost of a place that a search has not reached.
	Far = math.MaxUint32
	// SearchBytes is the memory of a Search for each slot, beside its queue.
	SearchBytes = 16
)

// Search is a search over places, whose costs saturate just below Far. Seeds
// given in order of id make it the same after any history of updates.
type Search struct {
	search.Search[graphstore.Index, uint32]
}

// NewSearch returns a search over the indices below slots.
func NewSearch(slots int) *Search { return &Search{*search.New[graphstore.Index, uint32](slots)} }

// Seed adds a place that is not yet settled at the cost 0.
func (f *Search) Seed(i graphstore.Index) { f.Offer(i, 0, graphstore.None) }

// Next settles the nearest queued place. It returns None when there is none.
func (f *Search) Next() graphstore.Index {
	if !f.Queued() {
		return graphstore.None
	}
	return f.Search.Next()
}

// Relax follows arcs from a settled place.
func (f *Search) Relax(from graphstore.Index, arcs ...graphstore.Arc) {
	base := uint64(f.Cost(from))
	for _, arc := range arcs {
		cost := min(base+uint64(arc.Cost), Far-1)
		f.Offer(arc.To, uint32(cost), from)
	}
}

// Spread settles all that lies within limit of the seeds.
func (f *Search) Spread(s *graphstore.Snapshot, limit uint32) {
	for f.Within(limit) {
		i := f.Next()
		f.Relax(i, s.Arcs(i)...)
	}
}
