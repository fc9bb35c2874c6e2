package cells

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// content is an unpacked cell: its members, and a ghost of each node of another
// cell that an edge leads to. A node's index is its rank by id. It never changes.
type content struct {
	ids        []id
	pos        []r3.Vec
	clearances []graphstore.Clearance
	kindOf     []int32
	kinds      []kind

	start   []int32 // of each node's arcs, which are in order of id
	arcs    []arc
	details []detail                     // by arc; nil if all are usual
	extras  map[[2]int32]graphstore.Edge // legs and stated costs, under their ends in order

	borders []int32 // the member places with an edge to a ghost
}

// kind is what many nodes of a cell have in common. Of a ghost only the layer is known.
type kind struct {
	parent      id
	name, label string
	factor      graphstore.Factor
	layer       graphstore.Layer
	ghost       bool
}

type arc struct {
	to   int32
	cost graphstore.Cost
}

type detail struct {
	clearance graphstore.Clearance
	factor    graphstore.Factor
}

var usualDetail = detail{factor: graphstore.Usual}

// edge joins two nodes of a content, the lesser first.
type edge struct {
	a, b int32
	detail
}

// contentOf returns the cell of some nodes of s.
func contentOf(s *snapshot, members []graphstore.Index) *content {
	const member, ghost = 1, 2
	nodes, local := slices.Clone(members), make(map[graphstore.Index]int32, len(members))
	for _, i := range members {
		local[i] = member
	}
	for _, i := range members {
		for _, a := range s.Arcs(i) {
			if local[a.To] == 0 {
				nodes, local[a.To] = append(nodes, a.To), ghost
			}
		}
	}
	s.SortByID(nodes)
	c, kinds := newContent(len(nodes)), map[kind]int32{}
	for v, i := range nodes {
		n := s.At(i)
		k := kind{n.Parent, n.Name, n.Label, n.Factor, n.Layer, false}
		if local[i] == ghost {
			k = kind{layer: n.Layer, ghost: true}
		}
		if _, known := kinds[k]; !known {
			kinds[k], c.kinds = int32(len(c.kinds)), append(c.kinds, k)
		}
		c.ids[v], c.pos[v], c.clearances[v], c.kindOf[v], local[i] = n.ID, n.Pos, n.Clearance, kinds[k], int32(v)
	}
	var edges []edge
	for v, i := range nodes {
		for k, a := range s.Arcs(i) {
			if w, inside := local[a.To]; inside && w > int32(v) && (!c.ghost(w) || !c.ghost(int32(v))) {
				e := s.ArcEdge(i, k)
				if edges = append(edges, edge{int32(v), w, detail{e.Clearance, e.Factor}}); e.IsLeg() || e.Cost != 0 {
					c.extras[[2]int32{int32(v), w}] = e
				}
			}
		}
	}
	c.join(edges)
	return c
}

func newContent(nodes int) *content {
	return &content{
		ids: make([]id, nodes), pos: make([]r3.Vec, nodes), clearances: make([]graphstore.Clearance, nodes),
		kindOf: make([]int32, nodes), start: make([]int32, nodes+1), extras: map[[2]int32]graphstore.Edge{},
	}
}

// join makes the arcs of edges that are in order, costed as a snapshot would.
func (c *content) join(edges []edge) {
	c.arcs = make([]arc, 2*len(edges))
	for _, e := range edges {
		c.start[e.a]++
		c.start[e.b]++
		if e.detail != usualDetail && c.details == nil {
			c.details = make([]detail, len(c.arcs))
		}
	}
	for v := range c.ids {
		c.start[v+1] += c.start[v]
	}
	for _, e := range slices.Backward(edges) {
		cost := graphstore.Distance(c.pos[e.a], c.pos[e.b])
		if len(c.extras) > 0 || e.factor != graphstore.Usual {
			extra := c.extras[[2]int32{e.a, e.b}]
			cost = cmp.Or(extra.Cost, e.factor.Scale(max(1, min(cost+extra.Detour, graphstore.MaxCost))))
		}
		c.start[e.a]--
		c.start[e.b]--
		ab, ba := c.start[e.a], c.start[e.b]
		if c.arcs[ab], c.arcs[ba] = (arc{e.b, max(1, cost)}), (arc{e.a, max(1, cost)}); c.details != nil {
			c.details[ab], c.details[ba] = e.detail, e.detail
		}
	}
	for v := range c.size() {
		if c.ghost(v) && c.kind(v).layer == graphstore.Places {
			for _, a := range c.row(v) {
				c.borders = append(c.borders, a.to)
			}
		}
	}
	slices.Sort(c.borders)
	c.borders = slices.Compact(c.borders)
}

func (c *content) size() int32        { return int32(len(c.ids)) }
func (c *content) kind(v int32) *kind { return &c.kinds[c.kindOf[v]] }
func (c *content) ghost(v int32) bool { return c.kind(v).ghost }
func (c *content) row(v int32) []arc  { return c.arcs[c.start[v]:c.start[v+1]] }

// index returns the index of a node that the content has.
func (c *content) index(node id) int32 {
	v, _ := slices.BinarySearch(c.ids, node)
	return int32(v)
}

func (c *content) node(v int32) graphstore.Node {
	k := c.kind(v)
	return graphstore.Node{
		ID: c.ids[v], Pos: c.pos[v], Clearance: c.clearances[v],
		Parent: k.parent, Name: k.name, Label: k.label, Layer: k.layer, Factor: k.factor,
	}
}

func (c *content) detail(v int32, k int) detail {
	if c.details == nil {
		return usualDetail
	}
	return c.details[int(c.start[v])+k]
}

// edge returns all that is stored about row(v)[k].
func (c *content) edge(v int32, k int) (e graphstore.Edge) {
	w, d := c.row(v)[k].to, c.detail(v, k)
	if len(c.extras) > 0 {
		e = c.extras[[2]int32{min(v, w), max(v, w)}]
	}
	e.A, e.B, e.Clearance, e.Factor = c.ids[v], c.ids[w], d.clearance, d.factor
	return e
}

// width returns the radius of the widest robot that may take row(v)[k].
func (c *content) width(v int32, k int) graphstore.Clearance {
	return Width(c.detail(v, k).clearance, c.clearances[v], c.clearances[c.row(v)[k].to])
}

// Boundless is the width of an edge of which no clearance is known.
const Boundless = graphstore.Clearance(math.MaxUint16)

// Width returns the least that is known of the clearances of an edge and of its ends.
func Width(edge, a, b graphstore.Clearance) graphstore.Clearance {
	return min(cmp.Or(edge, Boundless), cmp.Or(a, Boundless), cmp.Or(b, Boundless))
}

// ArcWidth returns the Width of a snapshot's k-th arc from i.
func ArcWidth(s *graphstore.Snapshot, i graphstore.Index, k int) graphstore.Clearance {
	return Width(s.ArcEdge(i, k).Clearance, s.At(i).Clearance, s.At(s.Arcs(i)[k].To).Clearance)
}

func (c *content) bytes() int64 {
	const nodeBytes, kindBytes, extraBytes = 44, 64, 96
	bytes := nodeBytes*len(c.ids) + 9*len(c.arcs) + 4*len(c.details)
	for _, k := range c.kinds {
		bytes += kindBytes + len(k.name) + len(k.label)
	}
	for _, e := range c.extras {
		bytes += extraBytes + len(e.Way)
	}
	return int64(bytes)
}
