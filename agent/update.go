package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/closure"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/agent/internal/sequence"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// decodedPerByte bounds how much larger an update is in memory than on the wire.
const decodedPerByte = 12

// updateMessage applies an update from the network at most once, and fills in its ack.
func (w *writer) updateMessage(ctx context.Context, payload []byte, ack *mqtt.Ack) error {
	claimErr := w.claim(ctx, decodedPerByte*int64(len(payload)))
	message, err := mqtt.DecodeUpdate(payload)
	ack.Boot, ack.Seq, ack.Warnings, err = message.Boot, message.Seq, message.Ignored, cmp.Or(err, claimErr)
	if message.Seq == 0 {
		return w.counted(w.resolveAndUpdate(ctx, message, &ack.Warnings, err))
	}
	switch verdict, due := w.state.sequences.Judge(message.Boot, message.Seq); {
	case verdict == sequence.Repeat:
		ack.Repeat = true
		return nil
	case verdict == sequence.TooOld:
		return fmt.Errorf("seq %d is too old to tell what came after it; send its changes under a new seq", message.Seq)
	case message.Seq > due:
		ack.Gap = &mqtt.Gap{From: due, To: message.Seq - 1}
	case message.Seq < due:
		w.state.journal.Overrule(message, &ack.Warnings)
	}
	err = w.counted(w.resolveAndUpdate(ctx, message, &ack.Warnings, err))
	if w.state.sequences.Record(message.Boot, message.Seq, err == nil); err == nil {
		w.state.journal.Note(&w.state.sequences, message)
	}
	w.batch.unsaved |= sequencesPart | journalPart
	return err
}

func (w *writer) counted(err error) error {
	if err != nil {
		w.report.fail(w.log, updatesRefused, "refused an update", err)
	} else {
		w.report.count(updatesApplied)
	}
	return err
}

func (w *writer) resolveAndUpdate(ctx context.Context, message *mqtt.Update, warnings *mqtt.Warnings, err error) error {
	if err != nil {
		return err
	}
	var partial []graphstore.ID
	message.Nodes = slices.DeleteFunc(message.Nodes, func(n mqtt.NodeChange) bool {
		partial = append(partial, n.ID)
		return (n.Layer == 0 || n.Pos == nil) && w.warnPruned(n.ID, warnings)
	})
	lasting := map[closure.Pair]time.Duration{}
	for _, e := range message.RemoveEdges {
		if e.Seconds > closure.MaxSeconds {
			return fmt.Errorf("the edge %v-%v is closed for %g s, over the limit of %d", e.A, e.B, e.Seconds, closure.MaxSeconds)
		} else if e.Seconds > 0 {
			lasting[closure.PairOf(e.A, e.B)] = time.Duration(e.Seconds * float64(time.Second))
		}
	}
	if slices.ContainsFunc(message.Edges, func(e mqtt.EdgeChange) bool { return e.Seconds > 0 }) {
		warnings.Add("ignored seconds in edges; it closes an edge for a time in remove_edges")
	}
	s, err := w.batch.staged.Lookup(partial...)
	if err != nil {
		return err
	}
	u, err := message.Resolve(s)
	if err != nil {
		return err
	}
	return w.update(ctx, u, lasting, warnings)
}

// update stages a mapper's change, some of whose removals of edges last only for a time.
func (w *writer) update(ctx context.Context, u graphstore.Update, lasting map[closure.Pair]time.Duration, warnings *mqtt.Warnings) (err error) {
	m, closures := w.batch.staged, w.state.closures
	if err := w.warnAbsent(u, warnings); err != nil {
		return err
	}
	given := u
	w.hasLegs = w.hasLegs || slices.ContainsFunc(u.Edges, func(e graphstore.Edge) bool { return e.Way != "" })
	if w.hasLegs {
		if closures, u, err = closures.FollowLegs(m, u); err != nil {
			return err
		}
	}
	if closures, err = closures.Time(m, given, lasting, time.Now()); err != nil {
		return err
	}
	if err := w.apply(ctx, w.withoutPruned(u, warnings)); err != nil {
		return err
	}
	if !reflect.DeepEqual(closures, w.state.closures) {
		w.state.closures, w.batch.unsaved = closures, w.batch.unsaved|closuresPart
	}
	return nil
}

// warnAbsent names the removals that will change nothing.
func (w *writer) warnAbsent(u graphstore.Update, warnings *mqtt.Warnings) error {
	for _, id := range u.RemoveNodes {
		if !w.batch.staged.Has(id) && !w.warnPruned(id, warnings) {
			warnings.Add("cannot remove %v, which is not in the map", id)
		}
	}
	s, err := w.batch.staged.Lookup(slices.Collect(cells.IDs(graphstore.Update{RemoveEdges: u.RemoveEdges}))...)
	if err != nil {
		return err
	}
	for _, ends := range u.RemoveEdges {
		a, b := s.Find(ends[0]), s.Find(ends[1])
		_, found := s.ArcTo(a, b)
		found = found || min(a, b) != graphstore.None && (s.Parent(a) == b || s.Parent(b) == a)
		if !found && !w.warnPruned(ends[0], warnings) && !w.warnPruned(ends[1], warnings) && !w.state.closures.Waiting(graphstore.Edge{A: ends[0], B: ends[1]}) {
			warnings.Add("cannot remove the edge %v-%v, which is not in the map", ends[0], ends[1])
		}
	}
	return nil
}

// warnPruned reports whether a node was pruned, and if so tells the mapper.
func (w *writer) warnPruned(id graphstore.ID, warnings *mqtt.Warnings) bool {
	if id == 0 || !w.hasLegs && len(w.state.forgotten) == 0 || w.batch.staged.Has(id) {
		return false
	}
	standIn, explanation := w.prunedRecord().Resolve(w.batch.staged, id)
	if standIn != 0 || explanation != nil {
		warnings.Add("%v was pruned from the map; send it with its layer, pos and edges to bring it back", id)
	}
	return standIn != 0 || explanation != nil
}

func (w *writer) prunedRecord() *pruned.Record {
	return &pruned.Record{Forgotten: w.state.forgotten, Trails: w.state.trails, HasLegs: w.hasLegs, Closed: w.state.closures.Closed}
}

// withoutPruned leaves out the edges and parents that name pruned nodes which the update does not bring back.
func (w *writer) withoutPruned(u graphstore.Update, warnings *mqtt.Warnings) graphstore.Update {
	if !w.hasLegs && len(w.state.forgotten) == 0 {
		return u
	}
	verdicts := make(map[graphstore.ID]bool, len(u.Nodes))
	for _, n := range u.Nodes {
		verdicts[n.ID] = false
	}
	gone := func(id graphstore.ID) bool {
		if _, known := verdicts[id]; !known {
			verdicts[id] = w.warnPruned(id, warnings) || w.state.closures.Passes(id) && !w.batch.staged.Has(id)
		}
		return verdicts[id]
	}
	u.Nodes = slices.Clone(u.Nodes)
	for k, n := range u.Nodes {
		if gone(n.Parent) {
			u.Nodes[k].Parent = 0
		}
	}
	u.Edges = slices.DeleteFunc(slices.Clone(u.Edges), func(e graphstore.Edge) bool { return gone(e.A) || gone(e.B) })
	return u
}

// reopen opens the edges whose time is up.
func (w *writer) reopen(ctx context.Context) {
	for _, e := range w.state.closures.Due(time.Now()) {
		u := graphstore.Update{Edges: []graphstore.Edge{e}}
		if err := w.update(ctx, u, nil, new(mqtt.Warnings)); errors.Is(err, graphstore.ErrInvalid) { // an end has gone
			w.state.closures, _ = w.state.closures.Time(w.batch.staged, u, nil, time.Now())
			w.batch.unsaved |= closuresPart
		}
	}
}

// applyFed stages what Hydra or a grid says. They do not know of closures, so those stay.
func (w *writer) applyFed(ctx context.Context, u graphstore.Update) error {
	u.Edges = slices.DeleteFunc(u.Edges, w.state.closures.Waiting)
	return w.apply(ctx, u)
}

// apply stages an update as it is.
func (w *writer) apply(ctx context.Context, u graphstore.Update) error {
	m := w.batch.staged
	switch {
	case u.Empty():
		return nil
	case w.pruning.failure != nil && m.Paged() && m.IndexBytes() > w.plan.Index && len(u.Nodes)+len(u.Edges) > len(u.RemoveNodes)+len(u.RemoveEdges):
		return mqtt.Errorf(mqtt.TooLarge, "the map fills its share of --memory and cannot be pruned: %v", w.pruning.failure)
	}
	err := w.stage(ctx, m.ApplyBytes(u), func(m *cells.Map) (*cells.Map, error) { return m.Apply(u) })
	if _, tooLarge := errors.AsType[*memcap.TooLargeError](err); tooLarge {
		err = fmt.Errorf("the update must be sent in parts: %w", err)
	}
	return err
}
