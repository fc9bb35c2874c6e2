package cells

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// mostBoundaryPlaces bounds the boundary of a new cell, since its matrix grows with the square of that.
const mostBoundaryPlaces = 192

// belongsToPlace reports whether a node is an object whose parent is a place. It stays in the cell of that place.
func belongsToPlace(s *snapshot, i graphstore.Index) bool {
	return s.Layer(s.Parent(i)) == graphstore.Places
}

// independentNodes returns the nodes that do not belong to a place. Only they count toward the size of a cell.
func independentNodes(s *snapshot, nodes []graphstore.Index) []graphstore.Index {
	return slices.DeleteFunc(slices.Clone(nodes), func(i graphstore.Index) bool { return belongsToPlace(s, i) })
}

// cut divides nodes into groups of at most limit independent nodes, with few edges between the groups.
//
// It bisects them again and again by inertial flow (Schild and Sommer, "On Balanced Separators in Road Networks"):
// sort the nodes along a direction, and find the minimum cut between those at the two ends.
func cut(s *snapshot, nodes []graphstore.Index, limit int) [][]graphstore.Index {
	var groups [][]graphstore.Index
	local := make([]int32, s.Slots())
	var divide func(nodes []graphstore.Index)
	divide = func(nodes []graphstore.Index) {
		net := newFlowNetwork(s, nodes, local)
		if len(nodes) > limit || net.boundaryNodes > mostBoundaryPlaces {
			first, second := bisect(s, nodes, net)
			divide(first)
			divide(second)
			return
		}
		group := slices.Clone(nodes)
		for _, i := range nodes {
			group = append(group, s.Children(i)...)
		}
		groups = append(groups, group)
	}
	if independent := independentNodes(s, nodes); len(independent) > 0 {
		divide(independent)
	}
	return groups
}

// cutDirections are the directions along which bisect sorts.
var cutDirections = [...]r3.Vec{{X: 1}, {Y: 1}, {X: 1, Y: 1}, {X: 1, Y: -1}, {Z: 1}}

// bisect splits the nodes of a network by the smallest cut that any direction gives.
func bisect(s *snapshot, nodes []graphstore.Index, net *flowNetwork) (first, second []graphstore.Index) {
	const storeyMetres = 4
	var inFirst []bool
	fewest := math.MaxInt
	order := make([]sortKey, len(nodes))
	for _, direction := range cutDirections {
		spread := project(order, s, nodes, direction)
		if direction.Z != 0 && spread < storeyMetres {
			continue // There is only one floor.
		}
		if inFirst != nil && spread == 0 {
			continue
		}
		slices.Sort(order)
		if side, edges := net.minimumCut(order, fewest); edges < fewest {
			inFirst = side
			fewest = edges
		}
	}
	for v, i := range nodes {
		if inFirst[v] {
			first = append(first, i)
		} else {
			second = append(second, i)
		}
	}
	return first, second
}

// sortKey holds a node's position along a direction in its high bits, and the node in its low bits. One integer
// sorts several times faster than a pair.
type sortKey uint64

const sortKeyNodeBits = 25

func newSortKey(metres float64, v int) sortKey {
	const offset = 1 << 34 // in centimetres; makes every position positive
	centimetres := int64(metres*100) + offset
	return sortKey(centimetres)<<sortKeyNodeBits | sortKey(v)
}

func (k sortKey) node() int32 { return int32(k & (1<<sortKeyNodeBits - 1)) }

// project fills keys with the nodes' positions along a direction, measured from the first node. It returns the
// greatest distance among them.
func project(keys []sortKey, s *snapshot, nodes []graphstore.Index, direction r3.Vec) (spread float64) {
	origin := r3.Dot(direction, s.Pos(nodes[0]))
	for v, i := range nodes {
		along := r3.Dot(direction, s.Pos(i)) - origin
		keys[v] = newSortKey(along, v)
		spread = max(spread, math.Abs(along))
	}
	return spread
}
