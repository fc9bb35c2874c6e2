// Package prune contracts a map to fewer places, joined by legs.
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
	if (o.Places == 0 || places <= o.Places) && (o.Bytes == 0 || s.Bytes() <= o.Bytes) {
		return s, report, nil
	}
	p := newPruner(ctx, s, o)
	for target := o.firstTarget(s, otherBytes(s)); ; {
		next, err := p.pruneTo(target, &report)
		if !errors.Is(err, errOverCeiling) {
			return next, report, err
		}
		least := max(1, p.pinned)
		if target <= least {
			return nil, report, &PinsError{Pinned: p.pinned, Bytes: p.ceiling}
		}
		target = max(least, int(int64(min(target, p.kept))*3/4))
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
	slots, ceiling := int64(s.Slots()), o.ceiling(s)
	kept := min(slots, int64(o.firstTarget(s, 0)+len(o.Keep)))
	// Links take up to a quarter of the ceiling, and the Builder's spare room an eighth.
	return slotBytes*slots + max(chooserBytes*slots, joinerBytes*slots+keptBytes*kept+ceiling+ceiling*3/8+fixedBytes)
}

func (o Options) validate() error {
	switch {
	case o.Places < 0 || o.Bytes < 0 || o.Places == 0 && o.Bytes == 0:
		return fmt.Errorf("%w: pruning needs a positive target, not %d places and %d bytes", task.ErrBadRequest, o.Places, o.Bytes)
	case 0 < o.Bytes && o.Bytes < leastPrunedBytes:
		return fmt.Errorf("%w: a target of %d bytes is under the least of %d", task.ErrBadRequest, o.Bytes, leastPrunedBytes)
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
	return s.Bytes() + min(2*s.Bytes(), 4096*int64(o.Places)) + 1<<20
}

// firstTarget returns the number of places that is expected to meet both targets.
func (o Options) firstTarget(s *graphstore.Snapshot, otherBytes int64) int {
	target := int64(s.Count(graphstore.Places))
	if o.Places > 0 {
		target = min(target, int64(o.Places))
	}
	if o.Bytes > 0 {
		target = min(target, (o.Bytes-min(o.Bytes/otherShare, otherBytes))/keptPlaceBytes)
	}
	return int(max(1, target))
}

// pruner holds what the steps of one pruning share.
type pruner struct {
	Options
	ctx     context.Context
	s       *graphstore.Snapshot
	ceiling int64
	search  *way.Search

	places []graphstore.Index // in order of id until they are chosen, then the busiest first
	pins   []graphstore.Index // the places of Keep, in its order
	pinned int
	kept   int

	// By slot.
	marks  []mark
	use    []uint8
	owner  []graphstore.Index // the nearest kept place along the graph
	stands []way.Standing
}

// mark says what is decided about a node.
type mark uint8

const (
	markKept      mark = 1 << iota // of a place
	markFixed                      // pinned, at a bend between pins, or near the robot
	markForgotten                  // goes, and nothing stands for it
	markUnclaimed                  // of a room that need not keep a place
	markScratch                    // a step's own; clear between steps
)

func newPruner(ctx context.Context, s *graphstore.Snapshot, o Options) *pruner {
	slots := s.Slots()
	p := &pruner{
		Options: o, ctx: ctx, s: s, ceiling: o.ceiling(s), search: way.NewSearch(slots),
		places: s.InLayer(graphstore.Places), marks: make([]mark, slots), use: make([]uint8, slots),
		owner: make([]graphstore.Index, slots), stands: make([]way.Standing, slots),
	}
	for _, i := range p.places {
		p.stands[i] = way.StandingOf(s, i)
	}
	if o.Use != nil {
		for i := range s.All() {
			p.use[i] = o.Use(s.ID(i))
		}
	}
	return p
}

func (p *pruner) is(i graphstore.Index, m mark) bool { return p.marks[i]&m != 0 }

func (p *pruner) pruneTo(target int, report *Report) (*graphstore.Snapshot, error) {
	clear(p.marks)
	p.s.SortByID(p.places)
	if p.fixPins(); p.Places > 0 && p.pinned > p.Places {
		return nil, &PinsError{Pinned: p.pinned, Places: p.Places}
	}
	target = max(target, p.pinned)
	spare := target - p.pinned
	spare -= p.fixNamed(spare)
	spare -= p.fixSurroundings(spare / 2)
	spare -= p.fixBends(min(spare/2, max(0, spare-1-p.s.Count(graphstore.Rooms))))
	p.ration(spare, report)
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
	report.Places, report.Edges = next.Count(graphstore.Places), next.EdgeCount(graphstore.Places)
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
