package learn

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	maxAbreastPlaces = 256  // around one span
	maxDelayedEdges  = 8192 // in one model
)

// shareDelays finds the spans that take longer than their ground explains, and gives that delay to the edges abreast
// of them, within reachMetres of their middle. Where places are dense, a route would otherwise dodge the wait at
// a door by a step to the side.
func (m *model) shareDelays(l *Learner) {
	for n := range l.spans.sites {
		span := &l.spans.sites[n]
		a, b := m.s.Find(span.key[0]), m.s.Find(span.key[1])
		k, joined := m.s.ArcTo(a, b)
		if !joined || len(m.delays) >= maxDelayedEdges {
			continue
		}
		radius := reachMetres*1000 - int(m.s.ArcLength(a, k)/2)
		metres := m.s.ArcLength(a, k).Metres()
		ground := m.ground(a, b)
		delay := float64(metres * (m.timed(span.evidence(l.now()), ground, metres) - ground))
		if delay/m.pace <= timingDoubt(ground/m.pace) {
			continue
		}
		for _, key := range abreast(m.s, a, b, radius) {
			m.delays[key] = max(m.delays[key], delay)
		}
	}
}

// abreast returns the edges that lead from the places around a to those around b, within a radius in millimetres.
// Every short way from a to b takes one of them.
func abreast(s *graphstore.Snapshot, a, b graphstore.Index, radius int) (edges []siteKey) {
	ends := nearerEnds(s, a, b, radius)
	for place, end := range ends {
		for _, arc := range s.Arcs(place) {
			if end == a && ends[arc.To] == b {
				edges = append(edges, spanKey(s.ID(place), s.ID(arc.To)))
			}
		}
	}
	return edges
}

// nearerEnds gives each place within radius millimetres of a or b, along the graph, the nearer of the two.
func nearerEnds(s *graphstore.Snapshot, a, b graphstore.Index, radius int) map[graphstore.Index]graphstore.Index {
	type reached struct {
		place, end graphstore.Index
		length     int
	}
	ends := map[graphstore.Index]graphstore.Index{}
	queue := []reached{{place: a, end: a}, {place: b, end: b}} // the nearest first
	for len(queue) > 0 && len(ends) < maxAbreastPlaces {
		at := queue[0]
		queue = queue[1:]
		if ends[at.place] != graphstore.None {
			continue
		}
		ends[at.place] = at.end
		for k, arc := range s.Arcs(at.place) {
			step := s.ArcLength(at.place, k)
			if int64(step) > int64(radius-at.length) || ends[arc.To] != graphstore.None {
				continue
			}
			next := reached{arc.To, at.end, at.length + int(step)}
			n, _ := slices.BinarySearchFunc(queue, next, func(x, y reached) int { return x.length - y.length })
			queue = slices.Insert(queue, n, next)
		}
	}
	return ends
}
