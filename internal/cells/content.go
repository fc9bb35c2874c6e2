package cells

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// content is an unpacked cell: its members, its halo nodes and the edges of its members. Nodes are numbered in order
// of id, and such a number is called v or w throughout. A content never changes once it is made.
type content struct {
	ids        []id
	pos        []r3.Vec
	clearances []graphstore.Clearance
	kindOf     []int32 // by node, a position in kinds
	kinds      []kind

	start   []int32                      // by node, where its row begins in arcs
	arcs    []arc                        // each row in order of id
	details []detail                     // by arc; nil if every arc has usualDetail
	extras  map[[2]int32]graphstore.Edge // the few legs and stated costs, by their ends, the lesser first

	boundary []int32 // the boundary places, in order
}

// kind holds the attributes that many nodes of a cell share. Of a halo node only the layer is known.
type kind struct {
	parent      id
	name, label string
	factor      graphstore.Factor
	layer       graphstore.Layer
	halo        bool
}

// arc is an edge seen from one end.
type arc struct {
	to   int32
	cost graphstore.Cost
}

// detail is the part of an edge that most searches do not read.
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

func newContent(nodes int) *content {
	return &content{
		ids:        make([]id, nodes),
		pos:        make([]r3.Vec, nodes),
		clearances: make([]graphstore.Clearance, nodes),
		kindOf:     make([]int32, nodes),
		start:      make([]int32, nodes+1),
		extras:     map[[2]int32]graphstore.Edge{},
	}
}

// contentOf returns the content of a cell whose members are some nodes of s.
func contentOf(s *snapshot, members []graphstore.Index) *content {
	// Until a node has its number, local holds one of these.
	const absent, member, halo = 0, 1, 2
	local := make(map[graphstore.Index]int32, len(members))
	for _, i := range members {
		local[i] = member
	}
	nodes := slices.Clone(members)
	for _, i := range members {
		for _, a := range s.Arcs(i) {
			if local[a.To] == absent {
				local[a.To] = halo
				nodes = append(nodes, a.To)
			}
		}
	}
	s.SortByID(nodes)

	c := newContent(len(nodes))
	kindNumbers := map[kind]int32{}
	for v, i := range nodes {
		n := s.At(i)
		k := kind{parent: n.Parent, name: n.Name, label: n.Label, factor: n.Factor, layer: n.Layer}
		if local[i] == halo {
			k = kind{layer: n.Layer, halo: true}
		}
		number, known := kindNumbers[k]
		if !known {
			number = int32(len(c.kinds))
			kindNumbers[k] = number
			c.kinds = append(c.kinds, k)
		}
		c.ids[v] = n.ID
		c.pos[v] = n.Pos
		c.clearances[v] = n.Clearance
		c.kindOf[v] = number
		local[i] = int32(v)
	}
	c.copyEdges(s, nodes, local)
	return c
}

// copyEdges takes the members' edges from s. Nodes gives each node's index in s, and local is its inverse.
func (c *content) copyEdges(s *snapshot, nodes []graphstore.Index, local map[graphstore.Index]int32) {
	var edges []edge
	for v := range c.size() {
		for k, a := range s.Arcs(nodes[v]) {
			w, inside := local[a.To]
			if !inside || w <= v {
				continue
			}
			if c.isHalo(v) && c.isHalo(w) {
				continue
			}
			e := s.ArcEdge(nodes[v], k)
			edges = append(edges, edge{v, w, detail{e.Clearance, e.Factor}})
			if isExtra(e) {
				c.extras[[2]int32{v, w}] = e
			}
		}
	}
	c.setEdges(edges)
}

// isExtra reports whether an edge has more to it than a detail can hold.
func isExtra(e graphstore.Edge) bool { return e.IsLeg() || e.Cost != 0 }

// setEdges makes the arcs and the boundary of edges that are sorted by their ends. The extras must be set already.
func (c *content) setEdges(edges []edge) {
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
	// Now start holds the end of each row. Filling the rows from the back moves it to their beginning.
	for _, e := range slices.Backward(edges) {
		distance := graphstore.Distance(c.pos[e.a], c.pos[e.b])
		cost := max(1, distance) // Most edges are plain, and unpacking is faster for not building an Edge of each.
		if len(c.extras) > 0 || e.factor != graphstore.Usual {
			stored := c.extras[[2]int32{e.a, e.b}]
			stored.Factor = e.factor
			cost = stored.CostOver(distance)
		}
		c.prependArc(e.a, arc{e.b, cost}, e.detail)
		c.prependArc(e.b, arc{e.a, cost}, e.detail)
	}
	c.findBoundary()
}

func (c *content) prependArc(v int32, a arc, d detail) {
	c.start[v]--
	c.arcs[c.start[v]] = a
	if c.details != nil {
		c.details[c.start[v]] = d
	}
}

func (c *content) findBoundary() {
	for v := range c.size() {
		if c.isHalo(v) && c.isPlace(v) {
			for _, a := range c.row(v) {
				c.boundary = append(c.boundary, a.to)
			}
		}
	}
	slices.Sort(c.boundary)
	c.boundary = slices.Compact(c.boundary)
}

func (c *content) size() int32          { return int32(len(c.ids)) }
func (c *content) kind(v int32) *kind   { return &c.kinds[c.kindOf[v]] }
func (c *content) isHalo(v int32) bool  { return c.kind(v).halo }
func (c *content) isPlace(v int32) bool { return c.kind(v).layer == graphstore.Places }
func (c *content) row(v int32) []arc    { return c.arcs[c.start[v]:c.start[v+1]] }

// index returns the number of a node that the content has.
func (c *content) index(node id) int32 {
	v, _ := slices.BinarySearch(c.ids, node)
	return int32(v)
}

// node returns all that is stored about a node.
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
func (c *content) edge(v int32, k int) graphstore.Edge {
	w := c.row(v)[k].to
	var e graphstore.Edge
	if len(c.extras) > 0 {
		e = c.extras[[2]int32{min(v, w), max(v, w)}]
	}
	d := c.detail(v, k)
	e.A, e.B = c.ids[v], c.ids[w]
	e.Clearance = d.clearance
	e.Factor = d.factor
	return e
}

// sameGraph reports whether two contents agree in all that a matrix depends on.
func (c *content) sameGraph(other *content) bool {
	sameRole := func(a, b int32) bool { return c.kinds[a].halo == other.kinds[b].halo }
	return slices.Equal(c.arcs, other.arcs) &&
		slices.Equal(c.start, other.start) &&
		slices.Equal(c.boundary, other.boundary) &&
		slices.Equal(c.ids, other.ids) &&
		slices.Equal(c.details, other.details) &&
		slices.Equal(c.clearances, other.clearances) &&
		slices.EqualFunc(c.kindOf, other.kindOf, sameRole)
}

// bytes estimates the memory that the content holds.
func (c *content) bytes() int64 {
	const (
		nodeBytes   = 44
		arcBytes    = 9
		detailBytes = 4
		kindBytes   = 64
		extraBytes  = 96
	)
	bytes := nodeBytes*len(c.ids) + arcBytes*len(c.arcs) + detailBytes*len(c.details)
	for _, k := range c.kinds {
		bytes += kindBytes + len(k.name) + len(k.label)
	}
	for _, e := range c.extras {
		bytes += extraBytes + len(e.Way)
	}
	return int64(bytes)
}
