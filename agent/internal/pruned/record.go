package pruned

import (
	"fmt"

	"github.com/cairn-robotics/cairn/agent/internal/legacy"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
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
		if end := legacy.NearestEnd(legs, id); end != 0 {
			return end, nil
		}
	}
	if r.Forgotten.Has(id) || r.Trails.Has(id) {
		return 0, fmt.Errorf("%v was pruned from the map; ask for its position instead", id)
	}
	return 0, nil
}
