// Package prune contracts a map to fewer places, joined by legs. greedy.Prune says what the result keeps.
//
// A pruner takes four steps. It fixes the places that must stay, such as pins. It allocates the places that are left
// among rooms and islands, which are the parts of the map that no edge joins. A chooser then spreads those places over
// the graph. Last, a joiner builds the new map and its legs. If that map is too large, all starts again with fewer.
//
// A place that goes is dropped, and the nearest kept place along the graph is its owner. A kept place with all that
// it owns is a cluster. A node that goes without any owner is forgotten.
package prune

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Options are explained at greedy.PruneOptions.
type Options struct {
	Places int
	Bytes  int64
	Keep   []graphstore.ID
	Around r3.Vec
	Radius float64
	Use    func(graphstore.ID) uint8
}

// Report is explained at greedy.PruneReport.
type Report struct {
	PlacesBefore, Places, EdgesBefore, Edges     int
	RoomsRemoved, ObjectsRemoved, IslandsRemoved int
	Stretch                                      float64
}

// PinsError is explained at greedy.PinsError.
type PinsError struct {
	Pinned, Places int
	Bytes          int64
}

func (*PinsError) Error() string { return "the pins do not fit" }

// MaxRoutedPins limits the pins whose routes are kept exact.
const MaxRoutedPins = 32

// leastPrunedBytes holds a map of one place.
const leastPrunedBytes = 2048

// Prune is greedy.Prune.
func Prune(ctx context.Context, s *graphstore.Snapshot, o Options) (*graphstore.Snapshot, Report, error) {
	places, edges := s.Count(graphstore.Places), s.EdgeCount(graphstore.Places)
	report := Report{PlacesBefore: places, Places: places, EdgesBefore: edges, Edges: edges, Stretch: 1}
	if err := o.validate(); err != nil {
		return nil, report, err
	}
	placesFit := o.Places == 0 || places <= o.Places
	bytesFit := o.Bytes == 0 || s.Bytes() <= o.Bytes
	if placesFit && bytesFit {
		return s, report, nil
	}
	p := newPruner(ctx, s, o)
	target := o.firstTarget(s, otherBytes(s))
	for {
		next, err := p.pruneTo(target, &report)
		if !errors.Is(err, errOverCeiling) {
			return next, report, err
		}
		least := max(1, p.pinned)
		if target <= least {
			return nil, report, &PinsError{Pinned: p.pinned, Bytes: p.ceiling}
		}
		threeQuarters := int64(min(target, p.kept)) * 3 / 4
		target = max(least, int(threeQuarters))
	}
}

// Footprint bounds the memory that Prune holds at any time beside s, its
// result included. It takes O(1).
func Footprint(s *graphstore.Snapshot, o Options) int64 {
	const (
		slotBytes    = way.SearchBytes + 14 // the pruner's arrays
		chooserBytes = 24
		joinerBytes  = 20 // for each slot: numbers, the driver's, a path and a list of a layer
		keptBytes    = way.SearchBytes + 24
		fixedBytes   = 3 << 19 // the driver's terrain and one chunk of links
	)
	slots := int64(s.Slots())
	ceiling := o.ceiling(s)
	kept := min(slots, int64(o.firstTarget(s, 0)+len(o.Keep)))
	choosing := chooserBytes * slots
	newMap := ceiling + ceiling*3/8 // links take up to a quarter of the ceiling, and the Builder's spare room an eighth
	joining := joinerBytes*slots + keptBytes*kept + newMap + fixedBytes
	return slotBytes*slots + max(choosing, joining)
}

func (o Options) validate() error {
	switch {
	case o.Places < 0 || o.Bytes < 0 || o.Places == 0 && o.Bytes == 0:
		return fmt.Errorf("%w: pruning needs a positive target, not %d places and %d bytes",
			task.ErrBadRequest, o.Places, o.Bytes)
	case 0 < o.Bytes && o.Bytes < leastPrunedBytes:
		return fmt.Errorf("%w: a target of %d bytes is under the least of %d",
			task.ErrBadRequest, o.Bytes, leastPrunedBytes)
	case !(o.Radius >= 0) || !graphstore.ValidPosition(o.Around):
		return fmt.Errorf("%w: %g m around %v are no surroundings", task.ErrBadRequest, o.Radius, o.Around)
	}
	return nil
}

// ceiling returns the size that the result must not pass. Without Bytes it is
// generous, and only there to make the memory known.
func (o Options) ceiling(s *graphstore.Snapshot) int64 {
	if o.Bytes > 0 {
		return o.Bytes
	}
	const growthPerPlace, fixed = 4096, 1 << 20
	growth := min(2*s.Bytes(), growthPerPlace*int64(o.Places))
	return s.Bytes() + growth + fixed
}

// firstTarget returns the number of places that is expected to meet both targets.
func (o Options) firstTarget(s *graphstore.Snapshot, otherBytes int64) int {
	target := int64(s.Count(graphstore.Places))
	if o.Places > 0 {
		target = min(target, int64(o.Places))
	}
	if o.Bytes > 0 {
		forPlaces := o.Bytes - min(o.Bytes/otherShare, otherBytes)
		target = min(target, forPlaces/keptPlaceBytes)
	}
	return int(max(1, target))
}

// pruner holds what the steps of one pruning share.
type pruner struct {
	Options
	ctx     context.Context
	s       *graphstore.Snapshot
	ceiling int64 // the most bytes that the new map may take
	search  *way.Search

	places []graphstore.Index // in order of id until they are chosen, then the busiest first
	pins   []graphstore.Index // the places of Keep, in its order
	pinned int                // how many pins there are
	kept   int                // how many places have markKept

	// By slot.
	marks    []mark
	use      []uint8
	owner    []graphstore.Index // the nearest kept place along the graph
	coverage []way.Coverage     // what earlier prunings left with each place
}

// mark says what is decided about a node.
type mark uint8

const (
	markKept      mark = 1 << iota // the place stays
	markFixed                      // it must stay: it is pinned, named, at a bend between pins, or near the robot
	markForgotten                  // it goes, and nothing stands for it
	markUnclaimed                  // the room need not keep a place
	markScratch                    // for use within one step, which clears it again
)

func newPruner(ctx context.Context, s *graphstore.Snapshot, o Options) *pruner {
	slots := s.Slots()
	p := &pruner{
		Options:  o,
		ctx:      ctx,
		s:        s,
		ceiling:  o.ceiling(s),
		search:   way.NewSearch(slots),
		places:   s.InLayer(graphstore.Places),
		marks:    make([]mark, slots),
		use:      make([]uint8, slots),
		owner:    make([]graphstore.Index, slots),
		coverage: make([]way.Coverage, slots),
	}
	for _, i := range p.places {
		p.coverage[i] = way.CoverageOf(s, i)
	}
	if o.Use != nil {
		for i := range s.All() {
			p.use[i] = o.Use(s.ID(i))
		}
	}
	return p
}

// is reports whether a node has any of the marks in m.
func (p *pruner) is(i graphstore.Index, m mark) bool { return p.marks[i]&m != 0 }

// pruneTo makes one attempt with a target of places. It fails with errOverCeiling if the result is too large.
func (p *pruner) pruneTo(target int, report *Report) (*graphstore.Snapshot, error) {
	clear(p.marks)
	p.s.SortByID(p.places)
	p.fixPins()
	if p.Places > 0 && p.pinned > p.Places {
		return nil, &PinsError{Pinned: p.pinned, Places: p.Places}
	}
	target = max(target, p.pinned)
	spare := target - p.pinned
	spare -= p.fixNamed(spare)
	spare -= p.fixSurroundings(spare / 2)
	beyondRooms := max(0, spare-1-p.s.Count(graphstore.Rooms)) // once each room, and the map itself, has a place
	spare -= p.fixBends(min(spare/2, beyondRooms))
	p.allocate(spare, report)
	if err := p.choose(target); err != nil {
		return nil, err
	}
	p.forgetOrphans(report)
	j := newJoiner(p)
	if err := j.join(); err != nil {
		return nil, err
	}
	report.Stretch = j.estimateStretch()
	next, err := j.builder.Build()
	if err != nil {
		return nil, err
	}
	report.Places = next.Count(graphstore.Places)
	report.Edges = next.EdgeCount(graphstore.Places)
	return next, nil
}

// spreadFromKept leaves in the search each place's way to its nearest kept
// place, and that kept place in owner.
func (p *pruner) spreadFromKept() {
	p.search.Restart()
	for _, i := range p.places {
		if p.is(i, markKept) {
			p.search.Seed(i)
		}
	}
	clear(p.owner)
	for i := p.search.Next(); i != graphstore.None; i = p.search.Next() {
		p.owner[i] = cmp.Or(p.owner[p.search.Previous(i)], i)
		p.search.Relax(i, p.s.Arcs(i)...)
	}
}
