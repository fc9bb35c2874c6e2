package pruned

import (
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Record explains the ids that a map lacks. It never changes, so it is safe for concurrent use.
type Record struct {
	Forgotten Forgotten
	Trails    Trails
	HasLegs   bool                          // the map was pruned as a file, or in a store of format 1
	Closed    func(a, b graphstore.ID) bool // whether a hop between pruned places is closed; may be nil
}

// Resolve returns the place that stands for an id that m lacks, as only legs
// and trails can tell, or an error if it was pruned and none does. It returns
// neither for an id that was never pruned.
func (r *Record) Resolve(m *cells.Map, id graphstore.ID) (graphstore.ID, error) {
	const longestTrail = 1 << 12 // it also ends a cycle, which only damaged trails have
	_, known := r.Trails.next(id)
	for at, hops := id, 0; hops < longestTrail; hops++ {
		next, found := r.Trails.next(at)
		if !found || next == at || r.Closed != nil && r.Closed(at, next) {
			break
		} else if at = next; m.Has(at) {
			return at, nil
		}
	}
	if r.HasLegs {
		if end := nearestEnd(m, id); end != 0 {
			return end, nil
		}
	}
	if known || r.Forgotten.Has(id) || r.Trails.older.Has(id) {
		return 0, fmt.Errorf("%v was pruned from the map; ask for its position instead", id)
	}
	return 0, nil
}

// nearestEnd returns the end that is fewest hops away, of the legs that pass a place, or 0.
func nearestEnd(m *cells.Map, place graphstore.ID) (end graphstore.ID) {
	fewest := math.MaxInt
	for leg := range m.Legs {
		hops := way.Hops(leg)
		n := slices.IndexFunc(hops, func(h way.Hop) bool { return h.To == place })
		for id, count := range map[graphstore.ID]int{leg.A: n + 1, leg.B: len(hops) - 1 - n} {
			if n >= 0 && (count < fewest || count == fewest && id < end) {
				end, fewest = id, count
			}
		}
	}
	return end
}
