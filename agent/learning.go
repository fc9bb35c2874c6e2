package agent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// lessonSeconds is how often costs are revised. It is measured by the poses'
// own clock, so that the same poses teach the same however fast they come.
const lessonSeconds = 4

// lessons says when costs were last revised.
type lessons struct {
	lessonTime float64
	posesCame  bool // since the last upkeep
}

func (w *writer) observe(ctx context.Context, pose graphstore.Pose) {
	w.state.learner.Observe(w.batch.staged, pose)
	w.state.use.Visit(w.batch.staged.ID(w.state.learner.Place(w.batch.staged)))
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
	if w.config.NoLearning {
		return
	}
	u := w.state.learner.Update(w.batch.staged)
	if u.Empty() {
		return
	}
	if err := w.stageLesson(ctx, u); err != nil {
		w.log.Debug("learned costs must wait", "error", err)
		return
	}
	w.batch.unsaved |= learnerPart
}

// stageLesson needs no ledger: the learner names only what is in the map.
func (w *writer) stageLesson(ctx context.Context, u graphstore.Update) error {
	if err := w.claimFor(ctx, u); err != nil {
		return err
	}
	next, err := w.batch.staged.Apply(u)
	if err == nil {
		w.batch.staged = next
	}
	return err
}

// surroundings returns the area that keeps full detail, which is none until the robot says where it is.
func (w *writer) surroundings() (around r3.Vec, radius float64) {
	if around, known := w.state.learner.Position(); known {
		return around, w.config.KeepRadius
	}
	return around, 0
}
