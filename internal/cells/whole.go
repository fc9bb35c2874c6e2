package cells

import (
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
	"github.com/cairn-robotics/cairn/internal/way"
)

// This file answers the questions of ask.go for a map that is held whole.

// narrowed is the whole map for a robot of one radius.
type narrowed struct {
	radius graphstore.Clearance
	s      *snapshot
}

// narrowedTop returns the whole map without the edges that are too narrow for a robot. It keeps the last result,
// since a teammate's radius stays the same from one query to the next.
func (m *Map) narrowedTop(radius graphstore.Clearance) (*snapshot, error) {
	if last := m.narrowed.Load(); last != nil && last.radius == radius {
		return last.s, nil
	}
	s, err := Narrow(m.top, radius)
	if err == nil && radius > 0 {
		m.narrowed.Store(&narrowed{radius, s})
	}
	return s, err
}

// ReleaseNarrowed frees the copy of a whole map that was made for the last robot with a radius.
func (m *Map) ReleaseNarrowed() { m.narrowed.Store(nil) }

// costsAmong takes one search for each place, which ends once it has settled all the places before that one.
func costsAmong(ctx context.Context, s *snapshot, places []id) ([][]uint64, error) {
	ways := search.New[graphstore.Index, uint64](s.Slots())
	table := make([][]uint64, len(places))
	for b, source := range places {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		ways.Restart(s.Find(source))
		table[b] = slices.Repeat([]uint64{NoRoute}, b)
		for a := range b {
			target := s.Find(places[a])
			for !ways.Done(target) && ways.Queued() {
				at := ways.Next()
				for _, arc := range s.Arcs(at) {
					ways.Offer(arc.To, ways.Cost(at)+uint64(arc.Cost), at)
				}
			}
			if ways.Done(target) {
				table[b][a] = ways.Cost(target)
			}
		}
	}
	return table, nil
}

// connected floods a snapshot from the sources, along the edges that a robot fits.
func connected(s *snapshot, sources, targets []id, radius graphstore.Clearance) bool {
	reached := make([]bool, s.Slots())
	var open []graphstore.Index
	reach := func(i graphstore.Index) {
		if i != graphstore.None && !reached[i] {
			reached[i] = true
			open = append(open, i)
		}
	}
	for _, source := range sources {
		reach(s.Find(source))
	}
	for n := 0; n < len(open); n++ {
		for k, arc := range s.Arcs(open[n]) {
			if !reached[arc.To] && way.ArcWidth(s, open[n], k) >= radius {
				reach(arc.To)
			}
		}
	}
	return slices.ContainsFunc(targets, func(target id) bool { return reached[s.Find(target)] })
}
