package agent

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cairn-robotics/cairn/agent/internal/hydra"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

// follower feeds Hydra's frames to the writer.
type follower struct {
	w          *writer
	tooLarge   bool // the last frame did not fit its share
	incomplete bool // it left new nodes for the next
}

func (a *Agent) followHydra(ctx context.Context) {
	f := &follower{w: a.writer}
	err := hydra.Follow(ctx, a.config.Hydra, a.log, func(frame io.Reader) error {
		// The writer reads from the socket, so even at the end it must be waited for.
		err := f.w.submit(context.WithoutCancel(ctx), func(ctx context.Context) error { return f.frame(ctx, frame) })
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

// frame commits the difference between the map and a frame, in a batch of its
// own so that its memory is free again at once. It runs on the writer.
func (f *follower) frame(ctx context.Context, r io.Reader) error {
	if err := f.w.commit(); err != nil {
		return err
	}
	err := f.stageFrame(ctx, r)
	return errors.Join(err, f.w.commit())
}

// share returns the memory for the next frame. Queries keep their room, unless
// the last frame could not be read without it.
func (f *follower) share() int64 {
	room := f.w.budget.Room() - saveBytes
	switch {
	case f.tooLarge:
		return room
	case f.incomplete:
		return max(room-f.w.queryBytes(), room/2)
	}
	return min(max(room-f.w.queryBytes(), room/4), room/2)
}

func (f *follower) stageFrame(ctx context.Context, r io.Reader) error {
	share := f.share()
	if err := f.w.claim(ctx, share+saveBytes); err != nil {
		return err
	}
	options := pruned.FrameOptions{Bytes: max(share, 1)}
	options.Around, options.Radius = f.w.surroundings()
	frame := f.w.state.ledger.NewFrame(f.w.batch.staged, options)
	var trajectory learn.Trajectory
	_, err := sparkdsg.Read(r, frame, &sparkdsg.Options{Version: f.w.config.HydraVersion, OnPose: trajectory.Add})
	var tooLarge *pruned.TooLargeError
	if errors.As(err, &tooLarge) {
		f.w.pruning.crowded, f.tooLarge = f.tooLarge, true
		return fmt.Errorf("%w; that takes --memory=%v", err, f.w.config.capForMap(f.w.batch.staged.Bytes()+tooLarge.Needed))
	} else if err != nil {
		return err
	}
	if err := f.applyFrame(ctx, frame); err != nil {
		return err
	}
	f.tooLarge, f.incomplete, f.w.pruning.rim = false, frame.Deferred() > 0, frame.Rim()
	f.w.state.learner.ObserveTrajectory(f.w.batch.staged, &trajectory)
	if pos, known := f.w.state.learner.Position(); known {
		f.w.here.Store(&pos)
	}
	f.w.state.use.Visit(f.w.batch.staged.ID(f.w.state.learner.Place(f.w.batch.staged)))
	return nil
}

func (f *follower) applyFrame(ctx context.Context, frame *pruned.Frame) error {
	u := frame.Update()
	why, restarted := frame.Restarted()
	if !restarted {
		return f.w.applyThroughLedger(u)
	}
	next, err := f.w.batch.staged.Apply(u)
	if err != nil {
		return err
	}
	return f.w.startAnew(ctx, "Hydra", why, next)
}
