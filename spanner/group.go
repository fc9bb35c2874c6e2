package spanner

import (
	"cmp"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// group is a node above the places.
type group struct {
	node      graphstore.Node
	children  []graphstore.Index // in order of id, all in one component
	centre    graphstore.Index   // the child that Appendix B calls y0
	component int32              // of the map, as numberComponents numbers them
	places    int32              // how many are under it

	weighed      atomic.Bool // the reach of its children is known
	digest       uint64      // of a room's places and their edges
	dependencies []uint64    // the digests of the rooms that its weights depend on; nil if they are too many
}

// grouper turns a hierarchy's nodes into groups, a layer at a time.
type grouper struct {
	*Graph
	hierarchy  *graphstore.Hierarchy
	components []int32                                 // of places
	parts      map[graphstore.Index][]graphstore.Index // what was split off a node
	splitRooms bool
	flood      *way.Flood // finds regions; nil until a room is oversized
}

func (g *Graph) addGroups(h *graphstore.Hierarchy, splitRooms bool) {
	b := grouper{
		Graph:      g,
		hierarchy:  h,
		components: g.numberComponents(),
		parts:      map[graphstore.Index][]graphstore.Index{},
		splitRooms: splitRooms,
	}
	for layer := graphstore.Rooms; layer <= g.top; layer++ {
		for _, i := range h.InLayer(layer) {
			b.add(i)
		}
	}
}

// numberComponents gives each place the number of its component. The numbers rise with the components' least ids.
func (g *Graph) numberComponents() []int32 {
	components := make([]int32, g.snapshot.Slots())
	for n, place := range g.places {
		components[place] = int32(n + 1)
	}
	for part := range way.Components(g.snapshot, nil) {
		least := components[part[0]]
		for _, place := range part {
			least = min(least, components[place])
		}
		for _, place := range part {
			components[place] = least
		}
	}
	return components
}

// add makes a group of each component among a node's children, or of each region if it is an oversized room.
// The largest takes over the node, and the others become invented nodes.
func (b *grouper) add(i graphstore.Index) {
	parts := b.split(b.childrenOf(i))
	areRegions := false
	if b.splitRooms && b.hierarchy.Layer(i) == graphstore.Rooms && !b.hierarchy.Invented(i) {
		parts, areRegions = b.regions(parts)
	}
	if len(parts) == 0 {
		return
	}
	largest := slices.MaxFunc(parts, func(x, y *group) int { return cmp.Compare(x.places, y.places) })
	for _, part := range parts {
		centroid := b.centroid(part.children)
		part.centre = b.nearest(part.children, centroid)
		part.node = b.hierarchy.At(i)
		slot := i
		if part != largest {
			slot = graphstore.Index(len(b.parents))
			b.parents = append(b.parents, graphstore.None)
			b.parts[i] = append(b.parts[i], slot)
			part.node.ID = graphstore.NewID('_', uint64(int(slot)-b.snapshot.Slots()))
			part.node.Parent = 0
			part.node.Pos = centroid
		}
		if areRegions {
			part.node.Pos = b.pos(part.centre)
		}
		b.groups[slot] = part
		for _, child := range part.children {
			b.parents[child] = slot
		}
		if part.node.Layer == graphstore.Rooms {
			part.digest = b.digest(part)
		}
	}
}

// childrenOf returns a new list of what is under i, by component and then by id.
func (b *grouper) childrenOf(i graphstore.Index) []graphstore.Index {
	children := make([]graphstore.Index, 0, len(b.hierarchy.Children(i)))
	for _, child := range b.hierarchy.Children(i) {
		if b.isPlace(child) || b.groups[child] != nil {
			children = append(children, child)
			children = append(children, b.parts[child]...)
		}
	}
	slices.SortFunc(children, func(x, y graphstore.Index) int {
		return cmp.Or(cmp.Compare(b.component(x), b.component(y)), cmp.Compare(b.ID(x), b.ID(y)))
	})
	return children
}

func (b *grouper) component(i graphstore.Index) int32 {
	if b.isPlace(i) {
		return b.components[i]
	}
	return b.groups[i].component
}

// split makes a group of each run of children that lie in one component. The groups share the slice.
func (b *grouper) split(children []graphstore.Index) (parts []*group) {
	var part *group
	for n, child := range children {
		if part == nil || part.component != b.component(child) {
			part = &group{component: b.component(child), children: children[n:n]}
			parts = append(parts, part)
		}
		part.children = part.children[:len(part.children)+1]
		if b.isPlace(child) {
			part.places++
		} else {
			part.places += b.groups[child].places
		}
	}
	return parts
}

// declared returns those of the children that the mapper put under their
// parent, or all if there are none. Inferred ones may lie far outside a room.
func (b *grouper) declared(children []graphstore.Index) []graphstore.Index {
	declared := slices.DeleteFunc(slices.Clone(children), func(i graphstore.Index) bool {
		return b.invented(i) || b.hierarchy.Inferred(i)
	})
	if len(declared) == 0 {
		return children
	}
	return declared
}

func (b *grouper) centroid(children []graphstore.Index) r3.Vec {
	var sum r3.Vec
	children = b.declared(children)
	for _, child := range children {
		sum = r3.Add(sum, b.pos(child))
	}
	n := float64(len(children))
	return r3.Vec{X: sum.X / n, Y: sum.Y / n, Z: sum.Z / n}
}

func (b *grouper) nearest(children []graphstore.Index, to r3.Vec) graphstore.Index {
	return slices.MinFunc(b.declared(children), func(x, y graphstore.Index) int {
		return cmp.Compare(graphstore.SquaredDistance(b.pos(x), to), graphstore.SquaredDistance(b.pos(y), to))
	})
}

func (g *Graph) pos(i graphstore.Index) r3.Vec {
	if g.invented(i) {
		return g.groups[i].node.Pos
	}
	return g.snapshot.Pos(i)
}
