package answer

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/mqtt"
)

// NoClearances is the warning of a reply whose map cannot say where a robot fits.
const NoClearances = "the map has no clearances, so radius was ignored"

// nearestWideEnough returns a place if a robot of a radius can leave it, and otherwise the nearest along the graph
// that it can leave. A wide robot by a wall stands beside the place that is nearest to it, and not on it.
func nearestWideEnough(s *graphstore.Snapshot, place graphstore.Index, radius graphstore.Clearance) graphstore.Index {
	const (
		reach      = 1500 // millimetres along the graph
		mostPlaces = 256  // within that reach
	)
	if radius == 0 || canLeave(s, place, radius) {
		return place
	}
	// The search numbers the few places that it meets, so that it need not allocate for the whole map.
	met := []graphstore.Index{place}
	ways := search.New[int32, uint32](mostPlaces)
	ways.Restart(0)
	for ways.Within(reach) {
		n := ways.Next()
		if canLeave(s, met[n], radius) {
			continue
		}
		for k, arc := range s.Arcs(met[n]) {
			if !slices.Contains(met, arc.To) && len(met) < mostPlaces {
				met = append(met, arc.To)
			}
			if next := slices.Index(met, arc.To); next >= 0 {
				ways.Offer(int32(next), ways.Cost(n)+uint32(s.ArcLength(met[n], k)), n)
			}
		}
	}
	wideEnough := slices.DeleteFunc(ways.Settled(), func(n int32) bool { return !canLeave(s, met[n], radius) })
	if len(wideEnough) == 0 {
		return place
	}
	return met[slices.MinFunc(wideEnough, func(a, b int32) int {
		return cmp.Or(cmp.Compare(ways.Cost(a), ways.Cost(b)), cmp.Compare(s.ID(met[a]), s.ID(met[b])))
	})]
}

// canLeave reports whether a robot of a radius fits along any edge of a place.
func canLeave(s *graphstore.Snapshot, place graphstore.Index, radius graphstore.Clearance) bool {
	for k := range s.Arcs(place) {
		if way.ArcWidth(s, place, k) >= radius {
			return true
		}
	}
	return false
}

// explainNoRoute returns a refusal that gives the widest radius with a route. If none has one, it returns noRoute.
func (j *job) explainNoRoute(ctx context.Context, noRoute error) error {
	const step = 5 // millimetres between the radii that are tried
	probe := j.fork()
	steps := sort.Search(int(j.radius-1)/step, func(n int) bool {
		probe.radius = graphstore.Clearance((n + 1) * step)
		return !probe.hasAnyRoute(ctx)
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

// hasAnyRoute reports whether some pair of the query has a route. An error counts as none.
func (j *job) hasAnyRoute(ctx context.Context) bool {
	sources, err := j.matchAll("source", j.q.Sources)
	if err != nil {
		return false
	}
	targets, err := j.matchAll("target", j.q.Targets)
	if err != nil {
		return false
	}
	connected, err := j.m.Connected(ctx, placesOf(sources), placesOf(targets), j.radius)
	return connected && err == nil
}
