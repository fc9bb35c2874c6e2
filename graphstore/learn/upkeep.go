package learn

import (
	"cmp"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// A patch whose place has gone moves this far within its room, as after
	// pruning, or else this far to any place, as after a merge.
	rehomeInRoomMetres, rehomeMetres = 12, 1.5

	leastPaceMetres = 5
)

// tidy brings the sites up to date with the map, and drops those that have faded.
func (l *Learner) tidy(s *graphstore.Snapshot) {
	for n := len(l.patches.sites) - 1; n >= 0; n-- {
		patch := l.patches.sites[n]
		e := patch.evidence(l.now())
		place := s.Find(patch.key[0])
		switch {
		case e.metres < forgottenMetres:
			l.patches.remove(n)
		case s.Layer(place) == graphstore.Places:
			l.patches.sites[n].locate(s, place)
		case l.elsewhere(s, patch.key[0]):
		default:
			l.patches.remove(n)
			if home := newHome(s, patch); home != graphstore.None {
				heir := l.patchAt(s, home)
				heir.set(heir.evidence(l.now()).plus(e), l.now())
			}
		}
	}
	for n := len(l.spans.sites) - 1; n >= 0; n-- {
		if l.obsolete(s, &l.spans.sites[n]) {
			l.spans.remove(n)
		}
	}
}

// obsolete reports whether a span's edge is gone, or its evidence has faded and left no factor behind.
func (l *Learner) obsolete(s *graphstore.Snapshot, span *site) bool {
	a := s.Find(span.key[0])
	k, joined := s.ArcTo(a, s.Find(span.key[1]))
	if !joined {
		return !l.elsewhere(s, span.key[0]) && !l.elsewhere(s, span.key[1])
	}
	return span.evidence(l.now()).metres < forgottenMetres && s.ArcEdge(a, k).Factor == graphstore.Usual
}

func (l *Learner) elsewhere(s *graphstore.Snapshot, place graphstore.ID) bool {
	return l.Elsewhere != nil && s.Find(place) == graphstore.None && l.Elsewhere(place)
}

// newHome returns the place that takes over a patch whose own has gone, or None.
func newHome(s *graphstore.Snapshot, patch site) graphstore.Index {
	if !patch.located {
		return graphstore.None
	}
	best, least := graphstore.None, math.Inf(1)
	for i := range s.Near(patch.pos, rehomeInRoomMetres) {
		d := geom.Distance(s.Pos(i), patch.pos)
		sameRoom := patch.room != 0 && s.ID(roomOf(s, i)) == patch.room
		if !sameRoom {
			if d > rehomeMetres {
				continue
			}
			d += rehomeInRoomMetres // a last resort
		}
		if d < least || (d == least && s.ID(i) < s.ID(best)) {
			best, least = i, d
		}
	}
	return best
}

// pace returns the robot's average speed where nothing is unusual, or 0 if it
// has driven too little. A plain mean would let one slow room make all the
// others fast, and have every factor rewritten.
func (l *Learner) pace() float64 {
	const usualRatio = 1.75 // to the median
	all := make([]evidence, 0, len(l.patches.sites)+1)
	var total, usual evidence
	for _, patch := range append(slices.Clip(l.patches.sites), l.inherited) {
		if e := patch.evidence(l.now()); e.metres >= forgottenMetres {
			all = append(all, e)
			total = total.plus(e)
		}
	}
	if total.metres < leastPaceMetres {
		return 0
	}
	speed := func(e evidence) float64 { return e.metres / e.seconds }
	slices.SortFunc(all, func(a, b evidence) int {
		return cmp.Or(cmp.Compare(speed(a), speed(b)), cmp.Compare(a.metres, b.metres))
	})
	median := 0
	metresUpToMedian := all[0].metres
	for 2*metresUpToMedian < total.metres {
		median++
		metresUpToMedian += all[median].metres
	}
	for _, e := range all {
		if ratio(speed(e), speed(all[median])) <= usualRatio {
			usual = usual.plus(e)
		}
	}
	return speed(usual)
}

// inherit takes the factors that a map came with as evidence. From then on every
// factor follows from the evidence, and one that does not is stale.
func (l *Learner) inherit(s *graphstore.Snapshot, pace float64) {
	l.hasInherited = true
	var places []graphstore.Index
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places && meanFactor(s, i) != 1 {
			places = append(places, i)
		}
	}
	s.SortByID(places)
	var metres float64
	for _, place := range places {
		if len(l.patches.sites) < maxPatches && l.patchNear(s, place) == nil {
			l.patchAt(s, place).set(evidence{1, meanFactor(s, place) / pace}.times(patchMemoryMetres), l.now())
			metres += 2 * patchMemoryMetres // for the usual places, which get no patch
		}
	}
	l.inherited.set(evidence{metres, metres / pace}, l.now())
}

// meanFactor returns the mean factor of a place's edges. It leaves out those that are inherited one by one.
func meanFactor(s *graphstore.Snapshot, place graphstore.Index) float64 {
	sum, count := 0, 0
	for k := range s.Arcs(place) {
		if e := s.ArcEdge(place, k); !outrunsPatches(e, s.ArcLength(place, k)) {
			sum += int(e.Factor)
			count++
		}
	}
	if count == 0 {
		return 1
	}
	return float64(sum) / float64(count*int(graphstore.Usual))
}
