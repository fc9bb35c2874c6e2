package agent

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/legacy"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/agent/internal/sequence"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/mqtt"
)

// decodedPerByte bounds how much larger an update is in memory than on the wire.
const decodedPerByte = 12

// maxClosureSeconds is the longest that an edge can be closed for: a year.
const maxClosureSeconds = 366 * 24 * 3600

// updateMessage applies an update from the network at most once, and fills in its ack.
func (w *writer) updateMessage(ctx context.Context, payload []byte, ack *mqtt.Ack) error {
	message, unread := w.decodeUpdate(ctx, payload)
	ack.Boot, ack.Seq = message.Boot, message.Seq
	ack.Warnings = message.Ignored
	apply := func() error {
		if unread != nil {
			return w.counted(unread)
		}
		return w.counted(w.applyMessage(ctx, message, &ack.Warnings))
	}
	if message.Seq == 0 {
		return apply()
	}
	verdict, due := w.state.sequences.Judge(message.Boot, message.Seq)
	switch {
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
	err := apply()
	w.state.sequences.Record(message.Boot, message.Seq, err == nil)
	if err == nil {
		w.state.journal.Note(&w.state.sequences, message)
	}
	w.batch.unsaved |= sequencesPart | journalPart
	return err
}

// decodeUpdate claims the memory for an update and reads it. Even with an error it returns enough to acknowledge.
func (w *writer) decodeUpdate(ctx context.Context, payload []byte) (*mqtt.Update, error) {
	claimErr := w.claim(ctx, decodedPerByte*int64(len(payload)))
	message, err := mqtt.DecodeUpdate(payload)
	if err != nil {
		return message, err
	}
	return message, claimErr
}

// counted counts an update as applied or refused, and returns its error.
func (w *writer) counted(err error) error {
	if err != nil {
		w.report.fail(w.log, updatesRefused, "refused an update", err)
		return err
	}
	w.report.count(updatesApplied)
	return nil
}

// applyMessage completes an update's nodes from the map, and stages it.
func (w *writer) applyMessage(ctx context.Context, message *mqtt.Update, warnings *mqtt.Warnings) error {
	var ids []graphstore.ID
	for _, n := range message.Nodes {
		ids = append(ids, n.ID)
	}
	message.Nodes = slices.DeleteFunc(message.Nodes, func(n mqtt.NodeChange) bool {
		incomplete := n.Layer == 0 || n.Pos == nil
		return incomplete && w.warnIfPruned(n.ID, warnings)
	})
	durations, err := closureDurations(message, warnings)
	if err != nil {
		return err
	}
	s, err := w.batch.staged.Lookup(ids...)
	if err != nil {
		return err
	}
	u, err := message.Resolve(s)
	if err != nil {
		return err
	}
	e := edit{Update: u, durations: durations, zones: message.Zones, removeZones: message.RemoveZones}
	e.headings = w.headingsAfter(message.Nodes)
	return w.update(ctx, e, warnings)
}

// headingsAfter returns the headings that some nodes will have. One that is sent without a position keeps its own.
func (w *writer) headingsAfter(nodes []mqtt.NodeChange) map[graphstore.ID]float64 {
	headings := map[graphstore.ID]float64{}
	for _, n := range nodes {
		if old, had := w.state.annotations.Headings[n.ID]; had && n.Pos == nil {
			headings[n.ID] = old
		}
		if n.Heading != nil {
			headings[n.ID] = *n.Heading
		}
	}
	return headings
}

// closureDurations returns how long each edge is closed that an update removes only for a time.
func closureDurations(message *mqtt.Update, warnings *mqtt.Warnings) (legacy.Durations, error) {
	durations := legacy.Durations{}
	for _, e := range message.RemoveEdges {
		if e.Seconds > maxClosureSeconds {
			return nil, fmt.Errorf("the edge %v-%v is closed for %g s, over the limit of %d",
				e.A, e.B, e.Seconds, maxClosureSeconds)
		}
		if e.Seconds > 0 {
			durations[cells.EdgeKey(e.A, e.B)] = time.Duration(e.Seconds * float64(time.Second))
		}
	}
	if slices.ContainsFunc(message.Edges, func(e mqtt.EdgeChange) bool { return e.Seconds > 0 }) {
		warnings.Add("ignored seconds in edges; it closes an edge for a time in remove_edges")
	}
	return durations, nil
}

// edit is a change to the map, with what its sender says about the ground.
type edit struct {
	graphstore.Update
	durations   legacy.Durations // of the removals of edges that last only for a time
	headings    map[graphstore.ID]float64
	zones       []mqtt.Zone
	removeZones []string
}

// update stages an edit that a person or a mapper has sent, whole or not at all.
func (w *writer) update(ctx context.Context, e edit, warnings *mqtt.Warnings) error {
	if err := w.warnOfAbsent(e.Update, warnings); err != nil {
		return err
	}
	notes := w.editAnnotations(warnings)
	if err := notes.ChangeZones(e.zones, e.removeZones); err != nil {
		return err
	}
	if err := notes.SetHeadings(e.Nodes, e.headings); err != nil {
		return err
	}
	u, err := notes.NoteNames(e.Update)
	if err != nil {
		return err
	}
	if u, err = notes.TakeEdgeRules(u, e.durations); err != nil {
		return err
	}
	if u, err = notes.Follow(u, w.pinnedIDs(), false); err != nil {
		return err
	}
	revision := w.batch.staged.Revision()
	if err := w.updateGraph(ctx, u, e.durations, warnings); err != nil {
		return err
	}
	w.keepAnnotations(notes, revision)
	return nil
}

// updateGraph stages what is left of an edit once the annotations have taken their part. Of the edges in durations,
// it removes only those that are on legs.
func (w *writer) updateGraph(
	ctx context.Context, given graphstore.Update, durations legacy.Durations, warnings *mqtt.Warnings,
) error {
	durations = durations.Among(given.RemoveEdges)
	if slices.ContainsFunc(given.Edges, way.ListsPlaces) {
		w.hasLegs = true
	}
	m := w.batch.staged
	u := given
	closures := w.state.closures
	var err error
	if w.hasLegs {
		if closures, u, err = closures.FollowLegs(m, given); err != nil {
			return err
		}
	}
	if closures, err = closures.Schedule(m, given, durations, time.Now()); err != nil {
		return err
	}
	if err := w.applyAttached(ctx, u, warnings); err != nil {
		return err
	}
	if !reflect.DeepEqual(closures, w.state.closures) {
		w.state.closures = closures
		w.batch.unsaved |= closuresPart
	}
	return nil
}

// warnOfAbsent names the removals that will change nothing.
func (w *writer) warnOfAbsent(u graphstore.Update, warnings *mqtt.Warnings) error {
	w.warnOfPrunedRemovals(u, warnings)
	for _, id := range u.RemoveNodes {
		if !w.batch.staged.Has(id) && !w.warnIfPruned(id, warnings) {
			warnings.Add("cannot remove %v, which is not in the map", id)
		}
	}
	ends := cells.IDs(graphstore.Update{RemoveEdges: u.RemoveEdges})
	s, err := w.batch.staged.Lookup(slices.Collect(ends)...)
	if err != nil {
		return err
	}
	for _, ends := range u.RemoveEdges {
		a, b := ends[0], ends[1]
		if areJoined(s, a, b) || w.warnIfPruned(a, warnings) || w.warnIfPruned(b, warnings) {
			continue
		}
		if !w.state.closures.Waiting(graphstore.Edge{A: a, B: b}) && !w.state.annotations.HasRule(a, b) {
			warnings.Add("cannot remove the edge %v-%v, which is not in the map", a, b)
		}
	}
	return nil
}

// areJoined reports whether an edge joins two nodes, or one is the parent of the other.
func areJoined(s *graphstore.Snapshot, a, b graphstore.ID) bool {
	i, j := s.Find(a), s.Find(b)
	if i == graphstore.None || j == graphstore.None {
		return false
	}
	_, hasEdge := s.ArcTo(i, j)
	return hasEdge || s.Parent(i) == j || s.Parent(j) == i
}

// reopen opens the legs, and the edges that a release closed, whose time is up.
func (w *writer) reopen(ctx context.Context) {
	for _, e := range w.state.closures.Due(time.Now()) {
		u := graphstore.Update{Edges: []graphstore.Edge{e}}
		err := w.update(ctx, edit{Update: u}, new(mqtt.Warnings))
		if errors.Is(err, graphstore.ErrInvalid) {
			// An end of the edge has gone, so there is nothing to wait for.
			w.state.closures, _ = w.state.closures.Schedule(w.batch.staged, u, nil, time.Now())
			w.batch.unsaved |= closuresPart
		}
	}
}

// applyFed stages what Hydra or a grid says. They know nothing of what people have said, so that stays.
func (w *writer) applyFed(ctx context.Context, u graphstore.Update) error {
	u.Edges = slices.DeleteFunc(u.Edges, w.state.closures.Waiting)
	notes := w.editAnnotations(new(mqtt.Warnings))
	u, err := notes.Follow(u, w.pinnedIDs(), true)
	if err != nil {
		return err
	}
	revision := w.batch.staged.Revision()
	if err := w.applyAttached(ctx, u, new(mqtt.Warnings)); err != nil {
		return err
	}
	w.keepAnnotations(notes, revision)
	return nil
}

// apply stages an update as it is.
func (w *writer) apply(ctx context.Context, u graphstore.Update) error {
	if u.Empty() {
		return nil
	}
	w.adrift.noteUpdate(u)
	grows := len(u.Nodes)+len(u.Edges) > len(u.RemoveNodes)+len(u.RemoveEdges)
	if failure := w.pruning.failure; failure != nil && grows && w.memoryPercent() > 100 {
		return mqtt.Errorf(mqtt.TooLarge, "the map fills its share of --memory and cannot be pruned: %v", failure)
	}
	err := w.stage(ctx, w.batch.staged.ApplyBytes(u), func(m *cells.Map) (*cells.Map, error) { return m.Apply(u) })
	if _, tooLarge := errors.AsType[*memcap.TooLargeError](err); tooLarge {
		return fmt.Errorf("the update must be sent in parts: %w", err)
	}
	return err
}
