package agent

import (
	"context"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/sequence"
	"github.com/cairn-robotics/cairn/graphstore"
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
	switch verdict, due := w.state.sequences.Judge(message.Boot, message.Seq); {
	case verdict == sequence.Repeat:
		ack.Repeat = true
		return nil
	case verdict == sequence.TooOld:
		return fmt.Errorf("seq %d is too old to tell whether it was applied; send its changes under a new seq", message.Seq)
	case message.Seq > due:
		ack.Gap = &mqtt.Gap{From: due, To: message.Seq - 1}
	}
	err = w.resolveAndUpdate(ctx, message, err)
	w.state.sequences.Record(message.Boot, message.Seq, err == nil)
	w.batch.unsaved |= sequencesPart
	return err
}

func (w *writer) resolveAndUpdate(ctx context.Context, message *mqtt.Update, err error) error {
	var u graphstore.Update
	if err == nil {
		w.dropPartialPruned(message)
		u, err = message.Resolve(w.batch.staged)
	}
	if err != nil {
		w.report.fail(w.log, updatesRefused, "refused an update", err)
		return err
	}
	return w.update(ctx, u)
}

// dropPartialPruned removes changes to pruned nodes that do not say enough to bring them back.
func (w *writer) dropPartialPruned(message *mqtt.Update) {
	message.Nodes = slices.DeleteFunc(message.Nodes, func(n mqtt.NodeChange) bool {
		return (n.Layer == 0 || n.Pos == nil) && w.wasPruned(n.ID)
	})
}

func (w *writer) wasPruned(id graphstore.ID) bool {
	if w.batch.staged.Find(id) != graphstore.None {
		return false
	}
	standIn, explanation := w.state.ledger.Resolve(w.batch.staged, id)
	return standIn != 0 || explanation != nil
}

// update stages a mapper's change, within the memory that is left.
func (w *writer) update(ctx context.Context, u graphstore.Update) error {
	err := w.claimFor(ctx, u)
	if err == nil {
		err = w.applyThroughLedger(u)
	}
	if err != nil {
		w.report.fail(w.log, updatesRefused, "refused an update", err)
		return err
	}
	w.report.count(updatesApplied)
	return nil
}

// claimFor reserves the memory to apply an update and to save it.
func (w *writer) claimFor(ctx context.Context, u graphstore.Update) error {
	const savePerChange = 12 << 10
	changes := int64(len(u.Nodes) + len(u.Edges) + len(u.RemoveNodes) + len(u.RemoveEdges))
	apply, save := w.batch.staged.ApplyBytes(u), min(savePerChange*(changes+8), saveBytes)
	if w.batch.claimedToSave == saveBytes && w.tryClaim(apply) { // one save serves the whole batch
		return nil
	}
	if err := w.claim(ctx, apply+save); err != nil {
		return fmt.Errorf("the update must be sent in parts: %w", err)
	}
	w.batch.claimedToSave = min(w.batch.claimedToSave+save, saveBytes)
	return nil
}

func (w *writer) applyThroughLedger(u graphstore.Update) error {
	if w.pruning.failure != nil && w.batch.staged.Bytes() > w.plan.Map && w.grows(u) {
		return mqtt.Errorf(mqtt.TooLarge, "the map fills its share of --memory and cannot be pruned: %v", w.pruning.failure)
	}
	next, err := w.state.ledger.Apply(w.batch.staged, u)
	if err == nil {
		w.batch.staged = next
	}
	return err
}

// grows reports whether an update may add more than it removes.
func (w *writer) grows(u graphstore.Update) bool {
	added := len(u.Edges)
	for _, n := range u.Nodes {
		if w.batch.staged.Find(n.ID) == graphstore.None {
			added++
		}
	}
	return added > len(u.RemoveNodes)+len(u.RemoveEdges)
}
