package learn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	patchMetres       = 1 // a place this close to a patch, and joined to it, adds to that patch
	patchMemoryMetres = 4 // about three passes
	spanMemoryPasses  = 2

	spanLength    = graphstore.Cost(5000) // an edge this long is timed from end to end, like a leg
	arrivalMetres = 1.5
	maxVisits     = 32
)

// Learner learns the costs of one map. The zero value is ready. It is not safe
// for concurrent use. If the map is replaced by one whose ids mean other
// places, replace the Learner too.
type Learner struct {
	// Elsewhere, if set, reports whether a place that a snapshot lacks is in another part of the map.
	Elsewhere func(graphstore.ID) bool

	patches, spans table
	clock          float64 // seconds of steady driving
	inherited      site    // stands for the pace of the factors that the map came with
	hasInherited   bool

	live, resent track
	resentUntil  float64 // the time of the last pose taken from a Trajectory
	hasResent    bool
	latest       *graphstore.Pose

	sweep
}

// track follows one source of poses over the map.
type track struct {
	odometer
	place  graphstore.ID
	driven evidence // since the first pose
	visits []visit  // the last places that it came to without a break
}

type visit struct {
	place  graphstore.ID
	offset float64  // how close it came
	driven evidence // by then
}

// Observe takes the robot's next pose, at any rate from 0.5 Hz up. It ignores
// one that is not made of numbers.
func (l *Learner) Observe(s *graphstore.Snapshot, p graphstore.Pose) { l.observe(s, &l.live, p) }

func valid(p graphstore.Pose) bool {
	return graphstore.ValidPosition(p.Pos) && math.Abs(p.Time) <= math.MaxFloat64
}

func (l *Learner) observe(s *graphstore.Snapshot, t *track, p graphstore.Pose) {
	if !valid(p) {
		return
	}
	done, continuous := t.add(p)
	if l.latest == nil {
		l.latest = new(graphstore.Pose)
	}
	*l.latest = t.last
	if !continuous {
		t.place, t.visits = 0, t.visits[:0]
	}
	for n := 1; n < len(done.fixes); n++ {
		l.follow(s, t, done.fixes[n-1], done.fixes[n], done.speed)
	}
}

// follow files a step of a stride, in pieces short enough to miss no place.
func (l *Learner) follow(s *graphstore.Snapshot, t *track, from, to graphstore.Pose, speed float64) {
	const pieceMetres, maxPieces = 0.5, 32
	pieces := min(math.Floor(geom.Distance(from.Pos, to.Pos)/pieceMetres)+1, maxPieces)
	seconds := (to.Time - from.Time) / pieces
	piece := evidence{float64(speed * seconds), seconds}
	for n := range int(pieces) {
		pos := geom.Along(from.Pos, r3.Sub(to.Pos, from.Pos), (float64(n)+0.5)/pieces)
		place := match(s, pos, s.Find(t.place))
		t.place = s.ID(place)
		if speed > 0 {
			l.clock += seconds
			t.driven = t.driven.plus(piece)
		}
		if place == graphstore.None {
			continue
		}
		if speed > 0 {
			l.patchAt(s, place).add(piece, patchMemoryMetres, l.now())
			l.restart(s)
		}
		l.arrive(s, t, visit{t.place, geom.PlanarDistance(pos, s.Pos(place)), t.driven})
	}
}

func (l *Learner) now() uint32 { return uint32(uint64(l.clock)) }

// patchAt returns the patch that a place belongs to, making one if need be.
func (l *Learner) patchAt(s *graphstore.Snapshot, place graphstore.Index) *site {
	if patch := l.patchNear(s, place); patch != nil {
		return patch
	}
	patch := l.patches.obtain(siteKey{s.ID(place)}, maxPatches, s.Pace(), l.now())
	patch.locate(s, place)
	return patch
}

func (l *Learner) patchNear(s *graphstore.Snapshot, place graphstore.Index) *site {
	if own := l.patches.find(siteKey{s.ID(place)}); own != nil {
		return own
	}
	for _, arc := range s.Arcs(place) {
		patch := l.patches.find(siteKey{s.ID(arc.To)})
		if patch != nil && roomOf(s, arc.To) == roomOf(s, place) && geom.PlanarDistance(s.Pos(arc.To), s.Pos(place)) <= patchMetres {
			return patch
		}
	}
	return nil
}

func isSpan(e graphstore.Edge, length graphstore.Cost) bool { return e.IsLeg() || length >= spanLength }

// arrive times the spans that end at a place. A leg need not be straight, so
// only its ends tell that the robot took it.
func (l *Learner) arrive(s *graphstore.Snapshot, t *track, v visit) {
	if v.offset > arrivalMetres {
		return
	}
	if last := len(t.visits) - 1; last >= 0 && t.visits[last].place == v.place {
		if v.offset < t.visits[last].offset {
			t.visits[last] = v
		}
		return
	}
	t.visits = slices.DeleteFunc(t.visits, func(old visit) bool { return old.place == v.place })
	place := s.Find(v.place)
	for _, from := range t.visits {
		k, joined := s.ArcTo(place, s.Find(from.place))
		if !joined || !isSpan(s.ArcEdge(place, k), s.ArcLength(place, k)) {
			continue
		}
		// Strides that were not steady are missing; more than the length was another way.
		length, driven := s.ArcLength(place, k).Metres(), v.driven.plus(from.driven.times(-1))
		if driven.metres > length/3 && driven.metres < length*1.25 {
			span := l.spans.obtain(spanKey(v.place, from.place), maxSpans, s.Pace(), l.now())
			span.add(driven, float64(spanMemoryPasses*length), l.now())
			l.restart(s)
		}
	}
	if len(t.visits) == maxVisits {
		t.visits = slices.Delete(t.visits, 0, 1)
	}
	t.visits = append(t.visits, v)
}

// Position returns where the robot last was, if it has said so since the Learner was made.
func (l *Learner) Position() (pos r3.Vec, known bool) {
	if l.latest == nil {
		return pos, false
	}
	return l.latest.Pos, true
}

// Place returns the place that the robot is at, or None if none is within 3 m.
func (l *Learner) Place(s *graphstore.Snapshot) graphstore.Index {
	if l.latest == nil {
		return graphstore.None
	}
	return match(s, l.latest.Pos, graphstore.None)
}

// MaxBytes bounds the memory of a Learner, with what Update needs while it runs.
const MaxBytes = 3 << 20

// Bytes estimates the memory that the Learner holds between calls.
func (l *Learner) Bytes() int64 {
	const fixedBytes, siteBytes = 16 << 10, 128
	return fixedBytes + siteBytes*int64(cap(l.patches.sites)+cap(l.spans.sites))
}

// FromPoses returns a map with what a trajectory teaches about it.
func FromPoses(s *graphstore.Snapshot, poses []graphstore.Pose) (*graphstore.Snapshot, error) {
	var l Learner
	for _, p := range poses {
		l.Observe(s, p)
	}
	for l.unswept > 0 {
		var err error
		if s, err = s.Apply(l.advance(s)); err != nil {
			return nil, err
		}
	}
	return s, nil
}
