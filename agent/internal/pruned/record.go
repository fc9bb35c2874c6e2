package pruned

import (
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/legacy"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Record explains the ids that a map lacks. It never changes, so it is safe for concurrent use.
type Record struct {
	Forgotten Forgotten
	Trails    legacy.Trails
	HasLegs   bool                          // some edges list the pruned places that they stand for
	Closed    func(a, b graphstore.ID) bool // whether a hop between pruned places is closed
}

// Resolve returns the place that stands for an id that m lacks. It fails if the id was pruned and nothing stands for
// it. For an id that was never pruned, it returns neither a place nor an error.
func (r *Record) Resolve(m *cells.Map, id graphstore.ID) (graphstore.ID, error) {
	if kept := r.Trails.Follow(id, m.Has, r.Closed); kept != 0 {
		return kept, nil
	}
	if r.HasLegs {
		legs, err := m.AllLegs()
		if err != nil {
			return 0, err
		}
		if end := nearestEnd(legs, id); end != 0 {
			return end, nil
		}
	}
	if r.Forgotten.Has(id) || r.Trails.Has(id) {
		return 0, fmt.Errorf("%v was pruned from the map; ask for its position instead", id)
	}
	return 0, nil
}

// nearestEnd returns the end that is fewest hops away, of the legs that pass a place, or 0.
func nearestEnd(legs []graphstore.Edge, place graphstore.ID) (nearest graphstore.ID) {
	fewest := math.MaxInt
	consider := func(end graphstore.ID, hops int) {
		if hops < fewest || hops == fewest && end < nearest {
			nearest, fewest = end, hops
		}
	}
	for _, leg := range legs {
		hops := way.Hops(leg)
		if n := slices.IndexFunc(hops, func(h way.Hop) bool { return h.To == place }); n >= 0 {
			consider(leg.A, n+1)
			consider(leg.B, len(hops)-1-n)
		}
	}
	return nearest
}
