package greedy

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/spanner"
)

const (
	// exitSpacing is the least cost between two exits, in millimetres.
	// No place within that cost of an exit may be nearer to the exit's goal.
	exitSpacing = 3000

	// uncharted is how many times its straight line a way beyond the map is taken to cost.
	uncharted = 2

	// rankedExits bounds the places that are tried for one goal.
	rankedExits = 1024
)

// Exits returns up to count places, best first, where the ways from the sources
// leave what the map knows. Use them as the targets of a Request.
//
// Given positions to head toward, an exit is a place from which no short step
// comes nearer to one of them; the best has the cheapest way there, with the
// part beyond the map counted double. The positions take turns. Given none,
// each exit is the place farthest from the sources and the exits before it.
// A map does not say whether it ends at a wall, so an exit may be a dead end.
//
// It takes one search for each exit, or one in all with positions.
func Exits(
	ctx context.Context, s *graphstore.Snapshot, sources []graphstore.Index, toward []Terminal, count int,
) ([]graphstore.Index, error) {
	request := Request{Sources: sources, Targets: sources}
	if err := request.validate(s); err != nil {
		return nil, err
	}
	sources = slices.DeleteFunc(slices.Clone(sources), func(i graphstore.Index) bool { return i == graphstore.None })
	switch {
	case count < 1 || max(count, len(toward)) > MaxTerminals:
		return nil, fmt.Errorf("%w: %d exits toward %d positions are outside the limits of 1 to %d",
			ErrBadRequest, count, len(toward), MaxTerminals)
	case len(sources) == 0:
		return nil, ErrNoRoute
	}
	f := exitFinder{s: s}
	if err := f.search.Run(ctx, s, spanner.Scope{Sources: sources}); err != nil {
		return nil, err
	}
	f.reached = f.search.AppendReached(nil)
	if len(toward) == 0 {
		return f.farthest(ctx, sources, count)
	}
	ranked := make([][]graphstore.Index, len(toward))
	for n, goal := range toward {
		if !goal.isPosition() || !graphstore.ValidPosition(goal.Pos) {
			return nil, fmt.Errorf("%w: exits lead toward positions, not nodes", ErrBadRequest)
		}
		ranked[n] = f.rank(goal)
	}
	return f.takeTurns(ctx, toward, ranked, count)
}

type exitFinder struct {
	s       *graphstore.Snapshot
	search  spanner.Search
	reached []graphstore.Index // from the sources, in order of cost
}

func (f *exitFinder) cost(i graphstore.Index) uint64 {
	cost, _ := f.search.Cost(i)
	return cost
}

// farthest takes as each exit the place that is farthest from the sources and from the exits before it.
func (f *exitFinder) farthest(ctx context.Context, sources []graphstore.Index, count int) ([]graphstore.Index, error) {
	byCost := func(a, b graphstore.Index) int { return cmp.Compare(f.cost(a), f.cost(b)) }
	var exits []graphstore.Index
	for len(exits) < count {
		next := slices.MaxFunc(f.reached, byCost)
		if len(exits) > 0 && f.cost(next) < exitSpacing {
			break
		}
		exits = append(exits, next)
		if err := f.search.Run(ctx, f.s, spanner.Scope{Sources: slices.Concat(sources, exits)}); err != nil {
			return nil, err
		}
	}
	return exits, nil
}

// remaining returns the straight distance from a place to a goal, in millimetres.
func (f *exitFinder) remaining(i graphstore.Index, goal Terminal) uint64 {
	pos := f.s.Pos(i)
	if goal.Planar {
		pos.Z = goal.Pos.Z
	}
	return uint64(geom.Distance(pos, goal.Pos) * 1000)
}

// rank returns the places that have no neighbour nearer to the goal, best first.
func (f *exitFinder) rank(goal Terminal) (places []graphstore.Index) {
	for _, i := range f.reached {
		own := f.remaining(i, goal)
		leadsNearer := func(arc graphstore.Arc) bool { return f.remaining(arc.To, goal) < own }
		if !slices.ContainsFunc(f.s.Arcs(i), leadsNearer) {
			places = append(places, i)
		}
	}
	whole := func(i graphstore.Index) uint64 { return f.cost(i) + uncharted*f.remaining(i, goal) }
	slices.SortStableFunc(places, func(a, b graphstore.Index) int { return cmp.Compare(whole(a), whole(b)) })
	return slices.Clone(places[:min(len(places), rankedExits)])
}

// takeTurns lets each goal in turn take the best of its ranked places that will do as an exit.
func (f *exitFinder) takeTurns(
	ctx context.Context, toward []Terminal, ranked [][]graphstore.Index, count int,
) ([]graphstore.Index, error) {
	var exits []graphstore.Index
	for turn := 0; turn < count*len(toward) && len(exits) < count; turn++ {
		n := turn % len(toward)
		for len(ranked[n]) > 0 {
			place := ranked[n][0]
			ranked[n] = ranked[n][1:]
			ok, err := f.isExit(ctx, place, toward[n], exits)
			if err != nil {
				return nil, err
			}
			if ok {
				exits = append(exits, place)
				break
			}
		}
	}
	if len(exits) == 0 {
		return nil, ErrNoRoute
	}
	return exits, nil
}

// isExit reports whether no place within exitSpacing of one is nearer to the goal, or is an exit already.
func (f *exitFinder) isExit(
	ctx context.Context, place graphstore.Index, goal Terminal, exits []graphstore.Index,
) (bool, error) {
	scope := spanner.Scope{Sources: []graphstore.Index{place}, Radius: exitSpacing}
	if err := f.search.Run(ctx, f.s, scope); err != nil {
		return false, err
	}
	f.reached = f.search.AppendReached(f.reached[:0])
	own := f.remaining(place, goal)
	for _, near := range f.reached {
		if slices.Contains(exits, near) || f.remaining(near, goal) < own {
			return false, nil
		}
	}
	return true, nil
}
