package greedy

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/skeleton"
)

// PruneOptions say how far to prune and what to spare. At least one of Places
// and Bytes must be set.
type PruneOptions struct {
	Places int   // the most places to leave; 0 means no limit
	Bytes  int64 // the most that the result's Snapshot.Bytes may be; 0 means no limit

	// Keep lists the pins: nodes that stay, with the place that leads to each
	// room or object among them. Between the first MaxRoutedPins, no route gets
	// longer. Ids that the map lacks are ignored.
	Keep []graphstore.ID

	// Every place within Radius metres of Around stays. If they would take more
	// than half of the target, the nearest do.
	Around r3.Vec
	Radius float64

	// Use says how often a node was lately asked for or driven. Where that is
	// often, more places stay. Nil means that nothing was.
	Use func(graphstore.ID) uint8
}

// MaxRoutedPins limits the pins whose routes are kept exact, as each costs a search of the map.
const MaxRoutedPins = skeleton.MaxRoutedPins

// PruneReport says what a pruning did.
type PruneReport struct {
	PlacesBefore int `json:"places_before"`
	Places       int `json:"places"`
	EdgesBefore  int `json:"edges_before"` // between places
	Edges        int `json:"edges"`

	// What was forgotten because not even one place for each would fit.
	RoomsRemoved   int `json:"rooms_removed"`
	ObjectsRemoved int `json:"objects_removed"`
	IslandsRemoved int `json:"islands_removed"` // parts of the map that no edge joined to the rest

	// Stretch estimates how much longer trips between random places of the old
	// map have become, the ways to and from the nearest kept places included.
	// A trip that is lost with its island counts as ten times as long.
	Stretch float64 `json:"stretch"`
}

// PinsError is returned when the pins alone do not fit the target.
type PinsError struct {
	Pinned int   // the places that they need
	Places int   // the target that was too small, or 0
	Bytes  int64 // likewise
}

func (e *PinsError) Error() string {
	if e.Places > 0 {
		return fmt.Sprintf("the pins alone need %d places, over the target of %d", e.Pinned, e.Places)
	}
	return fmt.Sprintf("the %d pinned places and the ways between them alone need more than the target of %d bytes",
		e.Pinned, e.Bytes)
}

// Prune returns a smaller map, or s itself if that is within the targets. The
// result has the next revision and shares no memory with s.
//
// It builds a [Skeleton] with as many places as fit, spread over the map. Kept places are joined by legs that carry the
// length and the learned cost of a real way, so no two kept places become disconnected or seem closer than they are.
// What has a name stays, as far as it fits. Each room keeps one of its places, and an object whose place goes moves to
// the nearest kept one along the graph. Only when these alone outgrow the target are the least used and oldest rooms,
// objects and islands forgotten.
//
// It takes O(n log n) time and the memory that PruneFootprint gives. It fails
// with ErrBadRequest, a *PinsError or the context's error.
func Prune(ctx context.Context, s *graphstore.Snapshot, o PruneOptions) (*graphstore.Snapshot, PruneReport, error) {
	next, report, err := skeleton.Fit(ctx, s, skeleton.Target(o))
	if pins, ok := errors.AsType[*skeleton.PinsError](err); ok {
		err = (*PinsError)(pins)
	}
	return next, PruneReport(report), err
}

// PruneFootprint bounds the memory that Prune holds at any time beside s, its
// result included. It takes O(1).
func PruneFootprint(s *graphstore.Snapshot, o PruneOptions) int64 {
	return skeleton.Footprint(s, skeleton.Target(o))
}
