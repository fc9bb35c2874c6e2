package grid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"maps"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on the robot's radius, in metres.
const (
	DefaultRadius = 0.22 // a TurtleBot's, as in Nav2's own parameters
	MaxRadius     = 1.5
)

// sectionCells is the side of the squares that are revised one at a time, which bounds the memory.
const sectionCells = 512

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
		if mask != nil && mask.Validate() != nil {
			return fmt.Errorf("a mask: %w", mask.Validate())
		}
	}
	return nil
}

// Build returns the scene graph of a grid.
func Build(ctx context.Context, g *Grid, o Options) (*graphstore.Snapshot, error) {
	s := new(graphstore.Snapshot)
	u, err := (&Builder{Options: o}).Update(ctx, s, g)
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
	if err := cmp.Or(b.Validate(), g.Validate()); err != nil {
		return graphstore.Update{}, err
	}
	f := newFloor(g, b.Keepout)
	radius := int(math.Ceil(float64((cmp.Or(b.Radius, DefaultRadius)+f.blur)*100) - 1e-6))
	f.lattice = mix(mix(f.lattice, uint64(radius)), digest(b.Speed))
	digests := f.digests()
	if maps.Equal(digests, b.digests) {
		return graphstore.Update{}, nil
	}
	m := newRoadmap(s, f)
	doors := b.doorsOn(f)
	w := &window{roadmap: m, radius: radius, centimetres: centimetresOf(f.side)}
	keep := func(p *place) bool { return s.At(p.stored).Name != "" || b.Keep != nil && b.Keep(p.id) }
	for _, changes := range m.sections(b.digests, digests) {
		if err := ctx.Err(); err != nil {
			return graphstore.Update{}, err
		}
		if need := w.bytes(); b.MaxBytes > 0 && need > b.MaxBytes {
			return graphstore.Update{}, fmt.Errorf("%w: it takes %d bytes or more, over the %d that are free", ErrTooLarge, need, b.MaxBytes)
		}
		w.open(changes)
		w.recheck(keep)
		w.thin(keep)
		doors = w.findDoors(doors)
		w.cover()
		w.connect()
		w.bridge()
		w.roundCorners()
	}
	m.dropCrannies(radius)
	rooms := m.partition(doors, g)
	m.identify(rooms, s)
	b.remember(f, digests, doors)
	return m.changes(s, rooms, b.Speed), nil
}

func digest(mask *Grid) (hash uint64) {
	if mask != nil {
		for _, x := range [...]float64{mask.Resolution, mask.Origin.X, mask.Origin.Y, mask.Yaw, float64(mask.Width)} {
			hash = mix(hash, math.Float64bits(x))
		}
		for _, value := range mask.Cells {
			hash = hash*31 + uint64(value)
		}
	}
	return hash
}

// sections removes the places that are off the floor, and returns the changed cells section by section.
func (m *roadmap) sections(before, after map[tile]uint32) [][]image.Rectangle {
	tiles := map[image.Rectangle]bool{}
	for _, digests := range [...]map[tile]uint32{before, after} {
		for t := range digests {
			if before[t] != after[t] {
				tiles[m.cellsOf(t)] = true
			}
		}
	}
	for n, p := range m.places {
		if c := p.cell(); !c.In(m.bounds()) {
			m.remove(int32(n))
		} else if !m.isFree(c) {
			tiles[m.cellsOf(tile{m.first.X + int32(c.X/tileCells), m.first.Y + int32(c.Y/tileCells)})] = true
		}
	}
	// Sections lie on the world's lattice too, so that a grid's origin has no say in the graph.
	shift := image.Pt(int(m.first.X&(sectionCells/tileCells-1)), int(m.first.Y&(sectionCells/tileCells-1))).Mul(tileCells)
	columns := (m.bounds().Dx()+shift.X)/sectionCells + 1
	sections := make([][]image.Rectangle, columns*((m.bounds().Dy()+shift.Y)/sectionCells+1))
	for r := range tiles {
		r = r.Inset(-m.cellsIn(changeReach)).Intersect(m.bounds()).Add(shift)
		for y := r.Min.Y / sectionCells; y*sectionCells < r.Max.Y && !r.Empty(); y++ {
			for x := r.Min.X / sectionCells; x*sectionCells < r.Max.X; x++ {
				section := image.Rect(x*sectionCells, y*sectionCells, (x+1)*sectionCells, (y+1)*sectionCells)
				sections[y*columns+x] = append(sections[y*columns+x], r.Intersect(section).Sub(shift))
			}
		}
	}
	return slices.DeleteFunc(sections, func(changes []image.Rectangle) bool { return changes == nil })
}
