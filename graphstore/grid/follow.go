package grid

import (
	"context"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Change is what a live grid means for a map: a part to store, and a part that holds only for now.
type Change struct {
	// Update is what has lasted, and any new ground. Apply it, as that of [Builder.Update].
	Update graphstore.Update

	// Blocked lists all edges of the updated map that passing obstacles close, each with its lesser id first.
	// An edge stays open if the robot can swerve round the obstacle and the graph has no other path nearby.
	Blocked [][2]graphstore.ID
	// Obstacles are up to 20,000 points, about 0.1 m apart, on the passing obstacles that touch an edge.
	Obstacles []r3.Vec
}

// Follow is [Builder.Update] for a mapper's live grids, in which people walk and doors move.
//
// New ground for the robot is built at once, and so is a wall of over 2.5 m that is new or has moved.
// Any other new obstacle changes no place or edge. It only blocks edges, until [Builder.Settle]
// finds that it has lasted. A wall that grows thicker or thinner by a cell does nothing until then.
// When such obstacles have gone again, the places and edges are those of before, even if one drawn since has a name.
// The first grid gives the graph that Update does. Unknown specks and streaks that later grids add count as free.
//
// The Builder keeps the cells of its first grid. A later grid that lies between them is moved by up to
// half a cell, so that a shift of the origin alone changes nothing.
func (b *Builder) Follow(ctx context.Context, s *graphstore.Snapshot, g *Grid) (Change, error) {
	seen, specks, err := b.read(g, b.ground.lattice)
	if err != nil {
		return Change{}, err
	}
	radius := b.radiusOn(seen.frame)
	seen.fillSpecks(specks, b.ground, radius)
	return b.advance(ctx, s, b.liveStep(seen, b.ground.after(seen, radius)))
}

func (b *Builder) liveStep(latest *freeSpace, next ground) step {
	undoable := next.differsOnlyWithin(b.ground, latest.cellsIn(maxPassingMetres))
	return step{latest: latest, next: next, undoable: undoable}
}

// Settle builds into the map the changes that every grid has shown since the previous call.
// Call it at a steady interval, such as a minute, whether or not grids come: the last grid holds until
// the next. An obstacle is then built after one to two intervals. It returns what Follow does.
func (b *Builder) Settle(ctx context.Context, s *graphstore.Snapshot) (Change, error) {
	if b.Settled() {
		return Change{}, nil
	}
	return b.advance(ctx, s, b.liveStep(b.ground.latest, b.ground.settled()))
}

// Settled reports whether the map is just as the last grid shows it, so that Settle has nothing to do.
func (b *Builder) Settled() bool { return b.ground.latest == nil }
