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
	// Two offers cost at least closest between them, and are unrelated beyond apart.
	closest, apart = 1000, 12000

	// rimPenalty divides the worth of a place near the rim of a cover, whose
	// cells reach further than the other map does.
	rimPenalty = 4

	// Traffic is counted from so many known places, and so many spread over the map.
	knownRoots, spreadRoots = 2, 4
)

// Bytes bounds the memory that this package takes on a map of so many slots.
func Bytes(slots int) int64 {
	const perSlot, amongJunctions = 48, 4 << 20
	return spanner.SearchBytes(slots) + perSlot*int64(slots) + amongJunctions
}

// candidate is a place within some cover.
type candidate struct {
	worth   float64
	place   graphstore.Index
	nearest uint32 // the cost to the nearest offer that serves all its covers
}

// Offers returns up to count places within the covers of other maps, the most
// useful first. They are spread along the graph, so that each passage gets one,
// and lie where many cheapest ways run, above all those from known places.
func Offers(ctx context.Context, s *graphstore.Snapshot, frame Frame, covers []mqtt.Cover, known []graphstore.Index, count int) (offers []graphstore.Index, _ error) {
	if len(covers) == 0 || count <= 0 {
		return nil, nil
	}
	var search spanner.Search
	places := s.InLayer(graphstore.Places)
	traffic, err := measureTraffic(ctx, &search, s, places, known)
	if err != nil {
		return nil, err
	}
	within := make([]uint32, s.Slots()) // a bit for each cover
	for _, i := range places {
		for n := range covers {
			if covers[n].Has(covers[n].Cell(frame(s.Pos(i)))) {
				within[i] |= 1 << n
			}
		}
	}
	candidates := rate(s, places, within, traffic)
	for len(offers) < count {
		next := mostUseful(candidates)
		if next == graphstore.None {
			break
		}
		offers = append(offers, next)
		if err := search.Run(ctx, s, spanner.Scope{Sources: []graphstore.Index{next}, Radius: apart}); err != nil {
			return nil, err
		}
		for n, c := range candidates {
			if cost, ok := search.Cost(c.place); ok && within[c.place]&^within[next] == 0 {
				candidates[n].nearest = min(c.nearest, uint32(cost))
			}
		}
	}
	return offers, nil
}

func rate(s *graphstore.Snapshot, places []graphstore.Index, within []uint32, traffic []uint32) []candidate {
	candidates := make([]candidate, 0, len(places))
	for _, i := range places {
		if within[i] == 0 {
			continue
		}
		outside := func(arc graphstore.Arc) bool { return within[arc.To]&within[i] == 0 }
		besideOutside := func(arc graphstore.Arc) bool { return outside(arc) || slices.ContainsFunc(s.Arcs(arc.To), outside) }
		worth := math.Sqrt(float64(traffic[i] + 1))
		if slices.ContainsFunc(s.Arcs(i), besideOutside) {
			worth /= rimPenalty
		}
		candidates = append(candidates, candidate{worth, i, apart})
	}
	return candidates
}

func mostUseful(candidates []candidate) (best graphstore.Index) {
	most := 0.0
	for _, c := range candidates {
		if gain := c.worth * float64(c.nearest); c.nearest >= closest && gain > most {
			best, most = c.place, gain
		}
	}
	return best
}

// measureTraffic counts for each place the cheapest ways through it from a few roots.
func measureTraffic(ctx context.Context, search *spanner.Search, s *graphstore.Snapshot, places, known []graphstore.Index) ([]uint32, error) {
	roots := slices.Clone(known[:min(len(known), knownRoots)])
	for n := range min(spreadRoots, len(places)) {
		roots = append(roots, places[(2*n+1)*len(places)/(2*spreadRoots)])
	}
	traffic, beyond := make([]uint32, s.Slots()), make([]uint32, s.Slots())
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
