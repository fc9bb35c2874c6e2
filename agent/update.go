package agent

import (
	"context"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sequence"
	"github.com/cairn-robotics/cairn/mqtt"
)

// decodedPerByte bounds how much larger an update is in memory than on the wire.
const decodedPerByte = 12

// updateMessage applies an update from the network at most once, and fills in its ack.
func (w *writer) updateMessage(ctx context.Context, payload []byte, ack *mqtt.Ack) error {
	claimErr := w.claim(ctx, decodedPerByte*int64(len(payload)))
	message, err := mqtt.DecodeUpdate(payload)
	ack.Boot, ack.Seq = message.Boot, message.Seq
	if err == nil {
		err = claimErr
	}
	if message.Seq == 0 {
		return w.resolveAndUpdate(ctx, message, err)
	}
	switch verdict, due := w.sequences.Judge(message.Boot, message.Seq); {
	case verdict == sequence.Repeat:
		ack.Repeat = true
		return nil
	case verdict == sequence.TooOld:
		return fmt.Errorf("seq %d is too old to tell whether it was applied; send its changes under a new seq", message.Seq)
	case message.Seq > due:
		ack.Gap = &mqtt.Gap{From: due, To: message.Seq - 1}
	}
	err = w.resolveAndUpdate(ctx, message, err)
	w.sequences.Record(message.Boot, message.Seq, err == nil)
	w.unsaved |= sequencesPart
	return err
}

func (w *writer) resolveAndUpdate(ctx context.Context, message *mqtt.Update, err error) error {
	var u graphstore.Update
	if err == nil {
		u, err = message.Resolve(w.staged)
	}
	if err != nil {
		w.report.fail(w.log, updatesRefused, "refused an update", err)
		return err
	}
	return w.update(ctx, u)
}

// update stages a mapper's change.
func (w *writer) update(ctx context.Context, u graphstore.Update) error {
	if err := w.stage(ctx, u); err != nil {
		w.report.fail(w.log, updatesRefused, "refused an update", err)
		return err
	}
	w.report.count(updatesApplied)
	return nil
}

// stage applies a change to the batch's map, within the memory that is left.
func (w *writer) stage(ctx context.Context, u graphstore.Update) error {
	if err := w.claim(ctx, w.staged.ApplyBytes(u)); err != nil {
		return fmt.Errorf("the update is too large: %w", err)
	}
	next, err := w.staged.Apply(u)
	if err != nil {
		return err
	}
	if next.Bytes() > w.staged.Bytes() && w.staged.Bytes() > w.plan.Map && w.failedAt > 0 {
		return mqtt.Errorf(mqtt.TooLarge, "%v; unpin nodes or raise --memory", errMapFull)
	}
	w.staged = next
	return nil
}
