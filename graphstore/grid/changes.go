package grid

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// building is the id of the one building that holds all rooms.
var building = graphstore.NewID('B', 0)

// diff collects the update that turns a snapshot into the revised graph.
type diff struct {
	old       *graphstore.Snapshot
	dropCosts bool // the old edges have their costs from masks that no longer apply
	update    graphstore.Update
}

// node returns the old node with an id, or a new one. An old node of another layer is removed.
func (d *diff) node(id graphstore.ID, layer graphstore.Layer) graphstore.Node {
	n := d.old.At(d.old.Find(id))
	if n.ID != 0 && n.Layer != layer {
		d.update.RemoveNodes = append(d.update.RemoveNodes, id)
		n = graphstore.Node{}
	}
	n.ID = id
	n.Layer = layer
	return n
}

// putNode adds a node to the update, unless the snapshot has it just so.
func (d *diff) putNode(n graphstore.Node) {
	if n != d.old.At(d.old.Find(n.ID)) {
		d.update.Nodes = append(d.update.Nodes, n)
	}
}

// putNodeNear moves a room or the building only once it is far from where it
// should be, so that most changes leave it alone.
func (d *diff) putNodeNear(n graphstore.Node, pos r3.Vec) {
	const slackMetres = 1.5
	isNew := n.Factor == 0 // a snapshot gives every node a factor
	if isNew || geom.Distance(n.Pos, pos) > slackMetres {
		n.Pos = pos
	}
	d.putNode(n)
}

// putEdges makes these the edges from a node to those with greater ids. It overwrites the slice.
func (d *diff) putEdges(i graphstore.Index, edges []graphstore.Edge) {
	for old := range d.old.EdgesAbove(i) {
		k := slices.IndexFunc(edges, func(e graphstore.Edge) bool { return e.B == old.B })
		if k < 0 {
			if !way.InSkeleton(old) {
				d.update.RemoveEdges = append(d.update.RemoveEdges, [2]graphstore.ID{old.A, old.B})
			}
			continue
		}
		e := &edges[k]
		if e.Cost == 0 && !d.dropCosts {
			e.Cost = old.Cost // someone may have stated it, as for a door
		}
		if e.Cost == old.Cost && toCentimetres(e.Clearance) == toCentimetres(old.Clearance) {
			edges = slices.Delete(edges, k, k+1)
		}
	}
	d.update.Edges = append(d.update.Edges, edges...)
}

// changes returns the update that makes the snapshot of an empty diff hold the roadmap and its rooms.
func (m *roadmap) changes(d diff, rooms []*region, masks costMasks) graphstore.Update {
	positions := make([]r3.Vec, len(m.places))
	for n, p := range m.places {
		if p.index == graphstore.None || p.moved {
			positions[n] = m.position(p.point)
		} else {
			positions[n] = d.old.Pos(p.index)
		}
	}
	parents := make([]graphstore.ID, len(m.places))
	for n, p := range m.places {
		if p.endsLeg && !p.removed {
			parents[n] = d.old.At(p.index).Parent // A pruned room has no region, and stays as it is.
		}
	}
	for _, r := range rooms {
		for _, n := range r.places {
			parents[n] = r.id
		}
	}
	m.putRooms(&d, rooms, positions, parents)

	var edges []graphstore.Edge
	cost := masks.lineCosts()
	for n, p := range m.places {
		if p.removed {
			if p.index != graphstore.None {
				d.update.RemoveNodes = append(d.update.RemoveNodes, p.id)
			}
			continue
		}
		node := d.node(p.id, graphstore.Places)
		node.Pos = positions[n]
		node.Parent = parents[n]
		node.Clearance = fromCentimetres(p.clearance)
		d.putNode(node)

		edges = edges[:0]
		for _, a := range p.arcs {
			if other := m.places[a.to].id; other > p.id {
				edges = append(edges, graphstore.Edge{
					A: p.id, B: other,
					Clearance: fromCentimetres(a.clearance),
					Cost:      cost(positions[n], positions[a.to]),
				})
			}
		}
		d.putEdges(p.index, edges)
	}
	return d.update
}

// putRooms puts the rooms, the edges between them and the building, and removes those that are no
// place's parent.
func (m *roadmap) putRooms(d *diff, rooms []*region, positions []r3.Vec, parents []graphstore.ID) {
	var sum r3.Vec
	kept := map[graphstore.ID]bool{}
	for _, room := range parents {
		if room != 0 {
			kept[room], kept[building] = true, true
		}
	}
	for _, r := range rooms {
		middle := positions[m.centralPlace(r)]
		sum = r3.Add(sum, middle)
		node := d.node(r.id, graphstore.Rooms)
		node.Parent = building
		d.putNodeNear(node, middle)

		var edges []graphstore.Edge
		for other := range r.neighbours {
			if other.id > r.id {
				edges = append(edges, graphstore.Edge{A: r.id, B: other.id})
			}
		}
		slices.SortFunc(edges, func(a, b graphstore.Edge) int { return cmp.Compare(a.B, b.B) })
		d.putEdges(d.old.Find(r.id), edges)
	}
	if count := float64(len(rooms)); count > 0 {
		middle := r3.Vec{X: math.Round(sum.X / count), Y: math.Round(sum.Y / count)}
		d.putNodeNear(d.node(building, graphstore.Buildings), middle)
	}
	for _, i := range slices.Concat(d.old.InLayer(graphstore.Rooms), d.old.InLayer(graphstore.Buildings)) {
		if id := d.old.ID(i); !kept[id] {
			d.update.RemoveNodes = append(d.update.RemoveNodes, id)
		}
	}
}
