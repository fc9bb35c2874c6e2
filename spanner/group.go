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
	component int32
	places    int32

	weighed atomic.Bool
	digest  uint64   // of a room's places and their edges
	sources []uint64 // the digests of the rooms that its weights depend on; nil if not kept
}

// grouper turns a hierarchy's nodes into groups, a layer at a time.
type grouper struct {
	*Graph
	hierarchy  *graphstore.Hierarchy
	components []int32                                 // of places
	parts      map[graphstore.Index][]graphstore.Index // what was split off a node
	splitRooms bool
}

func (g *Graph) addGroups(h *graphstore.Hierarchy, splitRooms bool) {
	b := grouper{g, h, g.numberComponents(), map[graphstore.Index][]graphstore.Index{}, splitRooms}
	for layer := graphstore.Rooms; layer <= g.top; layer++ {
		for _, i := range h.InLayer(layer) {
			b.add(i)
		}
	}
}

// numberComponents numbers the components from 1, in order of their least ids.
func (g *Graph) numberComponents() []int32 {
	components := make([]int32, g.snapshot.Slots())
	for n, place := range g.places {
		components[place] = int32(n + 1)
	}
	for part := range way.Components(g.snapshot, nil) {
		least := components[slices.MinFunc(part, func(a, b graphstore.Index) int { return cmp.Compare(components[a], components[b]) })]
		for _, place := range part {
			components[place] = least
		}
	}
	return components
}

// add makes a group of each component among a node's children.
func (b *grouper) add(i graphstore.Index) {
	parts, regions := b.split(b.childrenOf(i)), false
	if b.splitRooms && b.hierarchy.Layer(i) == graphstore.Rooms && !b.hierarchy.Invented(i) {
		parts, regions = b.regions(parts)
	}
	if len(parts) == 0 {
		return
	}
	largest := slices.MaxFunc(parts, func(x, y *group) int { return cmp.Compare(x.places, y.places) })
	for _, part := range parts {
		slot, centroid := i, b.centroid(part.children)
		if part.node = b.hierarchy.At(i); regions {
			part.node.Pos = b.pos(b.nearest(part.children, centroid))
		}
		if part != largest {
			slot = graphstore.Index(len(b.parents))
			b.parents = append(b.parents, graphstore.None)
			b.parts[i] = append(b.parts[i], slot)
			part.node.ID = graphstore.NewID('_', uint64(int(slot)-b.snapshot.Slots()))
			if part.node.Parent = 0; !regions {
				part.node.Pos = centroid
			}
		}
		b.groups[slot] = part
		for _, child := range part.children {
			b.parents[child] = slot
		}
		part.centre = b.nearest(part.children, centroid)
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
			children = append(append(children, child), b.parts[child]...)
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

// digest sums up all that a search can see of a room. It leaves out the room's
// own id, which Hydra changes at every update.
func (g *Graph) digest(room *group) uint64 {
	s := g.snapshot
	sum := mix(0, uint64(s.ID(room.centre)))
	for _, place := range room.children {
		sum = mix(mix(sum, uint64(s.ID(place))), uint64(len(s.Arcs(place))))
		for _, arc := range s.Arcs(place) {
			sum = mix(mix(sum, uint64(s.ID(arc.To))), uint64(arc.Cost))
		}
	}
	return sum
}

// mix adds a value to a hash with SplitMix64's finaliser. Unlike hash/maphash,
// it gives the same in every process.
func mix(hash, value uint64) uint64 {
	x := (hash ^ value) + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
