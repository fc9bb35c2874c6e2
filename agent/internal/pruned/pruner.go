package pruned

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// ErrOnlyPins is returned when nothing is left to give up.
var ErrOnlyPins = errors.New("only pins, names, the ways between them and the ground around the robot are left")

// Pruner gives up a paged map's detail, a few cells at a time. Its fields may change between steps.
type Pruner struct {
	Budget int64 // the bytes that the store may take
	Young  int64 // so many bytes of the cells that last gained a node are left alone; the mapper is still at work there
	Pins   Pins
	Recent *Recent
	Robot  r3.Vec
	Radius float64 // cells within so many metres of Robot are left alone

	// Conditions, unless they are nil, close some edges for now. The ways around those stay.
	Conditions *cells.Conditions

	// FromGrid says that the map is built from a grid, which finds pruned ground by position and needs no stand-ins.
	FromGrid bool
}

// Pins are the nodes that must stay, and the positions of those whose place may be in another cell.
type Pins struct {
	nodes []graphstore.ID
	spots []r3.Vec
}

// PinsIn returns the Pins for some nodes of a map.
func PinsIn(m *cells.Map, nodes []graphstore.ID) (Pins, error) {
	s, err := m.Lookup(nodes...)
	if err != nil {
		return Pins{}, err
	}
	pins := Pins{nodes: nodes}
	for _, id := range nodes {
		i := s.Find(id)
		if s.Layer(i) == graphstore.Objects && s.Layer(s.Parent(i)) != graphstore.Places {
			pins.spots = append(pins.spots, s.Pos(i))
		}
	}
	return pins, nil
}

// Step is what one step of pruning made.
type Step struct {
	Map     *cells.Map
	Ledger  Ledger
	Taken   Taken
	Grade   int     // of the new skeleton
	Stretch float64 // see greedy.Skeleton
}

// Step prunes the cells that will be missed least by one grade. It leaves the map and the ledger as they are.
func (p *Pruner) Step(ctx context.Context, m *cells.Map, ledger Ledger) (Step, error) {
	group, grade := p.chooseGroup(m)
	if group == nil {
		return Step{}, ErrOnlyPins
	}
	s, halo, err := m.Submap(group...)
	if err != nil {
		return Step{}, err
	}
	options, err := p.options(m, s, halo, grade)
	if err != nil {
		return Step{}, err
	}
	if p.keepsFrontier(ledger.Ground, grade) {
		options.Frontier, err = frontier(m, s, halo, ledger.Ground)
		if err != nil {
			return Step{}, err
		}
	}
	u, stretch, err := greedy.Skeleton(ctx, s, options)
	if err != nil {
		return Step{}, err
	}
	next, emptied, err := m.Merge(group, u, grade)
	if err != nil {
		return Step{}, err
	}

	ledger.Forgotten = ledger.Forgotten.With(slices.Concat(u.RemoveNodes, emptied))
	ledger.Ground = ledger.Ground.with(positionsOf(s, u.RemoveNodes))
	if !p.FromGrid {
		ledger.StandIns = ledger.StandIns.after(s, halo, u.RemoveNodes, grade, p.mostStandIns())
	}
	return Step{Map: next, Ledger: ledger, Taken: Taken{u.RemoveNodes, s}, Grade: grade, Stretch: stretch}, nil
}

// options says what the skeleton of a submap must keep.
func (p *Pruner) options(
	m *cells.Map, s *graphstore.Snapshot, halo []graphstore.ID, grade int,
) (greedy.SkeletonOptions, error) {
	beyond, err := m.CostsWithin(halo)
	o := greedy.SkeletonOptions{
		Grade:  grade,
		Keep:   p.Pins.nodes,
		Spots:  p.spotsNear(m, s),
		Used:   p.Recent.keptAt(grade),
		Halo:   halo,
		Beyond: beyond,
	}
	if !p.Conditions.Empty() {
		o.Closed = p.Conditions.Closes
		for ends := range p.Conditions.Edges { // A rule for one edge needs the ids of its ends.
			o.Used = append(o.Used, ends[:]...)
		}
	}
	return o, err
}

// spotsNear returns the pinned and named positions that may lead to a place of a submap.
func (p *Pruner) spotsNear(m *cells.Map, s *graphstore.Snapshot) []r3.Vec {
	spots := slices.Clone(p.Pins.spots)
	for _, cell := range m.Cells() {
		spots = append(spots, cell.Spots()...)
	}
	const marginMetres = 12 // a position may match a place this far away, if it is in a pruned room
	area := grown(s.Bounds(), marginMetres)
	return slices.DeleteFunc(spots, func(pos r3.Vec) bool { return !geom.Overlap(area, r3.Box{Min: pos, Max: pos}) })
}

// mostStandIns keeps the stand-ins to about a tenth of the budget, and to a megabyte of memory.
func (p *Pruner) mostStandIns() int {
	const storedBytes, most = 8, 1 << 15
	return int(min(p.Budget/10/storedBytes, most))
}

// positionsOf returns where the places among some nodes are.
func positionsOf(s *graphstore.Snapshot, nodes []graphstore.ID) (positions []r3.Vec) {
	for _, id := range nodes {
		if i := s.Find(id); s.Layer(i) == graphstore.Places {
			positions = append(positions, s.Pos(i))
		}
	}
	return positions
}

// grown returns a box with some metres added on each side in the plane.
func grown(box r3.Box, metres float64) r3.Box {
	margin := r3.Vec{X: metres, Y: metres}
	return r3.Box{Min: r3.Sub(box.Min, margin), Max: r3.Add(box.Max, margin)}
}
