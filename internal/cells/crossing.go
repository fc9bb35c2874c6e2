package cells

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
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
	key := crossingKey{level2: view.identity, from: min(a, b), to: max(a, b), radius: f.radius}
	var c way.Crossing
	var err error
	if view.stored == nil {
		c, err = f.ranked(ctx, f.m, view, key)
	} else {
		c, err = f.underConditions(ctx, view, key, cost)
	}
	if err == nil && costOf(c) != uint64(cost) { // The matrices promised a path that the contents lack.
		err = f.m.cells[view.cellNumbers[0]].explain(errMalformed)
	}
	return c, err
}

// ranked returns a crossing of a level-2 cell of a map, which is test-driven from end to end.
func (f *crossingFinder) ranked(ctx context.Context, m *Map, view *level2View, key crossingKey) (way.Crossing, error) {
	key.level2 = view.identity
	return f.find(key, func() (way.Crossing, error) {
		ends, err := m.Lookup(key.from, key.to)
		if err != nil {
			return nil, err
		}
		return f.rankOn(ctx, m.groundWithin(view, ends, f.radius), key.from, key.to)
	})
}

// underConditions returns the crossing of the stored map, which is mended if the conditions may change it.
func (f *crossingFinder) underConditions(
	ctx context.Context, view *level2View, key crossingKey, cost uint32,
) (way.Crossing, error) {
	stored, err := f.ranked(ctx, f.m.stored, view.stored, key)
	if err != nil || stored == nil {
		return nil, err
	}
	if costOf(stored) == uint64(cost) && len(f.m.suspectLegs(view, stored)) == 0 {
		return stored, nil
	}
	return f.find(key, func() (way.Crossing, error) { return f.mend(ctx, view, stored, cost) })
}

func costOf(c way.Crossing) (cost uint64) {
	for _, w := range c {
		cost += uint64(w.Cost)
	}
	return cost
}

// find returns the crossing under a key, and calls produce unless that was prepared or cached.
func (f *crossingFinder) find(key crossingKey, produce func() (way.Crossing, error)) (way.Crossing, error) {
	c, err := f.lookUp(key, produce)
	if err != nil {
		return nil, err
	}
	if f.found != nil && c != nil {
		f.found[key] = c
		f.foundBytes += cachedCrossing(c).bytes()
	}
	return c, nil
}

// lookUp is find without noting the result. What Prepare produces is not cached, since it will be prepared.
func (f *crossingFinder) lookUp(key crossingKey, produce func() (way.Crossing, error)) (way.Crossing, error) {
	if c, prepared := f.m.Crossings().byKey[key]; prepared {
		return c, nil
	}
	if c, cached := f.m.level2Cache.get(key.inCache()).(cachedCrossing); cached {
		return way.Crossing(c), nil
	}
	c, err := produce()
	if err == nil && f.found == nil {
		f.m.level2Cache.put(key.inCache(), cachedCrossing(c), 0)
	}
	return c, err
}

// rankOn returns the crossing between two places of the submap that a ground was made around.
func (f *crossingFinder) rankOn(ctx context.Context, ground *Ground, from, to id) (way.Crossing, error) {
	c, err := f.rank(ctx, ground, ground.routes.Find(from), ground.routes.Find(to))
	if ground.Err() != nil {
		return nil, ground.Err()
	}
	return c, err
}

// groundWithin returns the ground of one level-2 cell around a submap. Crossings are test-driven on that alone, so
// that no change elsewhere outdates them.
func (m *Map) groundWithin(view *level2View, submap *snapshot, radius graphstore.Clearance) *Ground {
	ground := m.newGround(submap, radius, view.places)
	ground.within = view
	ground.conditions = &Conditions{Zones: m.zonesOn(view)}
	return ground
}

// zonesOn returns the zones that the cells of a level-2 cell are under.
func (m *Map) zonesOn(view *level2View) []*Zone {
	if m.conditions == nil {
		return nil
	}
	return slices.DeleteFunc(m.conditions.zonesIn(m.reachOf(view)), func(z *Zone) bool {
		return !slices.ContainsFunc(view.cellNumbers, func(n int) bool { return m.cells[n].isUnder(z) })
	})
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
	leg.Length = max(leg.Length, known.Length)
	leg.From = leg.From.Max(known.From)
	leg.To = leg.To.Max(known.To)
	r.rankedLegs[ends] = leg
}
