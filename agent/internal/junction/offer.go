package junction

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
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

// finestCell, in centimetres, is about the spacing of places.
const finestCell = 100

// Frame takes a position of the map to the frame that a team has in common.
type Frame func(r3.Vec) r3.Vec

// Cover returns the finest cover of a map with at most so many bytes of cells,
// which must be at least 1, or nil for a map without places.
func Cover(s *graphstore.Snapshot, frame Frame, bytes int) *mqtt.Cover {
	if s.Count(graphstore.Places) == 0 {
		return nil
	}
	low, high := r3.Vec{X: math.Inf(1), Y: math.Inf(1)}, r3.Vec{X: math.Inf(-1), Y: math.Inf(-1)}
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places {
			p := frame(s.Pos(i))
			low.X, low.Y, high.X, high.Y = min(low.X, p.X), min(low.Y, p.Y), max(high.X, p.X), max(high.Y, p.Y)
		}
	}
	c := &mqtt.Cover{SideCM: finestCell}
	for ; ; c.SideCM += c.SideCM / 20 {
		side := float64(c.SideCM) / 100
		x, y := math.Floor(low.X/side), math.Floor(low.Y/side)
		columns, rows := math.Floor(high.X/side)-x+1, math.Floor(high.Y/side)-y+1
		if columns*rows <= float64(8*bytes) {
			c.X, c.Y, c.Columns, c.Cells = int(x), int(y), int(columns), make([]byte, (int(columns*rows)+7)/8)
			paint(c, s, frame)
			return c
		}
		if c.SideCM > math.MaxInt32/2 {
			return nil // the map spans a planet
		}
	}
}

// paint marks the cells of the places and of the middles of straight edges.
func paint(c *mqtt.Cover, s *graphstore.Snapshot, frame Frame) {
	mark := func(pos r3.Vec) {
		column, row := c.Cell(frame(pos))
		if n := row*c.Columns + column; column >= 0 && row >= 0 && n < 8*len(c.Cells) {
			c.Cells[n/8] |= 1 << (n % 8)
		}
	}
	for i := range s.All() {
		if s.Layer(i) != graphstore.Places {
			continue
		}
		mark(s.Pos(i))
		for k, arc := range s.Arcs(i) {
			if int64(arc.Cost) > 10*int64(c.SideCM) && !s.ArcEdge(i, k).IsLeg() {
				mark(geom.Between(s.Pos(i), s.Pos(arc.To), 0.5))
			}
		}
	}
}
