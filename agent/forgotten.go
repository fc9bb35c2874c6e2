package agent

import (
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

func (w *writer) anyPruned() bool { return w.hasLegs || len(w.state.pruned.Forgotten) > 0 }

// wasPruned reports whether the map lacks a node because pruning took it.
func (w *writer) wasPruned(id graphstore.ID) bool {
	if id == 0 || !w.anyPruned() || w.batch.staged.Has(id) {
		return false
	}
	standIn, explanation := w.state.prunedRecord(w.hasLegs).Resolve(w.batch.staged, id)
	return standIn != 0 || explanation != nil
}

// warnIfPruned is wasPruned, and tells the mapper if so.
func (w *writer) warnIfPruned(id graphstore.ID, warnings *mqtt.Warnings) bool {
	if !w.wasPruned(id) {
		return false
	}
	warnings.Add("%v was pruned from the map; send it with its layer, pos and edges to bring it back", id)
	return true
}

// warnOfPrunedRemovals tells someone who only removes pruned places or their edges that this closes nothing.
func (w *writer) warnOfPrunedRemovals(u graphstore.Update, warnings *mqtt.Warnings) {
	if len(u.Nodes) > 0 {
		return // The mapper is redrawing that ground.
	}
	for id := range cells.IDs(graphstore.Update{RemoveNodes: u.RemoveNodes, RemoveEdges: u.RemoveEdges}) {
		if w.state.pruned.Forgotten.Has(id) && !w.batch.staged.Has(id) {
			warnings.Add("ways over pruned ground stay open whatever is removed there; close them with a zone")
			return
		}
	}
}

// warnOfBareReturns names the pruned places that an update brings back without an edge, as a loop closure may.
// No way to them is then known, but only a bound on its cost.
func (w *writer) warnOfBareReturns(u graphstore.Update, warnings *mqtt.Warnings) {
	withEdge := map[graphstore.ID]bool{}
	for _, e := range u.Edges {
		withEdge[e.A] = true
		withEdge[e.B] = true
	}
	for _, n := range u.Nodes {
		returns := w.state.pruned.Forgotten.Has(n.ID) && !w.batch.staged.Has(n.ID)
		if returns && n.Layer == graphstore.Places && !withEdge[n.ID] {
			warnings.Add("%v was pruned from the map, and is back without its edges; send those too", n.ID)
		}
	}
}

// applyAttached stages a mapper's update, with the legs that join it to pruned ground.
func (w *writer) applyAttached(ctx context.Context, u graphstore.Update, warnings *mqtt.Warnings) error {
	if !w.anyPruned() {
		return w.apply(ctx, u)
	}
	w.warnOfBareReturns(u, warnings)
	attach := w.state.pruned.Attach
	if w.mapper() == annotation.Updates {
		attach = w.state.pruned.Adapt
	}
	u, ledger, err := attach(w.batch.staged, w.state.annotations.Conditions(), u)
	if err != nil {
		return err
	}
	if err := w.apply(ctx, w.withoutPruned(u, warnings)); err != nil {
		return err
	}
	if len(u.RemoveNodes) > 0 && !slices.Equal(ledger.StandIns, w.state.pruned.StandIns) {
		w.state.pruned = ledger
		w.batch.unsaved |= forgottenPart
	}
	return nil
}

// withoutPruned leaves out the edges and parents that name pruned nodes, unless the update brings those back.
func (w *writer) withoutPruned(u graphstore.Update, warnings *mqtt.Warnings) graphstore.Update {
	verdicts := make(map[graphstore.ID]bool, len(u.Nodes))
	for _, n := range u.Nodes {
		verdicts[n.ID] = false
	}
	gone := func(id graphstore.ID) bool {
		if _, known := verdicts[id]; !known {
			onClosedLeg := w.state.closures.OnClosedLeg(id) && !w.batch.staged.Has(id)
			verdicts[id] = w.warnIfPruned(id, warnings) || onClosedLeg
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
