package skeleton

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Target is explained at greedy.PruneOptions.
type Target struct {
	Places int
	Bytes  int64
	Keep   []graphstore.ID
	Around r3.Vec
	Radius float64
	Use    func(graphstore.ID) uint8
}

// Report is explained at greedy.PruneReport.
type Report struct {
	PlacesBefore, Places, EdgesBefore, Edges     int
	RoomsRemoved, ObjectsRemoved, IslandsRemoved int
	Stretch                                      float64
}

// PinsError is explained at greedy.PinsError.
type PinsError struct {
	Pinned, Places int
	Bytes          int64
}

func (*PinsError) Error() string { return "the pins do not fit" }

// MaxRoutedPins limits the pins whose routes are kept exact.
const MaxRoutedPins = 32

const (
	// leastBytes holds a map of one place.
	leastBytes = 2048

	// keptPlaceBytes is about what Snapshot.Bytes charges for a place with its share of the legs.
	keptPlaceBytes = 600
)

// Fit is greedy.Prune.
func Fit(ctx context.Context, s *graphstore.Snapshot, t Target) (*graphstore.Snapshot, Report, error) {
	places := s.Count(graphstore.Places)
	edges := s.EdgeCount(graphstore.Places)
	unchanged := Report{PlacesBefore: places, Places: places, EdgesBefore: edges, Edges: edges, Stretch: 1}
	if err := t.validate(); err != nil {
		return nil, unchanged, err
	}
	placesFit := t.Places == 0 || places <= t.Places
	bytesFit := t.Bytes == 0 || s.Bytes() <= t.Bytes
	if placesFit && bytesFit {
		return s, unchanged, nil
	}

	// The bytes of a result are known only once it is built, so one that is too large is tried with fewer places.
	allowed := t.expectedPlaces(s, otherBytes(s))
	for {
		f := newFitter(ctx, s, t, unchanged)
		next, err := f.fit(allowed)
		if !errors.Is(err, errOverCeiling) {
			return next, f.report, err
		}
		least := max(1, f.pinned)
		if allowed <= least {
			return nil, unchanged, &PinsError{Pinned: f.pinned, Bytes: t.ceiling(s)}
		}
		allowed = max(least, allowed-allowed/5-1)
	}
}

// Footprint is greedy.PruneFootprint.
func Footprint(s *graphstore.Snapshot, t Target) int64 {
	const (
		slotBytes  = 3*way.SearchBytes + 100 // the searches, and the arrays and lists of the builder and the fitter
		legBytes   = 250                     // with its two links, beside its path
		pathBytes  = 64                      // for each slot, which lies on a few legs
		fixedBytes = 3 << 19                 // the terrain of the test drives
	)
	slots := int64(s.Slots())
	places := min(slots, int64(t.expectedPlaces(s, 0)+len(t.Keep)))
	legs := int64(s.EdgeCount(graphstore.Places)) + legsPerPlace*places
	newMap := t.ceiling(s) * 9 / 8 // A Builder has an eighth to spare.
	return (slotBytes+pathBytes)*slots + legBytes*legs + newMap + fixedBytes
}

func (t Target) validate() error {
	switch {
	case t.Places < 0 || t.Bytes < 0 || t.Places == 0 && t.Bytes == 0:
		return fmt.Errorf("%w: pruning needs a positive target, not %d places and %d bytes",
			task.ErrBadRequest, t.Places, t.Bytes)
	case 0 < t.Bytes && t.Bytes < leastBytes:
		return fmt.Errorf("%w: a target of %d bytes is under the least of %d", task.ErrBadRequest, t.Bytes, leastBytes)
	case !(t.Radius >= 0) || !graphstore.ValidPosition(t.Around):
		return fmt.Errorf("%w: %g m around %v are no surroundings", task.ErrBadRequest, t.Radius, t.Around)
	}
	return nil
}

// ceiling returns the bytes that the result must not pass. Without Bytes it is generous, and only there to make the
// memory known.
func (t Target) ceiling(s *graphstore.Snapshot) int64 {
	if t.Bytes > 0 {
		return t.Bytes
	}
	const growthPerPlace, fixed = 4096, 1 << 20
	growth := min(2*s.Bytes(), growthPerPlace*int64(t.Places))
	return s.Bytes() + growth + fixed
}

// expectedPlaces returns the number of places that is expected to meet both targets.
func (t Target) expectedPlaces(s *graphstore.Snapshot, otherBytes int64) int {
	places := int64(s.Count(graphstore.Places))
	if t.Places > 0 {
		places = min(places, int64(t.Places))
	}
	if t.Bytes > 0 {
		forPlaces := t.Bytes - min(t.Bytes/otherShare, otherBytes)
		places = min(places, forPlaces/keptPlaceBytes)
	}
	return int(max(1, places))
}
