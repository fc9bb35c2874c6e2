package pruned

import (
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// Each search takes time, so these limit the ways that pruning spares.
const (
	tracedAnchors = 48  // where the ways start
	mostAnchors   = 128 // where they end
)

// ways are the cheapest between anchors: pins, where the robot has just been, names, and what was asked for.
type ways struct {
	anchors  []graphstore.ID
	traced   int                   // the anchors whose ways are in borders
	lasting  int                   // the anchors before those that were only asked for
	borders  map[graphstore.ID]int // the border places of cells on the ways, and the rank that they give their cells
	revision uint64                // later cells may join the robot to them
}

func (p *Pruner) findAnchors(m *cells.Map) *ways {
	const lastDriven = 8
	w := &ways{borders: map[graphstore.ID]int{}, revision: m.Revision()}
	add := func(place graphstore.ID) {
		if len(w.anchors) < mostAnchors && m.CellOf(place) != nil && !slices.Contains(w.anchors, place) {
			w.anchors = append(w.anchors, place)
		}
	}
	for _, id := range slices.Concat(p.Pins, p.Recent.driven[max(0, len(p.Recent.driven)-lastDriven):]) {
		add(id)
	}
	for _, cell := range m.Cells() {
		if cell.Named() && len(w.anchors) < mostAnchors {
			add(namedPlace(m, cell))
		}
	}
	w.lasting = len(w.anchors)
	for _, id := range slices.Backward(p.Recent.asked) {
		add(id)
	}
	return w
}

// namedPlace returns the place of a named member, or 0.
func namedPlace(m *cells.Map, cell *cells.Cell) graphstore.ID {
	s, _, err := m.Submap(cell)
	if err != nil { // such a cell fails its own step
		return 0
	}
	for id := range cell.Members() {
		if s.At(s.Find(id)).Name != "" {
			if place, err := greedy.Match(s, greedy.Terminal{ID: id}, 0); err == nil {
				return s.ID(place)
			}
		}
	}
	return 0
}

func (w *ways) pending() bool { return w != nil && w.traced < min(len(w.anchors), tracedAnchors) }

func (w *ways) pass(place graphstore.ID) bool { return w != nil && w.borders[place] > 0 }

// traceNext adds the ways from one more anchor, so that no step is long.
func (w *ways) traceNext(ctx context.Context, m *cells.Map) {
	source := w.anchors[w.traced]
	spare := func(targets []graphstore.ID, rank int) {
		places, _ := m.BordersOnWays(ctx, source, targets) // a cell that cannot be read fails its own step
		for _, id := range append(places, source) {
			w.borders[id] = max(w.borders[id], rank)
		}
	}
	if w.traced < w.lasting {
		spare(w.anchors[w.traced:w.lasting], dropBetweenNames)
	}
	spare(w.anchors[max(w.traced, w.lasting):], dropBetween)
	w.traced++
}
