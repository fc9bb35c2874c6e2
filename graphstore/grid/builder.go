package grid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on the robot's radius, in metres.
const (
	DefaultRadius = 0.22 // a TurtleBot's, as in Nav2's own parameters
	MaxRadius     = 1.5
)

// ErrTooLarge is wrapped by the error for a grid that cannot be built within Builder.MaxBytes.
var ErrTooLarge = errors.New("the grid's graph is too large")

// Options say what graph to build. The zero value means the defaults.
type Options struct {
	Radius float64 // the robot's, in metres; 0 means DefaultRadius

	// Keepout is a mask of Nav2's keepout filter. Its occupied cells are closed.
	Keepout *Grid
	// Speed is a mask of Nav2's speed filter, under its usual base of 100 and
	// multiplier of -1: a cell of 25 allows 75% of the robot's speed.
	Speed *Grid
}

// Validate returns an error that names a faulty option.
func (o Options) Validate() error {
	if !(0 <= o.Radius && o.Radius <= MaxRadius) {
		return fmt.Errorf("a radius of %g m is outside 0 to %g", o.Radius, MaxRadius)
	}
	for _, mask := range []*Grid{o.Keepout, o.Speed} {
		if mask == nil {
			continue
		}
		if err := mask.Validate(); err != nil {
			return fmt.Errorf("a mask: %w", err)
		}
	}
	return nil
}

// Build returns the scene graph of a grid.
func Build(ctx context.Context, g *Grid, o Options) (*graphstore.Snapshot, error) {
	s := new(graphstore.Snapshot)
	builder := Builder{Options: o}
	u, err := builder.Update(ctx, s, g)
	if err != nil {
		return nil, err
	}
	return s.Apply(u)
}

// Builder follows a grid that changes. It remembers a digest of the last grid,
// and revises the graph only around what differs. The zero value is ready, and
// takes all of its first grid for changed. It is not safe for concurrent use.
type Builder struct {
	Options
	// Keep, if set, names places that are to stay for as long as the robot fits there.
	Keep func(graphstore.ID) bool
	// MaxBytes, unless it is 0, limits the memory of Update and its result, beside the grid.
	MaxBytes int64

	state
}

// Update returns what turns s, the graph of the last grid, into that of the
// next, which may have any size and origin. It is empty if the free cells are
// the same. Apply it, or else return to an earlier state with UnmarshalBinary.
//
// The Builder owns the places, rooms and buildings of s. It leaves them their
// names and learned factors, and leaves objects alone.
func (b *Builder) Update(ctx context.Context, s *graphstore.Snapshot, g *Grid) (graphstore.Update, error) {
	if err := b.Validate(); err != nil {
		return graphstore.Update{}, err
	}
	if err := g.Validate(); err != nil {
		return graphstore.Update{}, err
	}
	f := newFreeSpace(g, b.Keepout)
	radiusMetres := cmp.Or(b.Radius, DefaultRadius) + f.blockError
	radius := int(math.Ceil(float64(radiusMetres*100) - 1e-6))
	// Another radius or speed mask changes every digest, so that the whole graph is revised.
	f.latticeHash = mix(f.latticeHash, uint64(radius))
	f.latticeHash = mix(f.latticeHash, maskDigest(b.Speed))
	digests := f.digests()
	if maps.Equal(digests, b.digests) {
		return graphstore.Update{}, nil
	}

	m := newRoadmap(s, f)
	m.removeOutOfBounds()
	doors := b.doorsOn(f)
	w := &window{roadmap: m, radius: radius, clearanceTable: clearanceTable(f.cellSize)}
	keep := func(p *place) bool {
		named := s.At(p.index).Name != ""
		return named || b.Keep != nil && b.Keep(p.id)
	}
	for _, changes := range m.bySection(m.changedTiles(b.digests, digests)) {
		if err := ctx.Err(); err != nil {
			return graphstore.Update{}, err
		}
		if need := w.bytes(); b.MaxBytes > 0 && need > b.MaxBytes {
			return graphstore.Update{}, fmt.Errorf("%w: it takes %d bytes or more, over the %d that are free",
				ErrTooLarge, need, b.MaxBytes)
		}
		w.moveTo(changes)
		w.recheckPlaces(keep)
		w.recheckEdges()
		w.thin(keep)
		doors = w.findDoors(doors)
		w.cover()
		w.connect()
		w.addBends()
		w.addCorners()
	}
	m.removeIsolated(radius)
	rooms := m.findRooms(doors, g)
	m.assignRoomIDs(rooms, s)
	b.remember(f, digests, doors)
	return m.changes(s, rooms, b.Speed), nil
}

// maskDigest returns a hash of a mask, or 0 for none.
func maskDigest(mask *Grid) uint64 {
	if mask == nil {
		return 0
	}
	var hash uint64
	for _, x := range [...]float64{mask.Resolution, mask.Origin.X, mask.Origin.Y, mask.Yaw, float64(mask.Width)} {
		hash = mix(hash, math.Float64bits(x))
	}
	for _, value := range mask.Cells {
		hash = hash*31 + uint64(value)
	}
	return hash
}
