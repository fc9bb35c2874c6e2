package learn

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	pieceMetres = 0.25 // the robot is matched to a place this often, so that none is missed
	patchMetres = 1    // a place this close to a patch, and joined to it, adds to that patch
	// A patch remembers about three passes while they disagree with it, and twenty while they agree.
	patchMemoryMetres, steadyMemoryMetres = 4, 24
)

// Learner learns the costs of one map. The zero value is ready. It is not safe
// for concurrent use. If the map is replaced by one whose ids mean other
// places, replace the Learner too.
type Learner struct {
	// Elsewhere, if set, reports whether a place that a snapshot lacks is in another part of the map.
	Elsewhere func(graphstore.ID) bool

	patches, spans table
	clock          float64 // seconds of steady driving
	inherited      site    // evidence for the pace at which the map's own factors were learned
	hasInherited   bool

	live, resent track
	resentUntil  float64 // the time of the last pose taken from a Trajectory
	hasResent    bool
	latest       *graphstore.Pose
	speed        float64 // of the last steady stride
	trials       []trial // the latest last

	sweep
}

// track follows one source of poses over the map.
type track struct {
	odometer
	place graphstore.ID
	passage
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
	t.timed = t.timed[:0]
	lingering := stride{destination: done.destination, parked: done.parked}
	for n := 1; n < len(done.lingered); n++ {
		l.follow(s, t, done.lingered[n-1], done.lingered[n], lingering)
	}
	for n := 1; n < len(done.fixes); n++ {
		l.follow(s, t, done.fixes[n-1], done.fixes[n], done)
	}
	if !continuous {
		l.timeEdges(s, &t.passage)
		t.place = 0
		t.passage = passage{}
	}
}

// follow records one step of a stride, piece by piece.
func (l *Learner) follow(s *graphstore.Snapshot, t *track, from, to graphstore.Pose, of stride) {
	const maxPieces = 64
	pieces := min(math.Floor(geom.Distance(from.Pos, to.Pos)/pieceMetres)+1, maxPieces)
	seconds := (to.Time - from.Time) / pieces
	piece := evidence{float64(of.speed * seconds), seconds}
	for n := range int(pieces) {
		pos := geom.Along(from.Pos, r3.Sub(to.Pos, from.Pos), (float64(n)+0.5)/pieces)
		place := match(s, pos, s.Find(t.place))
		t.place = s.ID(place)
		if of.speed > 0 {
			l.clock += seconds
			l.speed = of.speed
		}
		t.advance(pos, seconds, of.atDestination(pos), l.speed)
		if place == graphstore.None {
			continue
		}
		if of.speed > 0 {
			l.patchAt(s, place).drive(piece, l.now())
			l.restart(s)
		}
		l.arrive(s, &t.passage, place, geom.PlanarDistance(pos, s.Pos(place)))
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
		if patch == nil || roomOf(s, arc.To) != roomOf(s, place) {
			continue
		}
		if geom.PlanarDistance(s.Pos(arc.To), s.Pos(place)) <= patchMetres {
			return patch
		}
	}
	return nil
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
	const fixedBytes, siteBytes = 64 << 10, 144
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
		s, err = s.Apply(l.advance(s))
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}
