package learn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	arrivalMetres = 1.5 // the robot visits a place if it comes this close
	maxVisits     = 32  // that a passage remembers
	settledPasses = 3   // after so many passes, a span's estimate is trusted

	// A span remembers spanMemoryPasses passes. It starts afresh when changePasses
	// passes in a row are all changeRatio times slower, or all that much quicker.
	spanMemoryPasses = 60
	changePasses     = 4
	changeRatio      = 1.7
)

// passage is the way that the robot has come without a break.
type passage struct {
	visits []visit
	// timed lists the edges that were timed in this stride. Noise can carry a standing robot over a short edge
	// many times, and only the first counts.
	timed   []siteKey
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
	timed  bool     // whether the edges that end here have been timed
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
	if arrived && speed > 0 {
		secondsLeft := max(0, stepMetres/(slowestShare*speed)-p.elapsed)
		seconds = min(seconds, secondsLeft)
	}
	p.elapsed += seconds
	p.since = evidence{geom.Distance(pos, p.mark), p.elapsed}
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
			l.timeEdges(s, p)
		}
		return
	}
	l.timeEdges(s, p)
	if offset <= arrivalMetres {
		p.visits = slices.DeleteFunc(p.visits, func(old visit) bool { return old.place == v.place })
		p.visits = append(p.visits[max(0, len(p.visits)+1-maxVisits):], v)
	}
}

// timeEdges times the edges that end at the last visit. A leg need not be
// straight, so only its ends and the metres driven tell that the robot took it.
func (l *Learner) timeEdges(s *graphstore.Snapshot, p *passage) {
	if len(p.visits) == 0 || p.visits[len(p.visits)-1].timed {
		return
	}
	v := &p.visits[len(p.visits)-1]
	v.timed = true
	place := s.Find(v.place)
	for _, from := range p.visits {
		k, joined := s.ArcTo(place, s.Find(from.place))
		key := spanKey(v.place, from.place)
		if !joined || slices.Contains(p.timed, key) {
			continue
		}
		if seconds, drove := l.timeEdge(from, *v, s.ArcLength(place, k).Metres()); drove {
			p.timed = append(p.timed, key)
			l.notePass(s, place, k, seconds)
		}
	}
}

// timeEdge returns the seconds that an edge of some length took, if the way between two visits followed it.
func (l *Learner) timeEdge(from, to visit, length float64) (seconds float64, drove bool) {
	const leastShare, mostShare = 0.6, 1.25 // of the length
	driven := to.driven.plus(from.driven.times(-1))
	tooShort := driven.metres <= max(0, float64(length*leastShare)-pieceMetres)
	tooLong := driven.metres > float64(length*mostShare)+pieceMetres
	if tooShort || tooLong || driven.seconds <= 0 || length == 0 {
		return 0, false
	}
	missingMetres := length - driven.metres
	if math.Abs(missingMetres) > from.offset+to.offset+2*pieceMetres {
		// The robot took a shorter or a longer way, so only its speed counts.
		return driven.seconds * length / driven.metres, true
	}
	// The robot passed the two places at a distance. Any wait counts in full, and the rest is at its driving speed.
	secondsPerMetre := min(driven.seconds/driven.metres, 1/max(l.speed, leastSpeed))
	return driven.seconds + float64(missingMetres*secondsPerMetre), true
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
