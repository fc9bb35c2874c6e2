package agent

import (
	"context"
	"math"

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
	w.learner.Observe(w.staged, pose)
	w.posesCame = true
	if math.Abs(pose.Time-w.lessonTime) >= lessonSeconds {
		w.lessonTime = pose.Time
		w.learn(ctx)
	}
}

// learnIfQuiet catches up when poses have stopped, or come in Hydra's frames.
func (w *writer) learnIfQuiet(ctx context.Context) {
	if !w.posesCame {
		w.learn(ctx)
	}
	w.posesCame = false
}

// learn puts what the poses have taught into the map. The evidence is saved
// with it, so that after a crash the two agree.
func (w *writer) learn(ctx context.Context) {
	if w.config.NoLearning {
		return
	}
	u := w.learner.Update(w.staged)
	if u.Empty() {
		return
	}
	if err := w.stage(ctx, u); err != nil {
		w.log.Debug("learned costs must wait", "error", err)
		return
	}
	w.unsaved |= learnerPart
}
