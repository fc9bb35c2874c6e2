package greedy

import (
	"context"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Compressor compresses maps. It keeps what queries on one revision of a map
// can share, but never an answer. The zero value is ready and safe for
// concurrent use; it must not be copied after first use.
type Compressor struct {
	// DLite tunes BUD and TOD. Set it before first use.
	DLite DLiteOptions

	waypoint waypointState
	dlite    dliteState
}

// Compress returns a map within the request's budgets that joins each pair of
// terminals that s joins. It fails with ErrBadRequest, ErrNoRoute, a
// *BudgetError or the context's error.
func (c *Compressor) Compress(ctx context.Context, s *graphstore.Snapshot, r Request) (*Map, error) {
	if err := r.validate(s); err != nil {
		return nil, err
	}
	switch r.Algorithm {
	case Waypoint, "":
		return c.waypoint.compress(ctx, s, r)
	case BUD, TOD:
		return c.dlite.compress(ctx, s, r, c.DLite)
	}
	return nil, fmt.Errorf("%w: the algorithm %.40q is not waypoint, bud or tod", ErrBadRequest, r.Algorithm)
}

// Footprint bounds the memory that a request takes: working is held while it
// runs, and shared is kept afterwards, once for all requests of its algorithm.
func (c *Compressor) Footprint(s *graphstore.Snapshot, r Request) (working, shared int64) {
	if r.Algorithm == BUD || r.Algorithm == TOD {
		return c.dlite.footprint(s, r)
	}
	return waypointFootprint(s, r)
}

// Release drops what the Compressor keeps between requests.
func (c *Compressor) Release() {
	c.waypoint.release()
	c.dlite.release()
}
