package pruned

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

const (
	// intakeBytes is what a new node and a usual number of edges take while they
	// are read and applied, and mapBytes what is left of that in the map.
	intakeBytes = 1000
	mapBytes    = 220
)

// TooLargeError is returned when a frame or a file cannot be read in the memory allowed.
type TooLargeError struct {
	Allowed int64
	Needed  int64 // an estimate, and the least if the reading stopped early
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("reading the map takes %d bytes or more, over the %d that are free", e.Needed, e.Allowed)
}

// intake admits as many new nodes as fit: those nearest to a centre, so that
// they hang together whatever their order, and few lie at their rim.
type intake struct {
	quota    int
	nearest  search.Queue[int32] // positions in nodes, the furthest on top
	nodes    []graphstore.Node
	free     int32 // the position of the last node deferred
	deferred int
	admitted map[graphstore.ID]graphstore.Layer // nil until close
	rim      map[graphstore.ID]bool
}

// rankOf orders nodes by their distance from a centre. The low bits, from the
// id, part nodes that lie in one spot.
func rankOf(n graphstore.Node, centre r3.Vec) uint64 {
	const idBits = 1<<24 - 1
	return math.Float64bits(graphstore.SquaredDistance(n.Pos, centre))&(math.MaxInt64&^idBits) | mix(uint64(n.ID))&idBits
}

func (in *intake) offer(n graphstore.Node, rank uint64) {
	if in.deferred == 0 {
		in.free, in.nodes = int32(len(in.nodes)), append(in.nodes, n)
	}
	in.nodes[in.free] = n
	if in.nearest.Push(^rank, in.free); in.nearest.Len() > in.quota {
		_, in.free = in.nearest.Pop()
		in.deferred++
	}
}

// close returns the nodes admitted, the furthest first.
func (in *intake) close() []graphstore.Node {
	nodes := make([]graphstore.Node, in.nearest.Len())
	in.admitted, in.rim = make(map[graphstore.ID]graphstore.Layer, len(nodes)), map[graphstore.ID]bool{}
	for k := range nodes {
		_, at := in.nearest.Pop()
		nodes[k] = in.nodes[at]
		in.admitted[nodes[k].ID] = nodes[k].Layer
	}
	in.nearest, in.nodes = search.Queue[int32]{}, nil
	return nodes
}

// layerOf returns the layer of a node that is admitted or in s, or 0.
func (in *intake) layerOf(s *graphstore.Snapshot, id graphstore.ID) graphstore.Layer {
	if i := s.Find(id); i != graphstore.None {
		return s.Layer(i)
	}
	return in.admitted[id]
}

// noteRim notes an edge from a place to a node that is neither in the map nor pruned.
func (in *intake) noteRim(place, other graphstore.ID) {
	if in.deferred > 0 && place.Letter() == other.Letter() {
		in.rim[place] = true
	}
}

// Rim returns the places with an edge to one that did not fit, in order. Kept
// through a pruning, they let that edge be added exactly when the rest is read.
func (in *intake) Rim() []graphstore.ID { return slices.Sorted(maps.Keys(in.rim)) }

// Deferred returns the number of new nodes that did not fit.
func (in *intake) Deferred() int { return in.deferred }

func (in *intake) bytes() int64 {
	const queuedBytes, mapEntryBytes = 2 * 88, 32
	return queuedBytes*int64(in.nearest.Len()) + mapEntryBytes*int64(len(in.admitted)+len(in.rim))
}
