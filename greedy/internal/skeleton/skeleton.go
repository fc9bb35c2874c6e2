// Package skeleton shrinks a map to the few places that trips need, joined by legs. [Update] does so to a grade of
// detail, for a part of an agent's store, and [Fit] to a number of places or bytes, for a file.
//
// Both take the same three steps. They pick the terminals, between which ways must stay: pins, names, and places for
// the rooms. They then join the terminals by a greedy spanner, whose ways share legs where they can and keep a place
// wherever they bend. Last, they write what is left.
//
// Update also picks the gates to the rest of the store. It gives a room one place for each patch, which is a roughly
// convex piece of it. Fit instead spreads over the rooms however many places are left, and stops keeping bends when
// none is.
//
// A builder does the shared work, in terminals.go, join.go and legs.go. A fitter adds Fit's budget to it, and fitter.go
// lists its steps.
package skeleton

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/way"
)

type index = graphstore.Index

// Options are explained at greedy.SkeletonOptions.
type Options struct {
	Grade    int
	Keep     []graphstore.ID
	Spots    []r3.Vec
	Used     []graphstore.ID
	Frontier []graphstore.ID
	Halo     []graphstore.ID
	Beyond   func(a, b int) uint64
	Closed   func(e graphstore.Edge, a, b r3.Vec) bool
}

// slack is how much dearer than the cheapest a way may be.
type slack struct {
	percent     uint64
	millimetres uint64
}

// exact allows only a cheapest way.
var exact slack

func (s slack) over(cost uint32) uint64 {
	return uint64(cost) + uint64(cost)*s.percent/100 + s.millimetres
}

// grade says how coarse a skeleton is.
type grade struct {
	allRooms bool    // every room keeps its patches; otherwise only those with a pin or a name do
	trunk    slack   // between gates, and the places that are kept or used
	branch   slack   // to patches and the frontier
	gateCost uint32  // two ways out that are this close on both sides count as one gate
	stray    float64 // the metres that a way may lie beside its leg, where its clearance is no more
}

// Coarsest is the last grade. It keeps a tree among the pins and the names, and drops what no edge joins to them.
const Coarsest = len(grades) - 1

var grades = [...]grade{
	1: {allRooms: true, trunk: slack{3, 700}, branch: slack{15, 2000}, gateCost: 3000, stray: 0.7},
	2: {trunk: slack{6, 1500}, branch: slack{15, 2000}, gateCost: 3000, stray: 0.7},
	3: {trunk: slack{12, 3000}, branch: slack{20, 4000}, gateCost: 10_000, stray: 0.8},
	4: {trunk: slack{40, 10_000}, branch: slack{50, 10_000}, gateCost: 40_000, stray: 1},
	5: {trunk: slack{1000, 100_000}, branch: slack{1000, 100_000}, gateCost: math.MaxInt32, stray: 2},
}

// role says what is decided about a node.
type role uint8

const (
	halo      role = 1 << iota // it belongs to the rest of the map, and must stay as it is
	kept                       // it stays
	trunk                      // it is a terminal whose ways get little slack
	branch                     // it is a terminal whose ways get more
	anchored                   // it must not move
	forgotten                  // Fit has no room for it, and nothing will stand for it
	unclaimed                  // Fit has no place for this room, which stays only if it gets one by chance
)

// builder holds what the steps share.
type builder struct {
	Options
	grade
	ctx    context.Context
	s      *graphstore.Snapshot
	places []index // in order of id
	roles  []role  // by slot

	keptPlaces int
	mostPlaces int            // with so many kept, a leg no longer parts at its bends
	mostLegs   int            // with so many laid, no more pairs are joined
	refuses    func(leg) bool // says which legs are then not to be laid at all

	outlines map[index]way.Outline // by the centre of each patch
	legs     map[[2]index]leg      // by their ends, in the order of pairOf
	links    [][]graphstore.Arc    // by slot, the legs at a place

	overMap, overLegs, overBoth *way.Search
	stretch                     float64
	trunkGrade                  int  // the legs that are being laid get this as their Trunk
	openOnly                    bool // the ways that are being laid avoid what is closed
	withMargin                  bool // and keep marginMetres from it
}

// Update is greedy.Skeleton.
func Update(ctx context.Context, s *graphstore.Snapshot, o Options) (graphstore.Update, float64, error) {
	if o.Grade < 1 || o.Grade > Coarsest {
		return graphstore.Update{}, 0, fmt.Errorf("%w: a skeleton's grade is 1 to %d, not %d",
			task.ErrBadRequest, Coarsest, o.Grade)
	}
	b := newBuilder(ctx, s, o)
	b.pickTerminals()
	b.join()
	if err := ctx.Err(); err != nil {
		return graphstore.Update{}, 0, err
	}
	return b.update(), b.stretch, nil
}

func newBuilder(ctx context.Context, s *graphstore.Snapshot, o Options) *builder {
	slots := s.Slots()
	return &builder{
		Options:    o,
		grade:      grades[o.Grade],
		ctx:        ctx,
		s:          s,
		places:     s.InLayer(graphstore.Places),
		roles:      make([]role, slots),
		mostPlaces: math.MaxInt,
		mostLegs:   math.MaxInt,
		refuses:    refusesNone,
		outlines:   map[index]way.Outline{},
		legs:       map[[2]index]leg{},
		links:      make([][]graphstore.Arc, slots),
		overMap:    way.NewSearch(slots),
		overLegs:   way.NewSearch(slots),
		overBoth:   way.NewSearch(slots),
		stretch:    1,
	}
}

func refusesNone(leg) bool { return false }

// keep has a node stay, with some more roles. It ignores None.
func (b *builder) keep(i index, more role) {
	if i == graphstore.None {
		return
	}
	if b.isPlace(i) && !b.is(i, kept) {
		b.keptPlaces++
	}
	b.roles[i] |= kept | more
}

// spare returns how many more places may be kept.
func (b *builder) spare() int { return b.mostPlaces - b.keptPlaces }

// is reports whether a node has any of some roles.
func (b *builder) is(i index, r role) bool { return b.roles[i]&r != 0 }

func (b *builder) isPlace(i index) bool { return b.s.Layer(i) == graphstore.Places }

// placesThatAre returns the places with any of some roles, in order of id.
func (b *builder) placesThatAre(r role) (places []index) {
	for _, i := range b.places {
		if b.is(i, r) {
			places = append(places, i)
		}
	}
	return places
}
