package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/aligner"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/mqtt"
)

// minAlignBytes leaves room for a reply's header beside a copy that shows a few rooms.
const minAlignBytes = 400

func (c Config) validateAlign() error {
	if c.AlignBytes != 0 && (c.AlignBytes < minAlignBytes || c.AlignBytes > mqtt.MaxGridBytes) {
		return faultf("align_bytes", "%d is outside %d to %d", c.AlignBytes, minAlignBytes, mqtt.MaxGridBytes)
	}
	return nil
}

// setUpAligner lets queries use the frames that aligning finds, if the config asks for that.
func (a *Agent) setUpAligner() {
	if !a.config.Align {
		return
	}
	a.aligner = &aligner.Aligner{
		Robot:      a.config.ID,
		Frame:      a.answerer.Frame,
		Configured: a.answerer.Frames.Links(a.answerer.Frame),
		Bytes:      cmp.Or(a.config.AlignBytes, aligner.DefaultBytes),
		Host:       alignerHost{a},
		Log:        a.log,
	}
	a.answerer.Found = a.aligner.Path
}

// frameLinks returns the frames that the status lists.
func (a *Agent) frameLinks(record *aligner.Record) []mqtt.FrameLink {
	if a.aligner == nil {
		return nil
	}
	return a.aligner.Links(record)
}

// align runs the aligner until ctx ends. It asks as any teammate does, over a connection of its own.
func (a *Agent) align(ctx context.Context) {
	const redialAfter = 5 * time.Second
	for a.session.Online(ctx) == nil {
		client, err := mqtt.Dial(ctx, a.dialOptions)
		if err == nil {
			a.aligner.Run(ctx, client)
			client.Close()
			return
		}
		if ctx.Err() == nil {
			alignerHost{a}.Failed(err)
		}
		select {
		case <-time.After(redialAfter):
		case <-ctx.Done():
			return
		}
	}
}

// alignerHost is an Agent as its aligner sees it.
type alignerHost struct{ *Agent }

func (h alignerHost) Record() *aligner.Record { return h.alignment.Load() }

func (h alignerHost) Failed(err error) {
	h.report.fail(h.log, alignmentsFailed, "could not align with a teammate", err)
}

func (h alignerHost) Save(ctx context.Context, found aligner.Found) error {
	w := h.writer
	return w.submit(ctx, func(context.Context) error {
		if w.state.found.Map != found.Map {
			return nil
		}
		if len(found.Links) < len(w.state.found.Links) {
			w.report.count(alignmentsWithdrawn)
		} else {
			w.report.count(alignmentsFound)
		}
		w.state.found = found
		w.batch.unsaved |= foundPart
		return nil
	})
}

func (h alignerHost) Spare(ctx context.Context, bytes int64, work func(context.Context) error) error {
	// Building a grid claims all the memory there is. Frequent grids would never let a search finish, so they wait.
	h.gridWork.Lock()
	defer h.gridWork.Unlock()
	ctx, release, err := h.budget.Spare(ctx, bytes)
	if errors.Is(err, memcap.ErrNeeded) {
		return aligner.ErrBusy
	}
	if err != nil {
		return fmt.Errorf("%w; raise --memory", err)
	}
	defer release()
	err = work(ctx)
	if err != nil && errors.Is(context.Cause(ctx), memcap.ErrNeeded) {
		return aligner.ErrBusy
	}
	return err
}
