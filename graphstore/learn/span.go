package learn

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// An edge of at least timedLength is timed from end to end, waiting included. From
	// spanLength up, the patches at its ends say too little about it. Both are in millimetres.
	timedLength, spanLength graphstore.Cost = 1500, 5000

	arrivalMetres = 1.5 // the robot visits a place if it comes this close
	maxVisits     = 32  // that a passage remembers
	settledPasses = 3   // after so many passes, a span's estimate is trusted

	// A span remembers spanMemoryPasses passes. It starts afresh when changePasses
	// passes in a row are all changeRatio times slower, or all that much quicker.
	spanMemoryPasses = 60
	changePasses     = 4
	changeRatio      = 1.7
)

func isSpan(e graphstore.Edge, length graphstore.Cost) bool { return e.IsLeg() || length >= spanLength }

// passage is the way that the robot has come without a break.
type passage struct {
	visits  []visit
	driven  evidence // up to mark, without the time spent at destinations
	mark    r3.Vec
	marked  bool
	elapsed float64  // since mark
	since   evidence // what the way from mark to the robot adds to driven
}

// visit is the robot's closest approach to a place.
type visit struct {
	place  graphstore.ID
	offset float64  // metres from the place
	driven evidence // by the passage until then
	timed  bool     // whether the spans that end here have been timed
}

// advance moves the robot on. Metres are counted only in steps too long to be noise.
func (p *passage) advance(pos r3.Vec, seconds float64, arrived bool, speed float64) {
	const (
		stepMetres   = 0.3
		slowestShare = 0.5 // at a destination, time counts only down to this share of the robot's speed
	)
	if !p.marked {
		p.mark = pos
		p.marked = true
	}
	p.elapsed += seconds
	p.since = evidence{geom.Distance(pos, p.mark), p.elapsed}
	if arrived && speed > 0 {
		p.since.seconds = min(p.elapsed, stepMetres/(slowestShare*speed))
	}
	if p.since.metres >= stepMetres {
		p.driven = p.driven.plus(p.since)
		p.mark = pos
		p.elapsed = 0
		p.since = evidence{}
	}
}

// arrive notes that the robot is some metres from its nearest place.
func (l *Learner) arrive(s *graphstore.Snapshot, p *passage, place graphstore.Index, offset float64) {
	const leavingMetres = 0.5
	v := visit{place: s.ID(place), offset: offset, driven: p.driven.plus(p.since)}
	last := len(p.visits) - 1
	if last >= 0 && p.visits[last].place == v.place {
		v.timed = p.visits[last].timed
		if offset < p.visits[last].offset {
			p.visits[last] = v
		} else if offset > p.visits[last].offset+leavingMetres {
			l.timeSpans(s, p)
		}
		return
	}
	l.timeSpans(s, p)
	if offset <= arrivalMetres {
		p.visits = slices.DeleteFunc(p.visits, func(old visit) bool { return old.place == v.place })
		p.visits = append(p.visits[max(0, len(p.visits)+1-maxVisits):], v)
	}
}

// timeSpans times the edges that end at the last visit. A leg need not be
// straight, so only its ends and the metres driven tell that the robot took it.
func (l *Learner) timeSpans(s *graphstore.Snapshot, p *passage) {
	if len(p.visits) == 0 || p.visits[len(p.visits)-1].timed {
		return
	}
	v := &p.visits[len(p.visits)-1]
	v.timed = true
	place := s.Find(v.place)
	for _, from := range p.visits {
		k, joined := s.ArcTo(place, s.Find(from.place))
		if !joined || (s.ArcLength(place, k) < timedLength && !s.ArcEdge(place, k).IsLeg()) {
			continue
		}
		length := s.ArcLength(place, k).Metres()
		driven := v.driven.plus(from.driven.times(-1))
		if driven.metres < length*0.6 || driven.metres > length*1.25 || driven.seconds <= 0 {
			continue
		}
		if driven.metres < length-from.offset-v.offset-0.5 || driven.metres > length {
			// The robot took a shorter or a longer way, so only its speed counts.
			driven = driven.times(length / driven.metres)
		} else {
			// Add the time that the last bits to the two places would have taken.
			missingMetres := min(length-driven.metres, from.offset+v.offset)
			secondsPerMetre := min(driven.seconds/driven.metres, 1/max(l.speed, leastSpeed))
			driven.seconds += float64(missingMetres * secondsPerMetre)
		}
		span := l.spans.obtain(spanKey(v.place, from.place), maxSpans, s.Pace(), l.now())
		span.pass(evidence{length, driven.seconds}, l.now())
		l.restart(s)
	}
}

// pass adds one pass of a span. A rare long delay counts only in part, and a lasting change replaces the past.
func (t *site) pass(e evidence, now uint32) {
	const mostRatio = 4
	old := t.evidence(now)
	if old.metres < forgottenMetres {
		t.set(e, now)
		return
	}
	usual := old.seconds / old.metres * e.metres
	unusual := ratio(e.seconds, usual) >= changeRatio
	slower := e.seconds > usual
	reversesChange := t.change.metres > 0 && slower != (t.change.seconds/t.change.metres*e.metres > usual)
	if !unusual || reversesChange {
		t.change = evidence{}
	}
	if unusual {
		t.change = t.change.plus(e)
	}
	if t.change.metres > (changePasses-0.5)*e.metres {
		t.set(t.change.times(0.5), now)
		t.change = evidence{}
		return
	}
	if old.metres >= settledPasses*e.metres {
		e.seconds = min(e.seconds, mostRatio*usual)
	}
	t.add(e, spanMemoryPasses*e.metres, now)
}
