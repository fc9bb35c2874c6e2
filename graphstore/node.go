package graphstore

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Limits on a map.
const (
	MaxNodes      = 1 << 24
	MaxDegree     = 4096    // edges at one node
	MaxCoordinate = 2e7     // metres from the origin; UTM coordinates fit
	MaxNameBytes  = 256     // of a name or a label
	MaxWayBytes   = 1 << 14 // of Edge.Way
)

// ErrInvalid is wrapped by the error for any node, edge or update that is refused.
var ErrInvalid = errors.New("invalid map data")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// Layer numbers the levels of the graph as Spark-DSG does.
type Layer uint8

// The named layers. Coarser ones may follow, up to MaxLayer.
const (
	Objects   Layer = 2
	Places    Layer = 3
	Rooms     Layer = 4
	Buildings Layer = 5
	MaxLayer  Layer = 15
)

// Node is an object, a place, a room, a building or something coarser.
type Node struct {
	ID        ID
	Pos       r3.Vec // metres
	Parent    ID     // the mapper's, in a higher layer; 0 for none
	Name      string // as in "kitchen"
	Label     string // the semantic class, as in "door"
	Layer     Layer
	Clearance Clearance
	Factor    Factor // learned for rooms and above; in an update, 0 keeps the present one
}

// Edge joins two nodes of one layer. Given to a Builder or in an Update, an
// edge across layers makes the higher node the parent of the lower.
//
// An edge with a Detour or a Way is a leg: it stands for a chain of places
// that were pruned. Its length is the straight line plus the detour, so it
// follows its ends through a loop closure.
type Edge struct {
	A, B      ID
	Way       string // the pruner's record of what a leg stands for; opaque here
	Detour    Cost
	Clearance Clearance
	Factor    Factor // learned; in an update, 0 keeps the present one

	// Cost, unless it is 0, is what the edge costs whatever its length and its
	// Factor, as for a lift or under a speed limit. A leg has none.
	Cost Cost
}

// IsLeg reports whether the edge stands for pruned places.
func (e Edge) IsLeg() bool { return e.Detour != 0 || e.Way != "" }

// Pose is where the robot was at a time, in seconds from any origin.
type Pose struct {
	Time float64
	Pos  r3.Vec
}

// ValidPosition reports whether every coordinate is a number within MaxCoordinate.
func ValidPosition(p r3.Vec) bool {
	return math.Abs(p.X) <= MaxCoordinate && math.Abs(p.Y) <= MaxCoordinate && math.Abs(p.Z) <= MaxCoordinate
}

func (n Node) validate() error {
	switch {
	case n.ID == 0:
		return invalid("a node has the id 0")
	case n.ID.Letter() == inferredLetter:
		return invalid("node %v: ids that start with %c are kept for inferred nodes", n.ID, inferredLetter)
	case n.Layer < Objects || n.Layer > MaxLayer:
		return invalid("node %v: layer %d is outside %d to %d", n.ID, n.Layer, Objects, MaxLayer)
	case !ValidPosition(n.Pos):
		return invalid("node %v: position (%g, %g, %g) is not three numbers within %g m of the origin",
			n.ID, n.Pos.X, n.Pos.Y, n.Pos.Z, float64(MaxCoordinate))
	case max(len(n.Name), len(n.Label)) > MaxNameBytes:
		return invalid("node %v: a name or label of %d bytes is over the limit of %d",
			n.ID, max(len(n.Name), len(n.Label)), MaxNameBytes)
	}
	return nil
}

func (e Edge) validate() error {
	switch {
	case e.A == e.B:
		return invalid("edge %v-%v joins a node to itself", e.A, e.B)
	case e.Detour > MaxCost:
		return invalid("edge %v-%v: a detour of %d mm is over the limit of %d", e.A, e.B, e.Detour, MaxCost)
	case e.Cost > MaxCost:
		return invalid("edge %v-%v: a cost of %d mm is over the limit of %d", e.A, e.B, e.Cost, MaxCost)
	case e.Cost != 0 && e.IsLeg():
		return invalid("edge %v-%v: a leg cannot have a stated cost", e.A, e.B)
	case len(e.Way) > MaxWayBytes:
		return invalid("edge %v-%v: a way of %d bytes is over the limit of %d", e.A, e.B, len(e.Way), MaxWayBytes)
	}
	return nil
}
