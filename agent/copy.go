package agent

import (
	"bytes"
	"context"
	"reflect"

	"github.com/cairn-robotics/cairn/agent/internal/aligner"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// copyGrid brings the coarse copy up to date with a grid, which may be nil, if grids have changed the map since
// the copy was made. The map is of use without the copy, so a failure is only reported.
func (w *writer) copyGrid(ctx context.Context, g *grid.Grid) {
	if w.batch.unsaved&gridPart != 0 {
		w.copyIsFresh = false
	}
	if g == nil || w.copyIsFresh {
		return
	}
	data, err := w.encodeCopy(ctx, g)
	if err != nil {
		w.report.fail(w.log, copiesFailed, "could not keep a copy of the grid for aligning", err)
		return
	}
	w.copyIsFresh = true
	w.state.gridCopy = data
	if w.state.found.Map == 0 {
		w.state.found.Map = w.state.gridCopy.Checksum()
		w.batch.unsaved |= foundPart
	}
	// To spare the card, the copy is saved only when its size has changed by a twentieth, and at the end.
	saved := len(w.store.State(mapfile.CopyBlob))
	if 20*max(len(data)-saved, saved-len(data)) > saved {
		w.batch.unsaved |= copyPart
	}
	if !w.pending() {
		w.publishAlignment()
	}
}

func (w *writer) encodeCopy(ctx context.Context, g *grid.Grid) ([]byte, error) {
	release, err := w.acquire(ctx, align.CopyingBytes(g))
	if err != nil {
		return nil, err
	}
	defer release()
	c, err := align.NewCopy(g)
	if err != nil {
		return nil, err
	}
	return c.Encode(aligner.MaxCopyBytes)
}

// publishAlignment shows the copy and the found frames to queries, to the status and to the aligner.
func (w *writer) publishAlignment() {
	old := w.alignment.Load()
	if old != nil && bytes.Equal(old.Copy, w.state.gridCopy) && reflect.DeepEqual(old.Found, w.state.found) {
		return
	}
	record := &aligner.Record{Found: w.state.found, Copy: w.state.gridCopy}
	w.alignment.Store(record)
	w.report.change(func(f *figures) { f.alignment = record })
}
