package grid

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

var building = graphstore.NewID('B', 0)

// differ gathers what a snapshot lacks of the revised graph.
type differ struct {
	s *graphstore.Snapshot
	u graphstore.Update
}

// node returns the stored node with an id, or a new one.
func (d *differ) node(id graphstore.ID, layer graphstore.Layer) graphstore.Node {
	n := d.s.At(d.s.Find(id))
	if n.ID != 0 && n.Layer != layer {
		d.u.RemoveNodes, n = append(d.u.RemoveNodes, id), graphstore.Node{}
	}
	n.ID, n.Layer = id, layer
	return n
}

func (d *differ) putNode(n graphstore.Node) {
	if n != d.s.At(d.s.Find(n.ID)) {
		d.u.Nodes = append(d.u.Nodes, n)
	}
}

// putEdges makes these the edges from a node to those with greater ids.
func (d *differ) putEdges(i graphstore.Index, edges []graphstore.Edge) {
	for old := range d.s.EdgesAbove(i) {
		if k := slices.IndexFunc(edges, func(e graphstore.Edge) bool { return e.B == old.B }); k < 0 {
			d.u.RemoveEdges = append(d.u.RemoveEdges, [2]graphstore.ID{old.A, old.B})
		} else if e := edges[k]; centimetres(e.Clearance) == centimetres(old.Clearance) && (e.Cost == old.Cost || e.Cost == 0) {
			edges = slices.Delete(edges, k, k+1)
		} else if e.Cost == 0 {
			edges[k].Cost = old.Cost // a person's, as for a door
		}
	}
	d.u.Edges = append(d.u.Edges, edges...)
}

// changes returns the update that makes s hold the roadmap and its rooms.
func (m *roadmap) changes(s *graphstore.Snapshot, rooms []*region, speed *Grid) graphstore.Update {
	d := differ{s: s}
	positions, parents := make([]r3.Vec, len(m.places)), make([]graphstore.ID, len(m.places))
	for n, p := range m.places {
		if positions[n] = s.Pos(p.stored); p.stored == graphstore.None || p.moved {
			positions[n] = m.position(p.point)
		}
	}
	m.putRooms(&d, rooms, positions)
	for _, r := range rooms {
		for _, n := range r.places {
			parents[n] = r.id
		}
	}
	var edges []graphstore.Edge
	cost := costsUnder(speed)
	for n, p := range m.places {
		if p.gone {
			if p.stored != graphstore.None {
				d.u.RemoveNodes = append(d.u.RemoveNodes, p.id)
			}
			continue
		}
		node := d.node(p.id, graphstore.Places)
		node.Pos, node.Parent, node.Clearance = positions[n], parents[n], 10*graphstore.Clearance(p.clearance)
		d.putNode(node)
		edges = edges[:0]
		for _, l := range p.links {
			if other := m.places[l.to].id; other > p.id {
				edges = append(edges, graphstore.Edge{A: p.id, B: other, Clearance: 10 * graphstore.Clearance(l.clearance), Cost: cost(positions[n], positions[l.to])})
			}
		}
		d.putEdges(p.stored, edges)
	}
	return d.u
}

// putRooms moves a room or the building only once it is well off, so that most changes leave them alone.
func (m *roadmap) putRooms(d *differ, rooms []*region, positions []r3.Vec) {
	const slackMetres = 1.5
	move := func(n graphstore.Node, to r3.Vec) {
		if n.Factor == 0 || geom.Distance(n.Pos, to) > slackMetres {
			n.Pos = to
		}
		d.putNode(n)
	}
	var sum r3.Vec
	kept := map[graphstore.ID]bool{}
	for _, r := range rooms {
		node, middle := d.node(r.id, graphstore.Rooms), positions[m.middle(r)]
		node.Parent, sum, kept[r.id], kept[building] = building, r3.Add(sum, middle), true, true
		move(node, middle)
		var edges []graphstore.Edge
		for other := range r.doors {
			if other.id > r.id {
				edges = append(edges, graphstore.Edge{A: r.id, B: other.id})
			}
		}
		slices.SortFunc(edges, func(a, b graphstore.Edge) int { return cmp.Compare(a.B, b.B) })
		d.putEdges(d.s.Find(r.id), edges)
	}
	if count := float64(len(rooms)); count > 0 {
		move(d.node(building, graphstore.Buildings), r3.Vec{X: math.Round(sum.X / count), Y: math.Round(sum.Y / count)})
	}
	for _, i := range slices.Concat(d.s.InLayer(graphstore.Rooms), d.s.InLayer(graphstore.Buildings)) {
		if !kept[d.s.ID(i)] {
			d.u.RemoveNodes = append(d.u.RemoveNodes, d.s.ID(i))
		}
	}
}

// costsUnder returns a function that gives a line's cost under a speed mask, or 0 if no limit touches it.
func costsUnder(mask *Grid) func(a, b r3.Vec) graphstore.Cost {
	if mask == nil {
		return func(_, _ r3.Vec) graphstore.Cost { return 0 }
	}
	const sampleMetres = 0.1
	at := mask.Sampler()
	return func(a, b r3.Vec) graphstore.Cost {
		metres := geom.Distance(a, b)
		samples, slowness := math.Ceil(metres/sampleMetres), 0.0
		for n := 0.5; n < samples; n++ {
			// To Nav2 a limit of 0, as under a wall that is drawn in the mask, is none.
			slowness += 100 / float64(100-max(0, at(geom.Between(a, b, n/samples)))%Occupied)
		}
		if slowness == samples {
			return 0
		}
		return graphstore.CostOf(metres * slowness / samples)
	}
}
