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

// lessonSeconds is how often costs are revised. It is measured by the poses'
// own clock, so that the same poses teach the same however fast they come.
const lessonSeconds = 4

// lessons says when costs were last revised.
type lessons struct {
	lessonTime float64
	posesCame  bool // since the last upkeep

	// The part of a paged map that is learned on, and what it was cut from and around.
	window   *graphstore.Snapshot
	windowOf *cells.Map
	windowAt r3.Vec
}

func (l *lessons) bytes() int64 {
	if l.window == nil {
		return 0
	}
	return l.window.Bytes()
}

// window returns the map or, if it is paged, the robot's surroundings.
func (w *writer) window(pos r3.Vec) *graphstore.Snapshot {
	const metres = 16
	m, l := w.batch.staged, &w.lessons
	if w.state.learner.Elsewhere = m.Has; !m.Paged() || !graphstore.ValidPosition(pos) {
		l.window, l.windowOf = nil, nil
		return m.Top()
	}
	if l.windowOf != m || geom.PlanarDistance(pos, l.windowAt) > metres/2 {
		s, _ := m.Around(pos, metres) // the next query names a cell that cannot be read
		l.window, l.windowOf, l.windowAt = cmp.Or(s, m.Top()), m, pos
	}
	return l.window
}

func (w *writer) noteVisit(pos r3.Vec) {
	s := w.window(pos)
	w.state.recent.Drive(s.ID(w.state.learner.Place(s)), pos)
}

func (w *writer) observe(ctx context.Context, pose graphstore.Pose) {
	w.state.learner.Observe(w.window(pose.Pos), pose)
	w.noteVisit(pose.Pos)
	w.lessons.posesCame = true
	if math.Abs(pose.Time-w.lessons.lessonTime) >= lessonSeconds {
		w.lessons.lessonTime = pose.Time
		w.learn(ctx)
	}
}

// learnIfQuiet catches up when poses have stopped, or come in Hydra's frames.
func (w *writer) learnIfQuiet(ctx context.Context) {
	if !w.lessons.posesCame {
		w.learn(ctx)
	}
	w.lessons.posesCame = false
}

// learn puts what the poses have taught into the map. The evidence is saved
// with it, so that after a crash the two agree.
func (w *writer) learn(ctx context.Context) {
	pos, known := w.state.learner.Position()
	if w.config.NoLearning || !known && w.batch.staged.Paged() {
		return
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
