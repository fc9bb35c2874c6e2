package agent

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/hydra"
	"github.com/cairn-robotics/cairn/internal/pruned"
)

// follower feeds Hydra's frames to the writer.
type follower struct {
	*writer
	tooLarge   bool // the last frame did not fit its share
	incomplete bool // it left new nodes for the next
}

func (a *Agent) followHydra(ctx context.Context) {
	f := &follower{writer: a.writer}
	err := hydra.Follow(ctx, a.config.Hydra, a.log, func(frame io.Reader) error {
		// The writer reads from the socket, so even at the end it must be waited for.
		err := f.submit(context.WithoutCancel(ctx), func(ctx context.Context) error { return f.frame(ctx, frame) })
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
	if err := f.commit(); err != nil {
		return err
	}
	err := f.stageFrame(ctx, r)
	return errors.Join(err, f.commit())
}

// share returns the memory for the next frame. Queries keep their room, unless
// the last frame could not be read without it.
func (f *follower) share() int64 {
	room := f.budget.Room() - saveBytes
	switch {
	case f.tooLarge:
		return room
	case f.incomplete:
		return max(room-f.queryBytes(), room/2)
	}
	return min(max(room-f.queryBytes(), room/4), room/2)
}

func (f *follower) stageFrame(ctx context.Context, r io.Reader) error {
	share := f.share()
	if err := f.claim(ctx, share+saveBytes); err != nil {
		return err
	}
	options := pruned.FrameOptions{Bytes: max(share, 1)}
	options.Around, options.Radius = f.surroundings()
	frame := f.ledger.NewFrame(f.staged, options)
	var trajectory learn.Trajectory
	_, err := sparkdsg.Read(r, frame, &sparkdsg.Options{Version: f.config.HydraVersion, OnPose: trajectory.Add})
	var tooLarge *pruned.TooLargeError
	if errors.As(err, &tooLarge) {
		f.crowded, f.tooLarge = f.tooLarge, true
		return fmt.Errorf("%w; that takes --memory=%v", err, f.config.capForMap(f.staged.Bytes()+tooLarge.Needed))
	} else if err != nil {
		return err
	}
	if err := f.applyFrame(frame); err != nil {
		return err
	}
	f.tooLarge, f.incomplete, f.rim = false, frame.Deferred() > 0, frame.Rim()
	f.learner.ObserveTrajectory(f.staged, &trajectory)
	f.use.Visit(f.staged.ID(f.learner.Place(f.staged)))
	return nil
}

func (f *follower) applyFrame(frame *pruned.Frame) error {
	u := frame.Update()
	why, restarted := frame.Restarted()
	if !restarted {
		return f.applyThroughLedger(u)
	}
	next, err := f.staged.Apply(u)
	if err != nil {
		return err
	}
	path, err := f.store.SetAside()
	if err != nil {
		return fmt.Errorf("its map is a new one, and the old cannot be set aside: %w", err)
	}
	f.log.Warn("Hydra has started a new map; the old one is set aside", "why", why, "previous", path)
	f.report.count(mapsSetAside)

	// The ids now name other places, so all that was known about them is void.
	const aboutPlaces = allParts &^ sequencesPart
	f.staged, f.pruner = next, pruner{}
	f.unsaved |= aboutPlaces
	return f.restore(func(string) []byte { return nil }, aboutPlaces)
}
