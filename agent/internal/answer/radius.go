package answer

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"weak"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// NoClearances is the warning of a reply whose map cannot say where a robot fits.
const NoClearances = "the map has no clearances, so radius was ignored"

// narrowed is a map without the edges that a radius does not fit along.
type narrowed struct {
	of     weak.Pointer[graphstore.Snapshot]
	radius graphstore.Clearance
	s      *graphstore.Snapshot
}

// narrow returns s for the asker. It keeps the last result, since a teammate's radius stays the same.
func (j *job) narrow(s *graphstore.Snapshot) (*graphstore.Snapshot, error) {
	if j.radius == 0 {
		return s, nil
	} else if last := j.narrowed.Load(); last != nil && last.radius == j.radius && last.of.Value() == s {
		return last.s, nil
	}
	var u graphstore.Update
	for i := range s.All() {
		for k, arc := range s.Arcs(i) {
			if arc.To > i && s.Layer(i) == graphstore.Places && cells.ArcWidth(s, i, k) < j.radius {
				u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{s.ID(i), s.ID(arc.To)})
			}
		}
	}
	next, err := s.Apply(u)
	if err == nil && next != s && !j.m.Paged() {
		j.narrowed.Store(&narrowed{weak.Make(s), j.radius, next})
	}
	return next, err
}

func (j *job) hasClearances() bool {
	s := j.m.Top()
	for i := range s.All() {
		for k := range s.Arcs(i) {
			if s.Layer(i) == graphstore.Places && cells.ArcWidth(s, i, k) != cells.Boundless {
				return true
			}
		}
	}
	return j.m.HasClearances()
}

// roomy returns a place, or if a robot cannot leave it, the nearest along the graph
// that it can. The asker stands beside a place by a wall, and not on it.
func roomy(s *graphstore.Snapshot, place graphstore.Index, radius graphstore.Clearance) graphstore.Index {
	const reach = 1500 // millimetres
	costs := map[graphstore.Index]graphstore.Cost{place: 0}
	for open := []graphstore.Index{place}; radius > 0 && len(open) > 0; {
		i := slices.MinFunc(open, func(a, b graphstore.Index) int {
			return cmp.Or(cmp.Compare(costs[a], costs[b]), cmp.Compare(s.ID(a), s.ID(b)))
		})
		open = slices.DeleteFunc(open, func(other graphstore.Index) bool { return other == i })
		for k, arc := range s.Arcs(i) {
			if cells.ArcWidth(s, i, k) >= radius {
				return i
			}
			if old, seen := costs[arc.To]; costs[i]+s.ArcLength(i, k) <= reach && (!seen || costs[i]+s.ArcLength(i, k) < old) {
				costs[arc.To], open = costs[i]+s.ArcLength(i, k), append(open, arc.To)
			}
		}
	}
	return place
}

// tooWide adds to ErrNoRoute the widest radius that has a route, if any has.
func (j *job) tooWide(ctx context.Context, noRoute error) error {
	const step = 5 // millimetres
	probe := j.fork()
	steps := sort.Search(int(j.radius-1)/step, func(n int) bool {
		probe.radius = graphstore.Clearance((n + 1) * step)
		return !probe.connected(ctx)
	})
	if steps == 0 || ctx.Err() != nil {
		return noRoute
	}
	return TooWide(j.q.Radius, graphstore.Clearance(steps*step).Metres())
}

// TooWide returns the refusal of a radius above the widest that has a route.
func TooWide(radius, widest float64) error {
	err := mqtt.Errorf(mqtt.NoRoute, "no route is wide enough for a radius of %g m; %g m would fit", radius, widest)
	err.MaxRadius = widest
	return err
}

// connected reports whether any pair of the query has a route.
func (j *job) connected(ctx context.Context) bool {
	sources, err := j.matchAll("source", j.q.Sources)
	targets, _ := j.matchAll("target", j.q.Targets)
	if err != nil || ctx.Err() != nil {
		return false
	} else if j.m.Paged() {
		costs, _ := j.m.Costs(ctx, sources, targets, j.radius)
		return slices.ContainsFunc(slices.Concat(costs...), func(cost uint64) bool { return cost != cells.NoRoute })
	}
	j.s = j.m.Top()
	reached := make([]bool, j.s.Slots())
	for open := j.indices(sources); len(open) > 0; {
		i := open[len(open)-1]
		open, reached[i] = open[:len(open)-1], true
		for k, arc := range j.s.Arcs(i) {
			if !reached[arc.To] && cells.ArcWidth(j.s, i, k) >= j.radius {
				open = append(open, arc.To)
			}
		}
	}
	return slices.ContainsFunc(j.indices(targets), func(i graphstore.Index) bool { return i != graphstore.None && reached[i] })
}
