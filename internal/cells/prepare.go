package cells

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// crossingsVersion must rise with every change to how crossings are ranked or written. Those of another version are
// ignored, and so are ranked again.
const crossingsVersion = 2

// crossingsCacheShare divides Limits.CacheBytes to give about the most bytes of crossings that are prepared.
// Any others are ranked on first use.
const crossingsCacheShare = 4

// Crossings are ranked crossings that are kept in memory and in the store. They only make queries quicker, so any set
// of them goes with any map. The zero value is empty, and a value never changes once it is made.
type Crossings struct {
	byKey map[crossingKey]way.Crossing
}

// Crossings returns those that all revisions of the map now share.
func (m *Map) Crossings() Crossings {
	if c := m.crossings.Load(); c != nil {
		return *c
	}
	return Crossings{}
}

// UseCrossings replaces what Crossings returns.
func (m *Map) UseCrossings(c Crossings) { m.crossings.Store(&c) }

// PrepareBytes bounds the memory that Prepare takes. It is 0 for a whole map, which has nothing to prepare.
func (m *Map) PrepareBytes() int64 {
	if !m.Paged() {
		return 0
	}
	const rankerBytes = 2 << 20
	mostPlaces := min(m.places, oversizeFactor*level2FullCells*m.cellPlaces())
	return rankerBytes + GroundPlaceBytes*int64(mostPlaces) + m.SearchBytes()
}

// Prepare works out what queries would otherwise have to on first use, for a robot without a radius: the matrices of
// the variants and the level-2 cells and, unless rank is nil, the crossings. It drops the crossings that the map no
// longer has. It stops early once pause returns true, and the next call goes on from there.
func (m *Map) Prepare(ctx context.Context, rank Ranker, pause func() bool) (done bool, _ error) {
	s := m.newOverlaySearch(0)
	defer s.close()
	finder := crossingFinder{m: m, rank: rank, found: map[crossingKey]way.Crossing{}}
	done = true
	for _, view := range s.partition.views {
		if view != nil && !s.prepare(ctx, &finder, view, pause) {
			done = false
			maps.Copy(finder.found, m.Crossings().among(m))
			break
		}
	}
	m.UseCrossings(Crossings{finder.found})
	return done, s.err
}

// prepare is Prepare for one level-2 cell. It returns false if it has paused or failed.
func (s *overlaySearch) prepare(ctx context.Context, f *crossingFinder, view *level2View, pause func() bool) bool {
	for _, n := range view.cellNumbers {
		if pause() {
			return false
		}
		if s.m.cells[n].awaitsMeasuring() {
			s.matrix(n)
		}
	}
	if !view.skippable() {
		return s.err == nil
	}
	costs := s.level2Matrix(view)
	isFull := f.foundBytes > s.m.CacheBytes/crossingsCacheShare
	if s.err != nil || f.rank == nil || isFull || !s.m.hasCrossings(view) {
		return s.err == nil
	}
	for b, to := range view.boundary {
		for a, cost := range costs.row(b)[:b] {
			if cost == noPath {
				continue
			}
			_, err := f.between(ctx, view, view.boundary[a], to, cost)
			s.check(err)
			if s.err != nil || pause() {
				return false
			}
		}
	}
	return true
}

// among returns those crossings whose level-2 cells a map has, with or without its conditions.
func (c Crossings) among(m *Map) map[crossingKey]way.Crossing {
	current := map[identity]bool{}
	for _, view := range m.partition().views {
		if view != nil {
			current[view.identity] = true
			current[cmp.Or(view.stored, view).identity] = true
		}
	}
	kept := maps.Clone(c.byKey)
	maps.DeleteFunc(kept, func(key crossingKey, _ way.Crossing) bool { return !current[key.level2] })
	return kept
}

// Len returns the number of crossings.
func (c Crossings) Len() int { return len(c.byKey) }

// CountMissingFrom returns how many of the crossings some others lack.
func (c Crossings) CountMissingFrom(others Crossings) (missing int) {
	for key := range c.byKey {
		if others.byKey[key] == nil {
			missing++
		}
	}
	return missing
}

// Bytes estimates the memory that the crossings hold.
func (c Crossings) Bytes() (bytes int64) {
	const entryBytes = 96
	for _, crossing := range c.byKey {
		bytes += entryBytes + cachedCrossing(crossing).bytes()
	}
	return bytes
}

// MarshalBinary returns the version and the crossings, in order of their keys, or nothing if there are none.
func (c *Crossings) MarshalBinary() ([]byte, error) {
	if c.Len() == 0 {
		return nil, nil
	}
	inOrder := func(a, b crossingKey) int {
		return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to), cmp.Compare(a.level2, b.level2))
	}
	var w writer
	w.put(crossingsVersion)
	for _, key := range slices.SortedFunc(maps.Keys(c.byKey), inOrder) {
		w.put(uint64(key.level2), uint64(len(c.byKey[key])))
		for _, p := range c.byKey[key] {
			w.id(p.ID)
			w.put(math.Float64bits(p.Pos.X), math.Float64bits(p.Pos.Y), math.Float64bits(p.Pos.Z))
			w.put(uint64(p.Clearance), uint64(p.Cost), uint64(p.Length), uint64(p.Narrowest))
			w.put(uint64(p.Saves[0]), uint64(p.Saves[1]))
		}
	}
	return w, nil
}

// UnmarshalBinary never fails. What it cannot read leaves the crossings empty, since they can be ranked again.
func (c *Crossings) UnmarshalBinary(data []byte) error {
	c.byKey = nil
	r := reader{data: data}
	if r.number() != crossingsVersion {
		return nil
	}
	byKey := map[crossingKey]way.Crossing{}
	for r.left() > 0 {
		level2 := identity(r.number())
		crossing := r.crossing()
		if r.err != nil {
			return nil
		}
		byKey[crossingKey{level2: level2, from: crossing[0].ID, to: crossing[len(crossing)-1].ID}] = crossing
	}
	c.byKey = byKey
	return nil
}

func (r *reader) crossing() way.Crossing {
	const leastWaypointBytes = 10
	waypoints := r.count()
	if waypoints < 2 || waypoints > r.left()/leastWaypointBytes {
		r.fail()
		return nil
	}
	crossing := make(way.Crossing, waypoints)
	for n := range crossing {
		p := &crossing[n]
		p.ID = r.id()
		for axis := range 3 {
			*coordinate(&p.Pos, axis) = math.Float64frombits(r.number())
		}
		p.Clearance = graphstore.Clearance(r.number())
		p.Cost = graphstore.Cost(r.number())
		p.Length = graphstore.Cost(r.number())
		p.Narrowest = graphstore.Clearance(r.number())
		p.Saves[0] = uint16(r.number())
		p.Saves[1] = uint16(r.number())
		if !graphstore.ValidPosition(p.Pos) {
			r.fail()
		}
	}
	return crossing
}
