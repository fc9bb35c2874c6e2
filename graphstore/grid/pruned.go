package grid

import (
	"context"
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// A map may have ground that was pruned to a skeleton. The Builder leaves the skeleton's legs and their ends alone,
// and joins its own places to those ends wherever it builds beside them.

// Rebuild builds the ground around the positions that wanted accepts, from the grid that the Builder remembers, whether
// or not it has changed or was pruned. It returns what Follow does, and does nothing unless CanRebuild.
func (b *Builder) Rebuild(ctx context.Context, s *graphstore.Snapshot, wanted func(r3.Vec) bool) (Change, error) {
	if !b.CanRebuild() {
		return Change{}, nil
	}
	latest := b.ground.latest
	if latest == nil {
		latest = b.ground.asFreeSpace()
	}
	return b.advance(ctx, s, step{latest: latest, next: b.ground, wanted: wanted})
}

// CanRebuild reports whether the Builder remembers a grid.
func (b *Builder) CanRebuild() bool { return b.ground.free.columns > 0 }

// Stale returns the positions, about 1.6 m apart, at which the last call left a change unbuilt because of Pruned.
func (b *Builder) Stale() []r3.Vec { return b.stale }

// asFreeSpace returns the ground as if it were a grid. All that is not free is taken for a wall.
func (g ground) asFreeSpace() *freeSpace {
	l := g.lattice
	yaw, cellSize := float64(l.YawMicroradians)/1e6, float64(l.CellMicrometres)/1e6
	cells := func(tiles int32, phase int64) float64 { return float64(tiles*tileCells) + float64(phase)/phasesPerCell }
	first := g.free.firstTile
	origin := newFrame(r3.Vec{}, yaw, cellSize).toWorld(cells(first.X, l.PhaseX), cells(first.Y, l.PhaseY))
	walls := g.free.clone()
	walls.invert()
	return &freeSpace{frame: newFrame(origin, yaw, cellSize), lattice: l, free: g.free, walls: walls}
}

// tilesToRevise returns the tiles that have changed on ground that was not pruned, and those that wanted accepts,
// unless it is nil. It also returns the middles of the changed tiles that it leaves out.
func (b *Builder) tilesToRevise(
	m *roadmap, built, digests map[tile]uint32, wanted func(r3.Vec) bool,
) (tiles map[tile]bool, stale []r3.Vec) {
	middleOf := func(t tile) r3.Vec {
		cells := m.free.cellsOf(t)
		return m.position(centre(cells.Min.Add(cells.Max).Div(2)))
	}
	tiles = m.changedTiles(built, digests)
	for _, t := range slices.SortedFunc(maps.Keys(tiles), compareTiles) {
		if b.Pruned == nil || !b.Pruned(middleOf(t)) {
			continue
		}
		delete(tiles, t)
		if built[t] != digests[t] {
			stale = append(stale, middleOf(t))
		}
	}
	for t := range digests {
		if wanted != nil && wanted(middleOf(t)) {
			tiles[t] = true
		}
	}
	return tiles, stale
}
