package grid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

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

	// Keepout is a mask of Nav2's keepout filter. Its occupied cells are closed,
	// and lesser values make ground dearer: 25 doubles the cost, and 50 triples it.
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

// Builder follows a grid that changes. It remembers the free space that it has built on,
// and revises the graph only around what differs. The zero value is ready, and
// takes all of its first grid for changed. It is not safe for concurrent use.
//
// After an error it is as it was before the call.
type Builder struct {
	Options
	// Keep, if set, names places that are to stay for as long as the robot fits there.
	Keep func(graphstore.ID) bool
	// MaxBytes, unless it is 0, limits the memory of a call and its result, beside the grid.
	MaxBytes int64
	// Pruned, if set, names the ground that was pruned from the map. Only Rebuild builds there.
	Pruned func(r3.Vec) bool

	state
	stale []r3.Vec
}

// Update returns what turns s, the graph of the last grid, into that of the
// next, which may have any size and origin. It is empty if the free cells are
// the same. Apply it, or else return to an earlier state with UnmarshalBinary.
//
// The grid is taken as a finished map: every obstacle in it is built at once, and its
// unknown specks count as free only if they cut off much of the floor. For the
// grids of a running mapper, see [Builder.Follow].
//
// The Builder owns the places, rooms and buildings of s. It leaves them their
// names and learned factors, and leaves objects alone.
func (b *Builder) Update(ctx context.Context, s *graphstore.Snapshot, g *Grid) (graphstore.Update, error) {
	seen, specks, err := b.read(g, lattice{})
	if err != nil {
		return graphstore.Update{}, err
	}
	seen.fillSpecks(specks, ground{}, b.radiusOn(seen.frame))
	change, err := b.advance(ctx, s, step{latest: seen, next: groundOf(seen)})
	return change.Update, err
}

// read checks a grid and the options, and then calls readFreeSpace. See newSampling for the lattice.
func (b *Builder) read(g *Grid, preferred lattice) (f *freeSpace, specks bitmap, err error) {
	if err := b.Validate(); err != nil {
		return nil, bitmap{}, err
	}
	if err := g.Validate(); err != nil {
		return nil, bitmap{}, err
	}
	const maxBitmaps = 12 // in use at one time, before the graph is revised
	s := newSampling(g, preferred)
	if err := checkMemory(maxBitmaps*s.layout.bitmapBytes(), b.MaxBytes); err != nil {
		return nil, bitmap{}, err
	}
	f, specks = readFreeSpace(s, b.Keepout)
	return f, specks, nil
}

// checkMemory returns an error if a need is over a limit, unless that is 0.
func checkMemory(need, limit int64) error {
	if limit > 0 && need > limit {
		return fmt.Errorf("%w: it takes %d bytes or more, over the %d that are free", ErrTooLarge, need, limit)
	}
	return nil
}

// radiusOn returns the clearance in centimetres that a cell must exceed for the robot to fit.
func (o Options) radiusOn(f frame) int {
	metres := cmp.Or(o.Radius, DefaultRadius)
	// A clearance is measured to the middle of a cell. That matters in a grid that was too large to split.
	if excess := f.cellSize - coarsestCell; excess > 1e-6 {
		metres += float64(excess / 2)
	}
	return min(int(math.Ceil(float64(metres*100)-1e-6)), maxClearance-1)
}
