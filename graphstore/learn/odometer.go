package learn

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	maxGapSeconds = 3    // between poses; after longer, nobody knows what the robot did
	fixSeconds    = 0.35 // poses are averaged over this long, so a high rate lessens noise
	strideMetres  = 1    // more than noise, or a sensor that swings round a turning robot, covers
	leastSpeed    = 0.03 // m/s; anything slower is drift
	topSpeed      = 30
	longestWait   = 110 // seconds; a robot that stays longer is parked or at work

	// A step is a jump if it is this much longer than the recent ones.
	jumpRatio, jumpMetres = 1.5, 0.3

	// How far, as a root mean square and a share of its length, a stride may
	// depart from even motion in a straight line.
	maxSurge, maxSwerve = 0.1, 0.25
)

// odometer cuts a stream of poses into strides. Speed is measured over a stride
// and never from pose to pose, where noise would pass for distance.
type odometer struct {
	last        graphstore.Pose
	started     bool
	lastStep    r3.Vec
	lastSeconds float64
	usualStep   float64 // metres: the longest of the recent steps

	first graphstore.Pose // of the poses being averaged
	sum   graphstore.Pose // of their differences from first
	count float64

	fixes    []graphstore.Pose // the averages since the last stride, as far as they are recent
	lingered []graphstore.Pose // a few of those that are too old to be part of a steady stride
	heading  r3.Vec            // of the last stride
}

// stride is a metre or more of a trajectory.
type stride struct {
	fixes    []graphstore.Pose
	speed    float64           // 0 unless the robot drove steadily
	lingered []graphstore.Pose // the way up to the first fix, if the robot was long about it
	// The robot was at a destination if it turned back there, began or ended there, or stayed long.
	destination *r3.Vec
	parked      bool
}

// atDestination reports whether time spent at a point of the stride is not waiting on the way.
func (s stride) atDestination(pos r3.Vec) bool {
	const metres = 0.3
	return s.parked || s.destination != nil && geom.Distance(pos, *s.destination) < metres
}

// add returns the stride that a pose completes, if any, and whether the pose
// continues the trajectory.
func (o *odometer) add(p graphstore.Pose) (done stride, continuous bool) {
	seconds := p.Time - o.last.Time
	if o.started && seconds <= 0 && seconds > -maxGapSeconds {
		return stride{}, true // repeated or overtaken
	}
	inTime := seconds > 0 && seconds <= maxGapSeconds
	continuous = o.started && inTime && !o.jumped(r3.Sub(p.Pos, o.last.Pos), seconds)
	o.last = p
	o.started = true
	if !continuous {
		if o.count > 0 {
			end := o.average()
			done = o.cut(append(o.fixes, end))
			done.destination = &end.Pos
		}
		o.count = 0
		o.fixes = nil
		o.lingered = nil
		o.heading = r3.Vec{}
	}
	if o.count > 0 && p.Time-o.first.Time >= fixSeconds {
		done = o.addFix(o.average())
		o.count = 0
	}
	if o.count == 0 {
		o.first = p
		o.sum = graphstore.Pose{}
	}
	o.sum.Time += p.Time - o.first.Time
	o.sum.Pos = r3.Add(o.sum.Pos, r3.Sub(p.Pos, o.first.Pos))
	o.count++
	return done, continuous
}

func (o *odometer) average() graphstore.Pose {
	return graphstore.Pose{Time: o.first.Time + o.sum.Time/o.count, Pos: geom.Along(o.first.Pos, o.sum.Pos, 1/o.count)}
}

// jumped reports whether a step is too long to have been driven, as after a relocalisation.
func (o *odometer) jumped(step r3.Vec, seconds float64) bool {
	const memory = 0.9
	metres := geom.Distance(step, r3.Vec{})
	expected := o.usualStep
	if o.lastSeconds > 0 && seconds > o.lastSeconds {
		expected *= min(seconds/o.lastSeconds, 3)
	}
	// Two like steps in a row are a robot that has sped up.
	jumped := metres > float64(jumpRatio*expected)+jumpMetres && geom.Distance(step, o.lastStep) > metres/2
	if !jumped {
		o.usualStep = max(metres, memory*o.usualStep)
	}
	o.lastStep, o.lastSeconds = step, seconds
	return jumped
}

// addFix takes an averaged pose, and returns the stride that it completes, if any.
func (o *odometer) addFix(fix graphstore.Pose) stride {
	o.fixes = append(o.fixes, fix)
	for fix.Time-o.fixes[0].Time > strideMetres/leastSpeed {
		o.linger(o.fixes[0])
		o.fixes = slices.Delete(o.fixes, 0, 1)
	}
	if len(o.fixes) < 3 || geom.Distance(o.fixes[0].Pos, fix.Pos) < strideMetres {
		return stride{}
	}
	heading := r3.Sub(fix.Pos, o.fixes[0].Pos)
	done := o.cut(o.fixes)
	done.speed = steadySpeed(o.fixes)
	turnedBack := geom.Dot(heading, o.heading) < -0.5
	if turnedBack || o.heading == (r3.Vec{}) {
		furthest := slices.MaxFunc(o.fixes, func(a, b graphstore.Pose) int {
			return cmp.Compare(geom.Dot(a.Pos, o.heading), geom.Dot(b.Pos, o.heading))
		})
		done.destination = &furthest.Pos
	}
	o.fixes = []graphstore.Pose{fix}
	o.lingered = nil
	o.heading = heading
	return done
}

// linger keeps a fix that has grown too old for the stride, if the robot has moved since the last one kept.
// So a long wait is still timed on the edge where it was.
func (o *odometer) linger(fix graphstore.Pose) {
	const apartMetres, most = 0.1, 32
	if len(o.lingered) > 0 && geom.Distance(o.lingered[len(o.lingered)-1].Pos, fix.Pos) < apartMetres {
		return
	}
	o.lingered = append(o.lingered[:min(len(o.lingered), most-1)], fix)
}

// cut returns the stride that ends with some fixes, without its speed and its destination.
func (o *odometer) cut(fixes []graphstore.Pose) stride {
	way := append(o.lingered, fixes[0])
	return stride{fixes: fixes, lingered: way, parked: fixes[len(fixes)-1].Time-way[0].Time > longestWait}
}

// steadySpeed returns 0 if the robot stopped, turned on the spot or was thrown on the way.
func steadySpeed(fixes []graphstore.Pose) float64 {
	from, to := fixes[0], fixes[len(fixes)-1]
	inner := fixes[1 : len(fixes)-1]
	chord := r3.Sub(to.Pos, from.Pos)
	seconds := to.Time - from.Time
	squared := geom.Dot(chord, chord)
	var surge, swerve float64
	for _, fix := range inner {
		progress := geom.Dot(r3.Sub(fix.Pos, from.Pos), chord) / squared
		lead := progress - (fix.Time-from.Time)/seconds
		surge += float64(lead * lead)
		swerve += graphstore.SquaredDistance(fix.Pos, geom.Along(from.Pos, chord, progress)) / squared
	}
	middle := fixes[len(fixes)/2].Pos
	n := float64(len(inner))
	speed := (geom.Distance(from.Pos, middle) + geom.Distance(middle, to.Pos)) / seconds
	if surge <= maxSurge*maxSurge*n && swerve <= maxSwerve*maxSwerve*n && speed <= topSpeed {
		return speed
	}
	return 0
}

// Throughout the package, float64(a*b) keeps a product from being fused into a
// sum, which some architectures would do and others not.

func blend(from, to, t float64) float64 { return from + float64(t*(to-from)) }
