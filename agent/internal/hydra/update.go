package hydra

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Update returns the least update that brings the snapshot to the frame. It is
// empty for an unchanged frame.
//
// What the frame lacks is removed, and so are legs, once the places that they
// stand for are back. It does not touch learned factors. An edge with an end that is not in the
// frame is ignored. Of several parents, a node takes the one that a Builder
// would. After a restart, ids mean something else, so the update is one
// for an empty map.
func (d *Differ) Update() graphstore.Update {
	d.finish()
	return d.update
}

func (d *Differ) finish() {
	if d.finished {
		return
	}
	d.finished, d.restart = true, d.whyRestarted()
	d.replaceWhere(func(i graphstore.Index) bool {
		return d.restart != "" || d.layerOf(d.old.ID(i)) != d.old.Layer(i)
	})
	d.resolveEdges()
	for i := range d.old.All() {
		if d.seen.has(int(i)) {
			d.reviseSurvivor(i)
		} else if !d.old.At(i).IsMarker() && d.restart == "" {
			d.update.RemoveNodes = append(d.update.RemoveNodes, d.old.ID(i))
		}
	}
	// Slots depend on past updates, and the result must not.
	slices.Sort(d.update.RemoveNodes)
	slices.SortFunc(d.update.RemoveEdges, func(a, b [2]graphstore.ID) int { return slices.Compare(a[:], b[:]) })
	d.update.Nodes, d.update.Edges = d.nodes, d.edges
}

// layerOf returns a node's layer in the frame, or 0 if it is not there.
func (d *Differ) layerOf(id graphstore.ID) graphstore.Layer {
	if at, changed := d.nodeAt[id]; changed {
		return d.nodes[at].Layer
	}
	if i := d.old.Find(id); d.seen.has(int(i)) {
		return d.old.Layer(i)
	}
	return 0
}

// replaceWhere has some nodes of the frame removed and added anew, with the
// edges that go when they do. From here on, seen holds the nodes that survive.
func (d *Differ) replaceWhere(replace func(graphstore.Index) bool) {
	s := d.old
	replaced, some := newBitset(s.Slots()), false
	for i := range s.All() {
		if !d.seen.has(int(i)) || !replace(i) {
			continue
		}
		if _, changed := d.nodeAt[s.ID(i)]; !changed && !d.stale.has(int(i)) {
			d.putNode(s.At(i))
		}
		d.seen.remove(int(i))
		replaced.add(int(i))
		some = true
	}
	if !some {
		return
	}
	for i := range s.All() {
		goes := func(other graphstore.Index) bool { return replaced.has(int(i)) || replaced.has(int(other)) }
		if parent := s.Parent(i); d.keptParent.has(int(i)) && goes(parent) {
			d.edges = append(d.edges, graphstore.Edge{A: min(s.ID(i), s.ID(parent)), B: max(s.ID(i), s.ID(parent))})
		}
		for k, arc := range s.Arcs(i) {
			if goes(arc.To) && d.keptEdges.has(i, k) {
				d.edges = append(d.edges, graphstore.Edge{A: s.ID(i), B: s.ID(arc.To), Clearance: s.ArcEdge(i, k).Clearance})
			}
		}
	}
}

// resolveEdges keeps the edges within a layer and each node's best new parent.
// A node that is rewritten takes its parent with it; for any other, such as a
// place whose room was renumbered, an edge says all.
func (d *Differ) resolveEdges() {
	d.edges = slices.DeleteFunc(d.edges, func(e graphstore.Edge) bool { return d.layerOf(e.A) == 0 || d.layerOf(e.B) == 0 })
	within := 0
	for n, e := range d.edges {
		switch a, b := d.layerOf(e.A), d.layerOf(e.B); {
		case a == b:
			d.edges[n], d.edges[within] = d.edges[within], e
			within++
		case a > b:
			d.edges[n] = graphstore.Edge{A: e.B, B: e.A}
		}
	}
	upward := d.edges[within:]
	slices.SortFunc(upward, func(x, y graphstore.Edge) int {
		if x.A != y.A {
			return cmp.Compare(x.A, y.A)
		}
		return d.compareParents(x.B, y.B)
	})
	// An edge at a replaced node is listed twice if it changed too, and the frame's comes first.
	slices.SortStableFunc(d.edges[:within], compareEnds)
	d.edges = slices.CompactFunc(d.edges[:within], func(x, y graphstore.Edge) bool { return compareEnds(x, y) == 0 })
	for _, e := range slices.CompactFunc(upward, func(x, y graphstore.Edge) bool { return x.A == y.A }) {
		i := d.old.Find(e.A)
		if kept := d.survivingParent(i); kept != 0 && d.compareParents(kept, e.B) <= 0 {
			continue
		}
		if at, changed := d.nodeAt[e.A]; changed {
			d.nodes[at].Parent = e.B
		} else {
			d.edges = append(d.edges, graphstore.Edge{A: e.A, B: e.B})
			d.keptParent.add(int(i)) // the new parent displaces the old, which needs no removal
		}
	}
}

func compareEnds(x, y graphstore.Edge) int {
	return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B))
}

func (d *Differ) compareParents(a, b graphstore.ID) int {
	return cmp.Or(cmp.Compare(d.layerOf(a), d.layerOf(b)), cmp.Compare(a, b))
}

// survivingParent returns a node's old parent if the frame has it so too, or 0.
func (d *Differ) survivingParent(i graphstore.Index) graphstore.ID {
	if parent := d.old.Parent(i); d.keptParent.has(int(i)) && d.seen.has(int(i)) && d.seen.has(int(parent)) {
		return d.old.ID(parent)
	}
	return 0
}

// reviseSurvivor removes the parent and the edges that a node has lost.
func (d *Differ) reviseSurvivor(i graphstore.Index) {
	s, id := d.old, d.old.ID(i)
	remove := func(other graphstore.Index) {
		d.update.RemoveEdges = append(d.update.RemoveEdges, [2]graphstore.ID{id, s.ID(other)})
	}
	if at, changed := d.nodeAt[id]; changed {
		d.nodes[at].Parent = cmp.Or(d.nodes[at].Parent, d.survivingParent(i))
	} else if parent := s.Parent(i); d.seen.has(int(parent)) && !d.keptParent.has(int(i)) {
		remove(parent)
	}
	for k, arc := range s.Arcs(i) {
		if s.ID(arc.To) > id && d.seen.has(int(arc.To)) && !d.keptEdges.has(i, k) && (d.deferred == 0 || !s.ArcEdge(i, k).IsLeg()) {
			remove(arc.To)
		}
	}
}

const (
	// Hydra redraws the places around the robot all the time, so a young map
	// can lose most of them. Fewer lost places or torn edges prove nothing.
	leastEvidence = 20

	// A loop closure carries places far, but together with their neighbours.
	// An edge is torn if its length changes by more than this much, plus this share.
	tearMetres = 0.5
	tearShare  = 0.25
)

// Restarted reports whether the frame is of another map than the snapshot, and
// why it seems so: most places are gone, or their ids now name other spots.
// The caller should set the snapshot aside before it applies the update.
func (d *Differ) Restarted() (why string, restarted bool) {
	d.finish()
	return d.restart, d.restart != ""
}

func (d *Differ) whyRestarted() string {
	s := d.old
	var lost, edges, torn int
	for i := range s.All() {
		switch {
		case s.Layer(i) != graphstore.Places:
		case !d.seen.has(int(i)):
			lost++
		default:
			for _, arc := range s.Arcs(i) {
				if arc.To > i && d.seen.has(int(arc.To)) && !d.stale.has(int(i)) && !d.stale.has(int(arc.To)) {
					edges++
					if d.torn(i, arc.To) {
						torn++
					}
				}
			}
		}
	}
	switch places := s.Count(graphstore.Places); {
	case lost > 0 && lost == places, lost >= leastEvidence && 2*lost > places:
		return fmt.Sprintf("%d of the %d stored places are not in the frame", lost, places)
	case torn >= leastEvidence && 2*torn > edges:
		return fmt.Sprintf("the frame has the stored ids in other spots: %d of %d edges would be torn", torn, edges)
	}
	return ""
}

func (d *Differ) torn(a, b graphstore.Index) bool {
	if len(d.nodes) == 0 {
		return false
	}
	before := geom.Distance(d.old.Pos(a), d.old.Pos(b))
	after := geom.Distance(d.posInFrame(a), d.posInFrame(b))
	return math.Abs(after-before) > tearMetres+float64(tearShare*before)
}

func (d *Differ) posInFrame(i graphstore.Index) r3.Vec {
	if at, changed := d.nodeAt[d.old.ID(i)]; changed {
		return d.nodes[at].Pos
	}
	return d.old.Pos(i)
}
