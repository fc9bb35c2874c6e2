package greedy

import (
	"context"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/skeleton"
)

// CoarsestGrade is the greatest SkeletonOptions.Grade.
const CoarsestGrade = skeleton.Coarsest

// SkeletonOptions say what a skeleton keeps. Ids that the map lacks are ignored.
type SkeletonOptions struct {
	// Grade 1 keeps a way to every room. From grade 2 on, dead ends go, and ways may be longer at each grade, so that
	// more loops go too. CoarsestGrade keeps little more than a tree.
	Grade int

	Keep     []graphstore.ID // pins, which stay with the place that leads to each and its room
	Spots    []r3.Vec        // positions whose places and rooms stay likewise
	Used     []graphstore.ID // places that stay
	Frontier []graphstore.ID // places that stay, but whose ways may be longer

	// Halo lists the nodes of the map that are only copies from the rest of a larger one. They do not change, and each
	// stays connected. Beyond, if set, gives the cost in millimetres between two of them in that rest, by their
	// positions in Halo. Of those that are close together there too, only one keeps its edges.
	Halo   []graphstore.ID
	Beyond func(a, b int) uint64

	// Closed, if set, reports whether an edge or a leg, with its ends at two positions, is closed for now. Places that
	// are connected without such edges stay so.
	Closed func(e graphstore.Edge, a, b r3.Vec) bool
}

// Skeleton returns the update that shrinks a map to what the options keep, its named places and objects, and the
// places where the ways between those bend. They are joined by legs, each with the cost and the least clearance of a
// real way. So the places that stay are as connected as they were, and no route is cheaper than it was.
//
// A room keeps an outline, by which [Match] finds it for a position inside. A room that keeps no place is left without
// children, for the caller to remove. Stretch is the most by which a way between two halo, pinned, named or used places
// has become dearer, as a ratio.
//
// It takes a search of the map for each place that must stay, so it suits some thousands of places at a time.
// It fails with ErrBadRequest or the context's error.
func Skeleton(
	ctx context.Context, s *graphstore.Snapshot, o SkeletonOptions,
) (u graphstore.Update, stretch float64, err error) {
	return skeleton.Update(ctx, s, skeleton.Options(o))
}
