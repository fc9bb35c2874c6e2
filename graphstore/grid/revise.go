package grid

import (
	"context"
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// step is what one call of the Builder is to do.
type step struct {
	latest *freeSpace // the last grid
	next   ground     // what the graph is to be built on
	// undoable says that only small obstacles have come or gone, so that the revision starts from the baseline.
	undoable bool
	// wanted, if set, names further ground to build, whether or not it has changed.
	wanted func(r3.Vec) bool
}

// advance takes a step, and returns what its ground and its latest grid mean for the map.
func (b *Builder) advance(ctx context.Context, s *graphstore.Snapshot, st step) (Change, error) {
	b.stale = nil
	f := st.latest.withFree(st.next.free)
	radius := b.radiusOn(f.frame)
	// Another lattice, radius or mask changes every digest, so that the whole graph is revised.
	digests := f.digests(mix(mix(f.lattice.hash(), uint64(radius)), b.costMasks().digest()))
	changed := st.wanted != nil || !maps.Equal(digests, b.digests)
	if !changed && st.next.latest == nil {
		b.ground = st.next
		return Change{}, nil
	}

	if err := checkMemory(revisionBytes(f, s.Count(graphstore.Places), 0), b.MaxBytes); err != nil {
		return Change{}, err
	}
	var change Change
	var m *roadmap
	if changed {
		var err error
		m, change.Update, err = b.reviseGraph(ctx, s, st, digests)
		if err != nil {
			return Change{}, err
		}
	} else {
		m = newRoadmap(s, f)
	}
	b.ground = st.next
	if st.next.latest != nil {
		change.Blocked, change.Obstacles = findBlocked(m, st.latest, radius)
	}
	return change, nil
}

// reviseGraph returns the roadmap of a step's ground, which has these digests, and the update that makes s hold it.
func (b *Builder) reviseGraph(
	ctx context.Context, s *graphstore.Snapshot, st step, digests map[tile]uint32,
) (*roadmap, graphstore.Update, error) {
	from := b.originOf(s, st)
	m := newRoadmap(from.graph, st.latest.withFree(st.next.free))
	tiles, stale := b.tilesToRevise(m, from.digests, digests, st.wanted)
	keep := func(p *place) bool {
		named := s.At(s.Find(p.id)).Name != ""
		return named || p.endsLeg || b.Keep != nil && b.Keep(p.id)
	}
	doors, err := b.reviseTiles(ctx, m, tiles, m.openDoors(from.doors), keep)
	if err != nil {
		return nil, graphstore.Update{}, err
	}
	if from.graph != s {
		m.rebase(s)
	}

	rooms := m.findRooms(doors)
	m.assignRoomIDs(rooms, s)
	masks := b.costMasks()
	maskDigest := masks.digest()
	u := m.changes(diff{old: s, dropCosts: b.maskDigest != 0 && b.maskDigest != maskDigest}, rooms, masks)

	next := state{digests: digests, doors: saveDoors(doors, m.frame), maskDigest: maskDigest, ground: st.next}
	if st.undoable && len(stale) == 0 {
		revised, err := s.Apply(u)
		if err != nil {
			return nil, graphstore.Update{}, err
		}
		next.baseline = newBaseline(from, origin{graph: revised, digests: digests})
	}
	b.state = next
	b.stale = stale
	return m, u, nil
}

// originOf returns what a step's revision starts from.
func (b *Builder) originOf(s *graphstore.Snapshot, st step) origin {
	present := origin{graph: s, digests: b.digests, doors: b.doors}
	removesKeptPlace := b.Keep != nil && slices.ContainsFunc(b.baseline.addedPlaces, b.Keep)
	if !st.undoable || removesKeptPlace {
		return present
	}
	return b.baseline.restore(present)
}

// reviseTiles brings a roadmap and its doors up to date around some tiles, and returns the doors.
// The places that keep accepts stay if the robot fits there.
func (b *Builder) reviseTiles(
	ctx context.Context, m *roadmap, tiles map[tile]bool, doors []door, keep func(*place) bool,
) ([]door, error) {
	m.removeOutOfBounds()
	w := &window{
		roadmap:        m,
		radius:         b.radiusOn(m.frame),
		clearanceTable: clearanceTable(m.cellSize),
		maxBytes:       b.MaxBytes,
	}
	for _, changes := range m.bySection(tiles) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := w.checkMemory(); err != nil {
			return nil, err
		}
		w.moveTo(changes)
		w.recheckPlaces(keep)
		w.recheckEdges()
		w.thin(keep)
		doors = w.findDoors(doors)
		if err := w.cover(); err != nil {
			return nil, err
		}
		w.connect()
		w.addBends()
		w.addCorners()
	}
	m.removeIsolated(w.radius)
	return doors, nil
}
