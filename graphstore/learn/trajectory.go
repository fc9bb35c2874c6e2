package learn

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// MaxTrajectory is the number of poses that a Trajectory keeps, in 256 KiB.
const MaxTrajectory = 8192

// Trajectory collects the end of a trajectory that is sent whole again and
// again, as it is in Hydra's frames. The zero value is empty.
type Trajectory struct {
	poses  []graphstore.Pose // a ring, once it is full
	oldest int
}

// Add appends a pose. It suits sparkdsg.Options.OnPose.
func (t *Trajectory) Add(p graphstore.Pose) {
	switch {
	case !valid(p):
	case len(t.poses) < MaxTrajectory:
		t.poses = append(t.poses, p)
	default:
		t.poses[t.oldest] = p
		t.oldest = (t.oldest + 1) % MaxTrajectory
	}
}

// ObserveTrajectory takes the poses that follow those of the last trajectory.
// Where that one ended is part of the saved state.
func (l *Learner) ObserveTrajectory(s *graphstore.Snapshot, t *Trajectory) {
	poses := slices.Concat(t.poses[t.oldest:], t.poses[:t.oldest])
	if len(poses) == 0 {
		return
	}
	last := poses[len(poses)-1]
	for _, p := range poses[l.firstUnseen(poses):] {
		l.observe(s, &l.resent, p)
	}
	if l.latest == nil {
		l.latest = &last
	}
	l.resentUntil = last.Time
	l.hasResent = true
}

// firstUnseen returns the index of the first new pose. It prefers finding the last known
// pose to comparing times, since the mapper's clock may have been set back.
func (l *Learner) firstUnseen(poses []graphstore.Pose) int {
	if !l.hasResent {
		return 0
	}
	first := len(poses)
	for n, p := range slices.Backward(poses) {
		if p.Time == l.resentUntil {
			return n + 1
		}
		if p.Time > l.resentUntil && first == n+1 {
			first = n
		}
	}
	return first
}

// Last returns the latest pose, if there is one.
func (t *Trajectory) Last() (p graphstore.Pose, exists bool) {
	if len(t.poses) == 0 {
		return p, false
	}
	return t.poses[(t.oldest+len(t.poses)-1)%len(t.poses)], true
}
