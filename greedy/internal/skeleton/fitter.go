package skeleton

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/internal/way"
)

// fitter builds a skeleton with a given number of places.
//
// The nearest kept place along the graph is the owner of a place, and a kept place with all that it owns is a cluster.
type fitter struct {
	*builder
	target Target
	report Report
	pinned int // the places that the pins need
	driver receiver.Robot

	// By slot.
	use      []uint8
	owner    []index
	coverage []way.Coverage // what earlier prunings left with each place
}

func newFitter(ctx context.Context, s *graphstore.Snapshot, t Target, report Report) *fitter {
	f := &fitter{
		builder:  newBuilder(ctx, s, Options{Grade: 1}),
		target:   t,
		report:   report,
		use:      make([]uint8, s.Slots()),
		owner:    make([]index, s.Slots()),
		coverage: make([]way.Coverage, s.Slots()),
	}
	f.driver.Enter(s, [receiver.Ranges]float64{receiver.UsualRange})
	for _, i := range f.places {
		f.coverage[i] = way.CoverageOf(s, i)
	}
	if t.Use != nil {
		for i := range s.All() {
			f.use[i] = t.Use(s.ID(i))
		}
	}
	return f
}

// fit gives out so many places, first to what needs them most, and returns the map that is left.
func (f *fitter) fit(places int) (*graphstore.Snapshot, error) {
	f.pickPins()
	if f.target.Places > 0 && f.pinned > f.target.Places {
		return nil, &PinsError{Pinned: f.pinned, Places: f.target.Places}
	}
	f.mostPlaces = max(places, f.pinned)
	f.pickNames()
	f.pickSurroundings(f.spare() / 2)
	f.joinPins()
	f.forgetWhatCannotFit()

	// A tenth of the rest is held back for the bends between the spread places. What those leave of it is spread too.
	spreader := newSpreader(f)
	forBends := f.spare() / 10
	spreader.spread(f.mostPlaces - forBends)
	f.joinTerminals()
	spreader.spread(f.mostPlaces)
	f.joinAll()
	if err := f.ctx.Err(); err != nil {
		return nil, err
	}

	f.forgetOrphans()
	next, err := f.rebuild()
	if err != nil {
		return nil, err
	}
	f.report.Places = next.Count(graphstore.Places)
	f.report.Edges = next.EdgeCount(graphstore.Places)
	f.report.Stretch = f.estimateStretch()
	return next, nil
}

func (f *fitter) pickPins() {
	for _, i := range f.find(f.target.Keep) {
		if f.keptPlaces < MaxRoutedPins {
			f.keepWithPlace(i, trunk)
		} else {
			f.keepWithPlace(i, branch)
		}
	}
	f.pinned = f.keptPlaces
}

func (f *fitter) pickNames() {
	for _, i := range f.named() {
		if f.spare() > 0 {
			f.keepWithPlace(i, branch)
		}
	}
}

// pickSurroundings keeps up to limit places around the robot, the nearest first.
func (f *fitter) pickSurroundings(limit int) {
	around, radius := f.target.Around, f.target.Radius
	if radius == 0 {
		return
	}
	squared := func(i index) float64 { return graphstore.SquaredDistance(f.s.Pos(i), around) }
	near := slices.Collect(f.s.Near(around, radius))
	near = slices.DeleteFunc(near, func(i index) bool { return f.is(i, kept) || squared(i) > radius*radius })
	slices.SortFunc(near, func(i, j index) int {
		return cmp.Or(cmp.Compare(squared(i), squared(j)), cmp.Compare(f.s.ID(i), f.s.ID(j)))
	})
	for _, i := range near[:min(limit, len(near))] {
		f.keep(i, branch|anchored)
	}
}

// findOwners sets owner, and leaves each place's way to its owner in overMap.
func (f *fitter) findOwners() {
	search := f.overMap
	search.Restart(f.placesThatAre(kept)...)
	clear(f.owner)
	for i := search.Next(); i != graphstore.None; i = search.Next() {
		f.owner[i] = cmp.Or(f.owner[search.Previous(i)], i)
		search.Relax(i, f.s.Arcs(i)...)
	}
}

// estimateStretch returns how many times as long the trips from a few places to all others have become.
// A trip on an island that was forgotten counts as lostStretch times as long.
func (f *fitter) estimateStretch() float64 {
	const sources, lostStretch = 4, 10
	f.findOwners()
	var approach uint64 // the mean cost from a place to its owner
	for _, i := range f.overMap.Settled() {
		approach += uint64(f.overMap.Cost(i))
	}
	approach /= uint64(max(1, len(f.overMap.Settled())))

	var before, after float64
	for n := range min(sources, len(f.places)) {
		source := f.places[middleOfShare(n, sources, len(f.places))]
		source = cmp.Or(f.owner[source], source)
		f.overLegs.Restart(source)
		for i := f.overLegs.Next(); i != graphstore.None; i = f.overLegs.Next() {
			f.overLegs.Relax(i, f.links[i]...)
		}
		f.overMap.Restart(source)
		f.overMap.Spread(f.s, way.Far)
		for _, i := range f.overMap.Settled() {
			cost := uint64(f.overMap.Cost(i))
			before += float64(cost)
			if f.is(source, kept) {
				after += float64(uint64(f.overLegs.Cost(f.owner[i])) + 2*approach)
			} else {
				after += float64(lostStretch * cost)
			}
		}
	}
	if before == 0 {
		return 1
	}
	return max(1, after/before)
}

// middleOfShare returns the middle position in share n of a list that is cut into so many equal shares.
func middleOfShare(n, shares, length int) int {
	return int(int64(2*n+1) * int64(length) / int64(2*shares))
}
