package agent

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// reviseSeconds is how often costs are revised. It is measured by the poses'
// own clock, so that the same poses teach the same however fast they come.
const reviseSeconds = 4

// learning is the writer's state between two revisions of the costs.
type learning struct {
	revisedAt float64 // by the poses' clock
	posesCame bool    // since the last upkeep

	// The part of the map around the robot, on which it learns.
	window       *graphstore.Snapshot
	windowOf     *cells.Map
	windowCentre r3.Vec
}

func (l *learning) bytes() int64 {
	if l.window == nil {
		return 0
	}
	return l.windowOf.BytesBeside(l.window)
}

// forgetOldWindow lets go of a window on an earlier revision, which would keep that revision in memory.
func (l *learning) forgetOldWindow(current *cells.Map) {
	if l.windowOf != current {
		l.window, l.windowOf = nil, nil
	}
}

// window returns a part of the staged map that has at least the robot's surroundings.
func (w *writer) window(pos r3.Vec) *graphstore.Snapshot {
	const metres = 16
	m, l := w.batch.staged, &w.learning
	w.state.learner.Elsewhere = m.Has
	if !graphstore.ValidPosition(pos) {
		return m.Top()
	}
	if l.windowOf != m || geom.PlanarDistance(pos, l.windowCentre) > metres/2 {
		s, _ := m.Around(pos, metres) // a cell that cannot be read is reported by the next query that needs it
		l.window = cmp.Or(s, m.Top())
		l.windowOf = m
		l.windowCentre = pos
	}
	return l.window
}

// noteVisit tells pruning where the robot has been.
func (w *writer) noteVisit(pos r3.Vec) {
	s := w.window(pos)
	w.state.recent.Drive(s.ID(w.state.learner.Place(s)), pos)
}

func (w *writer) observe(ctx context.Context, pose graphstore.Pose) {
	w.state.learner.Observe(w.window(pose.Pos), pose)
	w.noteVisit(pose.Pos)
	w.learning.posesCame = true
	if math.Abs(pose.Time-w.learning.revisedAt) >= reviseSeconds {
		w.learning.revisedAt = pose.Time
		w.learn(ctx)
	}
}

// learnIfQuiet catches up when poses have stopped, or come in Hydra's frames.
func (w *writer) learnIfQuiet(ctx context.Context) {
	if !w.learning.posesCame {
		w.learn(ctx)
	}
	w.learning.posesCame = false
}

// learn puts what the poses have taught into the map. The evidence is saved
// with it, so that after a crash the two agree.
func (w *writer) learn(ctx context.Context) {
	pos, known := w.state.learner.Position()
	if w.config.NoLearning {
		return
	}
	if !known && w.batch.staged.Paged() {
		return // there is no window without a position
	}
	u := w.state.learner.Update(w.window(pos))
	if u.Empty() {
		return
	}
	if err := w.apply(ctx, u); err != nil {
		w.log.Debug("learned costs must wait", "error", err)
		return
	}
	w.batch.unsaved |= learnerPart
}

// surroundings returns the area that keeps full detail, which is none until the robot says where it is.
func (w *writer) surroundings() (around r3.Vec, radius float64) {
	if around, known := w.state.learner.Position(); known {
		return around, w.config.KeepRadius
	}
	return around, 0
}
