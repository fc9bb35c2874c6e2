package learn

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// One Update looks at this many places around the robot's latest way, and at this many
	// other nodes in turn. It stops early once it has changed maxChanges.
	nearbyPlaces, sweptNodes = 4096, 8192
	maxChanges               = 4096

	// The map keeps a value until the estimate is off by more than this ratio.
	factorSlack, paceSlack = 1.12, 1.04

	leastFactor, greatestFactor = 0.1, 60
)

// sweep is the progress of comparing a map's factors with the evidence.
type sweep struct {
	cursor   graphstore.Index
	unswept  int    // slots to go until all have been seen since the last change
	revision uint64 // of the map at the last Update

	calledAt, revisedAt float64 // the clock at the last Update, and at the last that did its work
}

func (w *sweep) restart(s *graphstore.Snapshot) { w.unswept = s.Slots() }

// Update returns what must change in s for it to hold what has been learned.
// That is usually nothing: a factor stays until it is off by 12%.
//
// A call takes a bounded time, of some milliseconds, and next to none if neither
// the robot nor the map has moved. On a map of over 8,192 nodes it starts where
// the robot has just been, and reaches the rest in later calls. While the robot
// drives over a large map, the work is done only once in up to 40 s; a second
// call with no driving in between always does it.
func (l *Learner) Update(s *graphstore.Snapshot) graphstore.Update {
	if s.Revision() != l.revision {
		l.revision = s.Revision()
		l.restart(s)
	}
	driving := l.clock != l.calledAt
	l.calledAt = l.clock
	tooSoon := driving && l.revisedAt > 0 && l.clock-l.revisedAt < l.pause(s)
	if l.unswept <= 0 || tooSoon {
		return graphstore.Update{}
	}
	u := l.advance(s)
	l.revisedAt = l.clock
	if !u.Empty() {
		l.restart(s) // in case it is not applied
	}
	return u
}

// pause returns the seconds of driving between revisions. It grows with their
// cost, so that learning takes the same small share of a processor on any map.
func (l *Learner) pause(s *graphstore.Snapshot) float64 {
	const nodesPerPatch, patchesPerStep, stepSeconds = 4, 640, 4
	work := len(l.patches.sites) + min(s.Slots(), sweptNodes)/nodesPerPatch
	return float64(work / patchesPerStep * stepSeconds)
}

// advance does the work of one Update, and moves the sweep on.
func (l *Learner) advance(s *graphstore.Snapshot) graphstore.Update {
	l.tidy(s)
	pace := l.pace()
	if pace > 0 && !l.hasInherited {
		l.inherit(s, cmp.Or(s.Pace(), pace))
		pace = l.pace()
	}
	if pace == 0 && l.hasInherited {
		pace = s.Pace()
	}
	if pace == 0 {
		l.unswept = 0
		return graphstore.Update{}
	}
	r := reviser{Learner: l, model: newModel(l, s, pace), seen: map[graphstore.Index]struct{}{}}
	if s.Pace() == 0 || ratio(pace, s.Pace()) > paceSlack {
		r.u.Pace = math.Round(pace*1000) / 1000
	}
	if s.Slots() > sweptNodes {
		r.reviseUrgent()
	}
	for n := min(sweptNodes, s.Slots()); n > 0 && !r.full(); n-- {
		l.cursor = (l.cursor + 1) % graphstore.Index(s.Slots())
		l.unswept--
		if _, seen := r.seen[l.cursor]; !seen {
			r.revise(l.cursor)
		}
	}
	return r.u
}

// reviser builds one Update.
type reviser struct {
	*Learner
	model *model
	seen  map[graphstore.Index]struct{} // by reviseUrgent
	u     graphstore.Update
}

func (r *reviser) full() bool { return len(r.u.Nodes)+len(r.u.Edges) >= maxChanges }

// reviseUrgent takes the rooms that were driven, which the mapper may have just
// made anew, and the places around those driven since the last revision.
func (r *reviser) reviseUrgent() {
	s := r.model.s
	queue := slices.Collect(maps.Keys(r.model.areas))
	s.SortByID(queue)
	areas := len(queue)
	for n, patch := range r.patches.sites {
		if patch.at >= uint32(uint64(r.revisedAt)) {
			queue = append(queue, r.model.patches[n].place)
		}
	}
	for _, i := range queue {
		r.seen[i] = struct{}{}
	}
	for n := 0; n < len(queue) && !r.full(); n++ {
		r.revise(queue[n])
		for _, arc := range s.Arcs(queue[n]) {
			isPlace := n >= areas
			if _, seen := r.seen[arc.To]; !seen && isPlace && len(queue) < areas+nearbyPlaces {
				r.seen[arc.To] = struct{}{}
				queue = append(queue, arc.To)
			}
		}
	}
}

// revise corrects the factor of a node, and those of its edges to greater ids.
func (r *reviser) revise(i graphstore.Index) {
	s, m := r.model.s, r.model
	layer := s.Layer(i)
	if layer < graphstore.Places {
		return
	}
	if layer > graphstore.Places {
		node := s.At(i)
		if settle(&node.Factor, m.area(i), factorSlack) {
			r.u.Nodes = append(r.u.Nodes, node)
		}
	}
	for k, arc := range s.Arcs(i) {
		if s.ID(arc.To) < s.ID(i) {
			continue
		}
		edge := s.ArcEdge(i, k)
		length := s.ArcLength(i, k)
		key := spanKey(edge.A, edge.B)
		timed := r.spans.find(key)
		slack := float64(factorSlack)
		var estimate float64
		switch {
		case edge.Cost != 0:
			continue
		case layer > graphstore.Places:
			estimate = m.between(i, arc.To, length.Metres())
		case timed != nil:
			e := timed.evidence(r.now())
			estimate = m.timed(e, m.ground(i, arc.To), length.Metres())
			if e.metres >= settledPasses*length.Metres() { // so its estimate hardly moves
				slack = paceSlack
			}
		case outrunsPatches(edge, length):
			estimate = r.span(edge, length.Metres(), m.ground(i, arc.To))
		default:
			estimate = m.ground(i, arc.To) + m.delays[key]/max(length, 1).Metres()
		}
		if settle(&edge.Factor, estimate, slack) {
			r.u.Edges = append(r.u.Edges, edge)
		}
	}
}

// outrunsPatches reports whether most of an edge lies beyond the patches at its ends. A factor that such an edge came
// with cannot be kept as evidence about those patches.
func outrunsPatches(e graphstore.Edge, length graphstore.Cost) bool {
	const millimetres = 5000
	return e.IsLeg() || length >= millimetres
}

// span returns the factor of such an edge if it was never timed. Its ends suggest prior.
//
// Each of them that the Learner changes has a site, if only an empty one. So a
// factor without a site is the pruner's, which knew the way better than its ends
// do, and is taken as evidence.
func (r *reviser) span(edge graphstore.Edge, metres, prior float64) float64 {
	key := spanKey(edge.A, edge.B)
	stored := multiple(edge.Factor)
	agrees := ratio(stored, prior) <= factorSlack
	if len(r.spans.sites) == maxSpans || (agrees && edge.Factor == graphstore.Usual) {
		return stored
	}
	site := r.spans.insert(key)
	if agrees || edge.Factor == graphstore.Usual {
		return prior
	}
	const leastMetres = 30 // enough to outweigh any prior
	site.set(evidence{1, stored / r.model.pace}.times(max(2*settledPasses*metres, leastMetres)), r.now())
	return stored
}

func multiple(f graphstore.Factor) float64 { return float64(f) / float64(graphstore.Usual) }

// settle moves a factor to an estimate, in hundredths, if it is too far off or
// can return to Usual. It reports whether it did.
func settle(f *graphstore.Factor, estimate, slack float64) bool {
	const usualSlack = 1.03
	estimate = min(max(estimate, leastFactor), greatestFactor)
	old := *f
	if ratio(estimate, 1) < usualSlack {
		*f = graphstore.Usual
	} else if ratio(estimate, multiple(old)) > slack {
		*f = graphstore.Factor(math.Round(estimate*100)) * (graphstore.Usual / 100)
	}
	return *f != old
}
