package cells

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
	"github.com/cairn-robotics/cairn/internal/way"
)

// GroundPlaceBytes is the memory for each place that a Ground has room for, with its user's arrays.
const GroundPlaceBytes = 48

// Ground is the way.Ground of a paged map. It numbers places as they are met, and unpacks a cell only when the edges
// of one of its places are asked for. It has only the edges that the robot fits along.
//
// It is not safe for concurrent use, and the caller must check Err when it is done.
type Ground struct {
	locator
	routes *snapshot
	radius graphstore.Clearance
	slots  int

	conditions *Conditions
	rankedLegs map[[2]id]way.RankedLeg // those edges of the routes that are legs of crossings
	within     *level2View             // if set, the edges that leave it lead back to their own place

	places    []groundPlace // by index
	cells     map[int]*groundCell
	heldBytes int64 // of the contents in cells

	arcs       []graphstore.Arc
	queue      search.Queue[graphstore.Index]
	labelled   []graphstore.Index                      // the places whose label Between must clear
	leastCosts map[[2]graphstore.Index]graphstore.Cost // what failed searches have shown, since callers repeat them

	exhausted bool
	err       error
}

// groundCell is a cell that a Ground has met.
type groundCell struct {
	number  int
	indices []graphstore.Index // by node; None until it is first needed
	content *content           // nil if it was let go
}

// groundPlace is a member of a cell. For a place of the routes, the cell is nil until it is first needed.
type groundPlace struct {
	cell  *groundCell
	v     int32
	label graphstore.Cost // in Between, one more than the least cost found; 0 if none was
}

// newGround returns the ground around a submap, with room for so many more places.
func (m *Map) newGround(routes *snapshot, radius graphstore.Clearance, room int) *Ground {
	return &Ground{
		locator:    locator{m: m},
		routes:     routes,
		radius:     radius,
		slots:      routes.Slots() + min(room, m.places),
		places:     make([]groundPlace, routes.Slots()),
		cells:      map[int]*groundCell{},
		leastCosts: map[[2]graphstore.Index]graphstore.Cost{},
	}
}

// Err returns the first error in reading a cell.
func (g *Ground) Err() error { return g.err }

// Exhausted reports whether some edges were left out, for want of room or after an error.
func (g *Ground) Exhausted() bool { return g.exhausted }

// Slots returns the length of an array that every index fits.
func (g *Ground) Slots() int { return g.slots }

// Count returns the number of nodes in a layer of the whole map.
func (g *Ground) Count(layer graphstore.Layer) int { return g.m.Count(layer) }

// RankedLeg returns the leg of a crossing, if an edge of the routes is one.
func (g *Ground) RankedLeg(from, to graphstore.Index) (leg way.RankedLeg, found bool) {
	a, b := g.routes.ID(from), g.routes.ID(to)
	leg, found = g.rankedLegs[EdgeKey(a, b)]
	if a > b {
		leg = leg.Reversed()
	}
	return leg, found
}

// Misleads is Conditions.Misleads.
func (g *Ground) Misleads(from, to r3.Vec, wayCost graphstore.Cost) bool {
	return g.conditions.Misleads(from, to, uint64(wayCost))
}

func (g *Ground) onRoutes(i graphstore.Index) bool { return int(i) < g.routes.Slots() }

// At returns a place.
func (g *Ground) At(i graphstore.Index) graphstore.Node {
	if g.onRoutes(i) {
		return g.routes.At(i)
	}
	if c, v := g.resolve(i); c != nil {
		return c.node(v)
	}
	return graphstore.Node{}
}

// ID returns a place's id.
func (g *Ground) ID(i graphstore.Index) graphstore.ID { return g.At(i).ID }

// Pos returns a place's position.
func (g *Ground) Pos(i graphstore.Index) r3.Vec {
	if g.onRoutes(i) {
		return g.routes.Pos(i)
	}
	if c, v := g.resolve(i); c != nil {
		return c.pos[v]
	}
	return r3.Vec{}
}

// Arcs returns the edges of a place, in order of id. One that the ground has no room for leads back to the place.
// The next call reuses the slice.
func (g *Ground) Arcs(i graphstore.Index) []graphstore.Arc {
	g.arcs = g.appendArcs(g.arcs[:0], i)
	return g.arcs
}

func (g *Ground) appendArcs(arcs []graphstore.Arc, i graphstore.Index) []graphstore.Arc {
	c, v := g.resolve(i)
	if c == nil {
		return arcs
	}
	cell := g.places[i].cell
	for k, a := range c.row(v) {
		if !c.fits(g.radius, v, k) {
			continue
		}
		to := cell.indices[a.to]
		if to == graphstore.None {
			to = cmp.Or(g.indexOf(cell, c, a.to), i)
		}
		arcs = append(arcs, graphstore.Arc{To: to, Cost: a.cost})
	}
	return arcs
}

// ArcEdge returns all that is stored about Arcs(i)[k].
func (g *Ground) ArcEdge(i graphstore.Index, k int) graphstore.Edge {
	if c, v := g.resolve(i); c != nil {
		return c.edge(v, c.nthFitting(g.radius, v, k))
	}
	return graphstore.Edge{}
}

// ArcLength returns the length of Arcs(i)[k], whatever it costs.
func (g *Ground) ArcLength(i graphstore.Index, k int) graphstore.Cost {
	c, v := g.resolve(i)
	if c == nil {
		return 0
	}
	k = c.nthFitting(g.radius, v, k)
	a := c.row(v)[k]
	if len(c.extras) == 0 && c.detail(v, k).factor == graphstore.Usual {
		return a.cost
	}
	plain := graphstore.Edge{Factor: graphstore.Usual}
	if g.m.cells[g.places[i].cell.number].hasDetours {
		plain.Detour = c.edge(v, k).Detour
	}
	return plain.CostOver(graphstore.Distance(c.pos[v], c.pos[a.to]))
}

// nthFitting returns the position in row(v) of the n-th arc that a robot of a radius may take.
func (c *content) nthFitting(radius graphstore.Clearance, v int32, n int) int {
	for k := 0; radius > 0 && k <= n; k++ {
		if !c.fits(radius, v, k) {
			n++
		}
	}
	return n
}

// resolve returns the content that a place is a member of, or nil if that cannot be read.
func (g *Ground) resolve(i graphstore.Index) (*content, int32) {
	if g.places[i].cell == nil {
		place := g.routes.ID(i)
		g.indexOfMember(g.locate(place), place)
	}
	p := g.places[i]
	if p.cell == nil {
		return nil, 0
	}
	return g.contentOf(p.cell), p.v
}

// contentOf returns a cell's content, or nil if it cannot be read. The ground holds on to those that it used last,
// since the map's cache may be tiny.
func (g *Ground) contentOf(cell *groundCell) *content {
	if cell.content != nil || g.err != nil {
		return cell.content
	}
	c, err := g.m.open(g.m.cells[cell.number])
	if err != nil {
		g.err = err
		g.exhausted = true
		return nil
	}
	if g.heldBytes > g.m.CacheBytes/searchCacheShare {
		for _, other := range g.cells {
			other.content = nil
		}
		g.heldBytes = 0
	}
	g.heldBytes += c.bytes()
	cell.content = c
	return c
}

// indexOf returns the index of a member or a halo node of a cell, or None if it can have none.
func (g *Ground) indexOf(cell *groundCell, c *content, v int32) graphstore.Index {
	if i := cell.indices[v]; i != graphstore.None {
		return i
	}
	if c.isHalo(v) {
		beyond := g.m.haloNode(g.m.cells[cell.number], c.ids[v])
		if g.within != nil && (beyond.cell == noCell || g.m.partition().viewOf(beyond) != g.within) {
			return graphstore.None
		}
		cell.indices[v] = g.indexOfMember(beyond.cell, c.ids[v])
		return cell.indices[v]
	}
	i := g.routes.Find(c.ids[v])
	if i == graphstore.None {
		if len(g.places) == g.slots {
			g.exhausted = true
			return graphstore.None
		}
		i = graphstore.Index(len(g.places))
		if len(g.places) == cap(g.places) { // Append alone would grow it in many small steps.
			g.places = slices.Grow(g.places, min(len(g.places), g.slots-len(g.places)))
		}
		g.places = append(g.places, groundPlace{})
	}
	g.places[i].cell = cell
	g.places[i].v = v
	cell.indices[v] = i
	return i
}

// indexOfMember is indexOf for a place of the cell with a number, which may be noCell.
func (g *Ground) indexOfMember(number int, place id) graphstore.Index {
	if number == noCell {
		return graphstore.None
	}
	cell := g.cells[number]
	if cell == nil {
		cell = &groundCell{number: number, indices: make([]graphstore.Index, g.m.cells[number].slots)}
		g.cells[number] = cell
	}
	c := g.contentOf(cell)
	if c == nil {
		return graphstore.None
	}
	return g.indexOf(cell, c, c.index(place))
}
