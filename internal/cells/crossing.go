package cells

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// mostCrossingEnds is the most boundary places of a level-2 cell whose crossings are ranked. Their number grows with
// the square of that. With many more, each would be used too seldom to repay its test drives.
const mostCrossingEnds = 12

// Ranker returns the crossing between two places of a ground, or nil if no way joins them.
type Ranker func(ctx context.Context, ground way.Ground, from, to graphstore.Index) (way.Crossing, error)

// crossingKey names all that a crossing depends on.
type crossingKey struct {
	level2   identity
	from, to id // the lesser first
	radius   graphstore.Clearance
}

// cachedCrossing is a crossing as the cache holds it.
type cachedCrossing way.Crossing

func (c cachedCrossing) bytes() int64 {
	const waypointBytes = 56
	return waypointBytes * int64(cap(c))
}

// hasCrossings reports whether a level-2 cell is a large part of the map with few ways in, as a building or a floor is.
func (m *Map) hasCrossings(view *level2View) bool {
	const leastFullCells = 2
	ends := len(cmp.Or(view.stored, view).boundary)
	return view.skippable() && ends <= mostCrossingEnds && view.places >= leastFullCells*m.cellPlaces()
}

// crossingFinder finds the crossings of one map for a robot of one radius. A crossing is the same whether it was
// prepared, cached or ranked just now.
type crossingFinder struct {
	m          *Map
	rank       Ranker
	radius     graphstore.Clearance
	found      map[crossingKey]way.Crossing // all that it was asked for, if that is not nil
	foundBytes int64
}

// between returns the crossing of a level-2 cell between two boundary places, which is known to have a cost.
// It is listed from the lesser id.
func (f *crossingFinder) between(ctx context.Context, view *level2View, a, b id, cost uint32) (way.Crossing, error) {
	key := crossingKey{from: min(a, b), to: max(a, b), radius: f.radius}
	if view.stored != nil {
		c, err := f.find(ctx, f.m.stored, view.stored, key)
		if err != nil || costOf(c) == uint64(cost) && f.m.leavesAlone(view, c) {
			return c, err
		}
	}
	c, err := f.find(ctx, f.m, view, key)
	if err == nil && costOf(c) != uint64(cost) { // The matrices promised a path that the contents lack.
		err = f.m.cells[view.cellNumbers[0]].explain(errMalformed)
	}
	return c, err
}

func costOf(c way.Crossing) (cost uint64) {
	for _, w := range c {
		cost += uint64(w.Cost)
	}
	return cost
}

// find returns a crossing of a level-2 cell of a map, and ranks it unless that was done before.
func (f *crossingFinder) find(ctx context.Context, m *Map, view *level2View, key crossingKey) (way.Crossing, error) {
	key.level2 = view.identity
	c, prepared := m.Crossings().byKey[key]
	if !prepared {
		rank := func() (cachedCrossing, error) { return f.rankAnew(ctx, m, view, key) }
		cached, err := load(&m.level2Cache, key.inCache(), rank)
		if err != nil {
			return nil, err
		}
		c = way.Crossing(cached)
	}
	if f.found != nil && c != nil {
		f.found[key] = c
		f.foundBytes += cachedCrossing(c).bytes()
	}
	return c, nil
}

// rankAnew test-drives a crossing on the ground of its level-2 cell alone, so that no change elsewhere outdates it.
func (f *crossingFinder) rankAnew(
	ctx context.Context, m *Map, view *level2View, key crossingKey,
) (cachedCrossing, error) {
	ends, err := m.Lookup(key.from, key.to)
	if err != nil {
		return nil, err
	}
	ground := m.newGround(ends, f.radius, view.places)
	ground.within = view
	ground.conditions = m.zonesOn(view)
	c, err := f.rank(ctx, ground, ends.Find(key.from), ends.Find(key.to))
	if ground.Err() != nil {
		return nil, ground.Err()
	}
	return cachedCrossing(c), err
}

// zonesOn returns those zones that may touch a level-2 cell.
func (m *Map) zonesOn(view *level2View) *Conditions {
	local := new(Conditions)
	if m.conditions == nil {
		return local
	}
	box := emptyBox
	for _, n := range view.cellNumbers {
		reach := grown(m.cells[n].stored().reach, m.cells[n].stored().bulge)
		extend(&box, reach.Min)
		extend(&box, reach.Max)
	}
	for _, z := range m.conditions.zonesIn(box) {
		touches := func(n int) bool { return m.cells[n].isUnder(z) }
		if slices.ContainsFunc(view.cellNumbers, touches) {
			local.Zones = append(local.Zones, z)
		}
	}
	return local
}

// leavesAlone reports whether the map's conditions surely change no edge along a crossing of the stored map.
func (m *Map) leavesAlone(view *level2View, c way.Crossing) bool {
	if slices.ContainsFunc(view.cellNumbers, func(n int) bool { return m.cells[n].hasChangedEdges() }) {
		return false
	}
	for _, z := range m.zonesOn(view).Zones {
		for n := 1; n < len(c); n++ {
			from, to := c[n-1].Pos, c[n].Pos
			if z.shape.Gap(from, to) <= way.Bulge(c[n].Length.Metres(), geom.Distance(from, to)) {
				return false
			}
		}
	}
	return true
}

// usesCrossings reports whether routes take only the waypoints of a level-2 cell. Where some routes have all their
// places, so do the others, and they can then share waypoints.
func (r *routes) usesCrossings(view *level2View) bool {
	return r.crossings.rank != nil && !r.nearTerminals[view] && r.m.hasCrossings(view)
}

// alongCrossing is acrossLevel2 for a level-2 cell with crossings. The segment has only the waypoints.
func (r *routes) alongCrossing(ctx context.Context, view *level2View, at id, e entrance) segment {
	c, err := r.crossings.between(ctx, view, e.inside, at, e.across)
	if err != nil {
		r.check(err)
		return nil
	}
	if c[0].ID != at {
		c = c.Reversed()
	}
	seg := make(segment, len(c))
	for n, w := range c {
		seg[n] = routePlace{id: w.ID, pos: w.Pos, clearance: w.Clearance, detail: usualDetail}
		if n == 0 {
			continue
		}
		seg[n-1].cost = w.Cost
		seg[n-1].detail.clearance = stated(w.Narrowest)
		r.addRankedLeg(c[n-1], w)
	}
	last := &seg[len(seg)-1]
	last.cost = e.edge.cost
	last.detail.clearance = stated(e.edge.width)
	return seg
}

// stated returns a width as the clearance of an edge, which is 0 if it is not known.
func stated(width graphstore.Clearance) graphstore.Clearance {
	if width == Boundless {
		return 0
	}
	return width
}

// addRankedLeg notes the leg between two waypoints. If several crossings have it, the greatest savings hold.
func (r *routes) addRankedLeg(from, to way.Waypoint) {
	leg := way.RankedLeg{Length: to.Length, From: from.Saves, To: to.Saves}
	if from.ID > to.ID {
		leg = leg.Reversed()
	}
	ends := EdgeKey(from.ID, to.ID)
	known := r.rankedLegs[ends]
	leg.From = leg.From.Max(known.From)
	leg.To = leg.To.Max(known.To)
	r.rankedLegs[ends] = leg
}
