package junction

import (
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/spanner"
)

const (
	// minSpacing is the least cost between two offers, in millimetres.
	minSpacing = 1000

	// maxSpacing is the cost, in millimetres, beyond which an offer no longer makes a place less useful.
	maxSpacing = 12000

	// rimPenalty divides the worth of a place near the rim of a cover. The other
	// map may well lack such a place, since cells reach further than their map does.
	rimPenalty = 4

	// Traffic is counted on the shortest paths from a few roots: up to knownRoots
	// of the known places, and spreadRoots places from all over the map.
	knownRoots  = 2
	spreadRoots = 4
)

// Bytes bounds the memory that this package takes on a map with the given number of slots.
func Bytes(slots int) int64 {
	const perSlot, amongJunctions = 48, 4 << 20
	return spanner.SearchBytes(slots) + perSlot*int64(slots) + amongJunctions
}

// candidate is a place that lies within some cover, and so may be offered.
type candidate struct {
	worth   float64 // grows with the place's traffic
	place   graphstore.Index
	spacing uint32 // the cost to the nearest offer that lies in all of this place's covers, up to maxSpacing
}

// Offers returns up to count places within the covers of other maps, the most
// useful first. They are spread along the graph, so that each passage gets one.
// They lie where many shortest paths run, above all those from the known
// places, which are junctions already.
func Offers(
	ctx context.Context, s *graphstore.Snapshot, frame Frame, covers []mqtt.Cover, known []graphstore.Index, count int,
) ([]graphstore.Index, error) {
	if len(covers) == 0 || count <= 0 {
		return nil, nil
	}
	var search spanner.Search
	places := s.InLayer(graphstore.Places)
	traffic, err := measureTraffic(ctx, &search, s, places, known)
	if err != nil {
		return nil, err
	}
	within := coverMasks(s, frame, places, covers)
	candidates := rate(s, places, within, traffic)
	var offers []graphstore.Index
	for len(offers) < count {
		next := mostUseful(candidates)
		if next == graphstore.None {
			break
		}
		offers = append(offers, next)
		around := spanner.Scope{Sources: []graphstore.Index{next}, Radius: maxSpacing}
		if err := search.Run(ctx, s, around); err != nil {
			return nil, err
		}
		for n, c := range candidates {
			cost, reached := search.Cost(c.place)
			if reached && within[c.place]&^within[next] == 0 { // The offer is in every cover that c is in.
				candidates[n].spacing = min(c.spacing, uint32(cost))
			}
		}
	}
	return offers, nil
}

// coverMasks returns a mask for each slot, whose bit n says that the place lies within the n-th cover.
func coverMasks(s *graphstore.Snapshot, frame Frame, places []graphstore.Index, covers []mqtt.Cover) []uint32 {
	within := make([]uint32, s.Slots())
	for _, i := range places {
		for n := range covers {
			column, row := covers[n].Cell(frame(s.Pos(i)))
			if covers[n].Has(column, row) {
				within[i] |= 1 << n
			}
		}
	}
	return within
}

// rate returns the places within any cover as candidates. A place is near the
// rim if one or two edges lead from it out of all its covers.
func rate(s *graphstore.Snapshot, places []graphstore.Index, within []uint32, traffic []uint32) []candidate {
	candidates := make([]candidate, 0, len(places))
	for _, i := range places {
		if within[i] == 0 {
			continue
		}
		outside := func(arc graphstore.Arc) bool { return within[arc.To]&within[i] == 0 }
		besideOutside := func(arc graphstore.Arc) bool {
			return outside(arc) || slices.ContainsFunc(s.Arcs(arc.To), outside)
		}
		worth := math.Sqrt(float64(traffic[i] + 1))
		if slices.ContainsFunc(s.Arcs(i), besideOutside) {
			worth /= rimPenalty
		}
		candidates = append(candidates, candidate{worth: worth, place: i, spacing: maxSpacing})
	}
	return candidates
}

// mostUseful returns the candidate with the greatest product of worth and
// spacing, or None if all are too close to an offer.
func mostUseful(candidates []candidate) graphstore.Index {
	best, most := graphstore.None, 0.0
	for _, c := range candidates {
		gain := c.worth * float64(c.spacing)
		if c.spacing >= minSpacing && gain > most {
			best, most = c.place, gain
		}
	}
	return best
}

// measureTraffic counts, for each place, the shortest paths from a few roots that pass through it.
func measureTraffic(
	ctx context.Context, search *spanner.Search, s *graphstore.Snapshot, places, known []graphstore.Index,
) ([]uint32, error) {
	roots := slices.Clone(known[:min(len(known), knownRoots)])
	for n := range min(spreadRoots, len(places)) {
		middle := (2*n + 1) * len(places) / (2 * spreadRoots) // of the n-th of spreadRoots equal parts
		roots = append(roots, places[middle])
	}
	traffic := make([]uint32, s.Slots())
	beyond := make([]uint32, s.Slots()) // each place's descendants in one root's shortest-path tree
	reached := make([]graphstore.Index, 0, len(places))
	for n := range roots {
		if err := search.Run(ctx, s, spanner.Scope{Sources: roots[n : n+1]}); err != nil {
			return nil, err
		}
		clear(beyond)
		reached = search.AppendReached(reached[:0])
		for _, i := range slices.Backward(reached) {
			beyond[search.Previous(i)] += beyond[i] + 1
			traffic[i] += beyond[i]
		}
	}
	return traffic, nil
}
