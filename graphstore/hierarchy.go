package graphstore

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// Hierarchy is a snapshot's tree of parents with every gap filled: each place
// has an ancestor in each layer up to Top. Objects are not part of it.
// The nodes that it invents have ids that start with an underscore, and
// indices from the snapshot's Slots up. It is safe for concurrent use.
type Hierarchy struct {
	snapshot   *Snapshot
	invented   []Node
	layers     [][]Index // from Places up, each in order of id
	parents    []Index
	childStart []int32
	children   []Index
}

// Complete fills in a snapshot's hierarchy, in O(n log n).
//
// A place without a room joins the one that Snapshot.Room gives. Places that
// reach no room form regions: the connected parts of a grid of 8 m cubes.
// Higher up, a node without a parent joins the closest node of the next layer,
// or an invented one if that layer is empty.
func Complete(s *Snapshot) *Hierarchy {
	h := &Hierarchy{snapshot: s, parents: make([]Index, s.Slots())}
	top := Buildings
	for layer := top; layer <= MaxLayer; layer++ {
		if s.Count(layer) > 0 {
			top = layer
		}
	}
	for layer := Places; layer <= top; layer++ {
		h.layers = append(h.layers, s.InLayer(layer))
	}
	for _, place := range h.InLayer(Places) {
		h.parents[place], _ = s.Room(place)
	}
	for _, place := range h.InLayer(Places) {
		if h.parents[place] == None {
			h.invent(Rooms, h.region(place))
		}
	}
	for layer := Rooms; layer < top; layer++ {
		h.adopt(layer)
	}
	for _, nodes := range h.layers[1:] {
		slices.SortFunc(nodes, func(a, b Index) int { return cmp.Compare(h.ID(a), h.ID(b)) })
	}
	h.listChildren()
	return h
}

// region returns the places that start reaches without leaving its cube.
func (h *Hierarchy) region(start Index) []Index {
	s := h.snapshot
	cube := func(i Index) r3.Vec { return geom.RegionCube(s.Pos(i)) }
	const visited Index = -1
	home := cube(start)
	members := []Index{start}
	h.parents[start] = visited
	for n := 0; n < len(members); n++ {
		for _, arc := range s.Arcs(members[n]) {
			if h.parents[arc.To] == None && cube(arc.To) == home {
				h.parents[arc.To] = visited
				members = append(members, arc.To)
			}
		}
	}
	return members
}

// invent adds a node at the centroid of its children.
func (h *Hierarchy) invent(layer Layer, children []Index) {
	parent := Index(len(h.parents))
	var sum r3.Vec
	for _, child := range children {
		h.parents[child] = parent
		sum = r3.Add(sum, h.Pos(child))
	}
	n := float64(len(children))
	h.invented = append(h.invented, Node{
		ID: NewID(inferredLetter, uint64(len(h.invented))), Layer: layer, Factor: Usual,
		Pos: r3.Vec{X: sum.X / n, Y: sum.Y / n, Z: sum.Z / n},
	})
	h.parents = append(h.parents, None)
	h.layers[layer-Places] = append(h.layers[layer-Places], parent)
}

// adopt gives every node of a layer a parent in the next.
func (h *Hierarchy) adopt(layer Layer) {
	nodes, above := h.InLayer(layer), h.InLayer(layer+1)
	if len(above) == 0 && len(nodes) > 0 {
		h.invent(layer+1, nodes)
		return
	}
	for _, i := range nodes {
		if parent := h.snapshot.Parent(i); h.snapshot.Layer(parent) == layer+1 {
			h.parents[i] = parent
			continue
		}
		pos := h.Pos(i)
		h.parents[i] = slices.MinFunc(above, func(a, b Index) int {
			return cmp.Compare(SquaredDistance(h.Pos(a), pos), SquaredDistance(h.Pos(b), pos))
		})
	}
}

func (h *Hierarchy) listChildren() {
	h.childStart = make([]int32, len(h.parents)+1)
	for _, parent := range h.parents {
		if parent != None {
			h.childStart[parent]++
		}
	}
	for i := range h.parents {
		h.childStart[i+1] += h.childStart[i]
	}
	h.children = make([]Index, h.childStart[len(h.parents)])
	for _, nodes := range h.layers[:len(h.layers)-1] {
		for _, i := range slices.Backward(nodes) {
			parent := h.parents[i]
			h.childStart[parent]--
			h.children[h.childStart[parent]] = i
		}
	}
}

// Snapshot returns the map that was completed.
func (h *Hierarchy) Snapshot() *Snapshot { return h.snapshot }

// Slots returns the length of an array that every Index of the hierarchy fits.
func (h *Hierarchy) Slots() int { return len(h.parents) }

// Top returns the highest layer, which is Buildings or above.
func (h *Hierarchy) Top() Layer { return Places + Layer(len(h.layers)-1) }

// InLayer returns the nodes of a layer from Places to Top, in order of id.
// The caller must not change the slice.
func (h *Hierarchy) InLayer(layer Layer) []Index { return h.layers[layer-Places] }

// Parent returns a node's parent in the next layer, or None in the top layer.
func (h *Hierarchy) Parent(i Index) Index { return h.parents[i] }

// Inferred reports whether a node's parent is not the one that the mapper gave.
func (h *Hierarchy) Inferred(i Index) bool {
	return h.parents[i] != None && h.parents[i] != h.snapshot.Parent(i)
}

// Invented reports whether a node is the hierarchy's own and not in the snapshot.
func (h *Hierarchy) Invented(i Index) bool { return i > h.snapshot.lastSlot }

// Children returns the nodes under i in order of id. The caller must not change the slice.
func (h *Hierarchy) Children(i Index) []Index { return h.children[h.childStart[i]:h.childStart[i+1]] }

// At returns a node, with the parent that the mapper gave it.
func (h *Hierarchy) At(i Index) Node {
	if h.Invented(i) {
		return h.invented[i-h.snapshot.lastSlot-1]
	}
	return h.snapshot.At(i)
}

// ID returns a node's id.
func (h *Hierarchy) ID(i Index) ID {
	if h.Invented(i) {
		return h.At(i).ID
	}
	return h.snapshot.ID(i)
}

// Layer returns a node's layer.
func (h *Hierarchy) Layer(i Index) Layer {
	if h.Invented(i) {
		return h.At(i).Layer
	}
	return h.snapshot.Layer(i)
}

// Pos returns a node's position.
func (h *Hierarchy) Pos(i Index) r3.Vec {
	if h.Invented(i) {
		return h.At(i).Pos
	}
	return h.snapshot.Pos(i)
}
