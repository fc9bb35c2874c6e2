package agent

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/hydra"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

func (a *Agent) followHydra(ctx context.Context) {
	w := a.writer
	err := hydra.Follow(ctx, a.config.Hydra, a.log, func(frame io.Reader) error {
		// The writer reads the frame from the socket, so it must be waited for even when the agent stops.
		err := w.submit(context.WithoutCancel(ctx), func(ctx context.Context) error {
			return w.followFrame(ctx, frame)
		})
		switch {
		case err == nil:
			a.report.count(framesApplied)
		case ctx.Err() == nil && !errors.Is(err, hydra.ErrSuperseded):
			a.report.fail(nil, framesRefused, "refused a frame of Hydra's", err) // Follow logs it
		}
		return err
	})
	if err != nil {
		a.log.Error("cannot follow Hydra", "error", err)
	}
}

// followFrame commits the difference between the map and a frame, in a batch of
// its own so that its memory is free again at once.
func (w *writer) followFrame(ctx context.Context, r io.Reader) error {
	if err := w.commit(); err != nil {
		return err
	}
	return errors.Join(w.stageFrame(ctx, r), w.commit())
}

func (w *writer) stageFrame(ctx context.Context, r io.Reader) error {
	// A frame gets up to half of the memory, and at least a quarter even if queries must then wait.
	room := w.budget.Room()
	share := max(room/4, min(room/2, room-w.queryBytes()))
	release, err := w.budget.Acquire(ctx, memcap.Claim{Working: share})
	if err != nil {
		return err
	}
	var trajectory learn.Trajectory
	differ, err := w.compare(r, share, &trajectory)
	release()
	if err != nil {
		return err
	}
	if why, restarted := differ.Restarted(); restarted {
		if err := w.startAnew(ctx, "Hydra", why); err != nil {
			return err
		}
	}
	if err := w.applyFed(ctx, differ.Update()); err != nil {
		return err
	}
	if differ.Deferred() > 0 {
		w.log.Debug("a frame has more changes than memory holds; the rest come with the next",
			"deferred", differ.Deferred())
	}
	if last, moved := trajectory.Last(); moved {
		w.here.Store(&last.Pos)
		w.state.learner.ObserveTrajectory(w.window(last.Pos), &trajectory)
		w.noteVisit(last.Pos)
	}
	return nil
}

// compare reads a frame within so much memory. What was pruned stays out, unless the robot is there again.
func (w *writer) compare(r io.Reader, bytes int64, trajectory *learn.Trajectory) (*hydra.Differ, error) {
	stored, readErr := w.batch.staged.Graph()
	differ := hydra.NewDiffer(stored)
	differ.MaxBytes = max(bytes/4, bytes-differ.Bytes())
	robot, radius := w.surroundings()
	comeback, err := pruned.ComebackAround(w.batch.staged, robot, radius)
	if err != nil {
		return nil, err
	}
	differ.Hide = func(n graphstore.Node) bool {
		return n.Layer <= graphstore.Places && w.state.pruned.Forgotten.Has(n.ID) && !comeback.Covers(n.Pos)
	}
	differ.Stays = func(e graphstore.Edge) bool {
		return way.InSkeleton(e) && !slices.Contains(comeback.Legs, cells.EdgeKey(e.A, e.B))
	}
	options := &sparkdsg.Options{Version: w.config.HydraVersion, OnPose: trajectory.Add}
	if _, err := sparkdsg.Read(r, differ, options); err != nil {
		return nil, err
	}
	differ.Update() // this reads the stored map once more, which must happen while the memory is claimed
	return differ, readErr()
}
