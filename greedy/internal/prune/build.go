package prune

import (
	"cmp"
	"errors"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	linkChunk = 1 << 12

	// legBytes is what Snapshot.Bytes charges for a leg beside its Way.
	legBytes = 96
)

// errOverCeiling says that the places chosen cannot be joined in the bytes allowed.
var errOverCeiling = errors.New("the pruned map is over its size")

// joiner builds the new map. Beside the Builder, which cannot be searched, it
// keeps the same places in a light graph whose nodes are numbered from 1.
type joiner struct {
	*pruner
	builder *graphstore.Builder
	err     error // the first; once it is set, steps do nothing

	number    []graphstore.Index // by slot
	nodes     []lightNode
	links     []*[linkChunk]lightArc
	linkCount int32
	light     *way.Search
	uncarried int64 // the bytes that remnants will add

	driver receiver.Robot
	path   []graphstore.Index
	hops   []way.Hop
}

type lightNode struct {
	remnants way.Remnants
	carrier  graphstore.Index // the far end of the edge that carries them
	last     int32            // its latest link, counted from 1
}

type lightArc struct {
	graphstore.Arc
	next int32
}

func newJoiner(p *pruner) *joiner {
	j := &joiner{
		pruner: p, builder: graphstore.NewBuilder(), number: make([]graphstore.Index, p.s.Slots()),
		nodes: make([]lightNode, 1, p.kept+1), light: way.NewSearch(p.kept + 1),
	}
	for _, i := range p.places {
		if p.is(i, markKept) {
			j.number[i], j.nodes = graphstore.Index(len(j.nodes)), append(j.nodes, lightNode{})
		}
	}
	j.driver.Enter(p.s, [receiver.Eyes]float64{receiver.UsualSight})
	j.spreadFromKept()
	j.gatherRemnants()
	for _, n := range j.nodes {
		j.uncarried += n.uncarried()
	}
	return j
}

func (n lightNode) uncarried() int64 {
	if n.remnants == "" || n.carrier != graphstore.None {
		return 0
	}
	return int64(len(n.remnants)) + legBytes - 2*arcBytes
}

// room returns the bytes left under the ceiling.
func (j *joiner) room() int64 {
	return j.ceiling - max(j.builder.Bytes()+j.uncarried, int64(j.linkCount/2)*legBytes)
}

func (j *joiner) note(err error) { j.err = cmp.Or(j.err, err) }

// going reports whether to go on.
func (j *joiner) going() bool {
	if j.note(j.ctx.Err()); j.room() < 0 {
		j.note(errOverCeiling)
	}
	return j.err == nil
}

func (j *joiner) stays(i graphstore.Index) bool {
	return j.is(i, markKept) || i != graphstore.None && !j.isPlace(i) && !j.is(i, markForgotten)
}

// copyKept copies the nodes that stay, parents first, and the edges among them.
func (j *joiner) copyKept() {
	j.builder.SetRevision(j.s.Revision() + 1)
	j.note(j.builder.SetPace(j.s.Pace()))
	for layer := graphstore.MaxLayer; layer >= graphstore.Objects; layer-- {
		if j.s.Count(layer) == 0 {
			continue
		}
		nodes := slices.DeleteFunc(j.s.InLayer(layer), func(i graphstore.Index) bool { return !j.stays(i) })
		for _, i := range nodes {
			if n := j.s.At(i); j.going() {
				n.Parent = j.s.ID(j.parentOf(i))
				j.note(j.builder.AddNode(n))
			}
		}
		j.eachOldEdge(nodes, func(from graphstore.Index, arc graphstore.Arc, e graphstore.Edge) {
			if layer != graphstore.Places {
				j.note(j.builder.AddEdge(e))
			} else if chain := way.Split(e).Chain; chain != "" {
				j.addLeg(from, arc, e, chain)
			} else {
				j.note(j.builder.AddEdge(way.Parts{}.Into(e)))
				j.addLinks(from, arc)
			}
		})
	}
}

// eachOldEdge visits each edge of the old map between nodes that stay.
func (j *joiner) eachOldEdge(nodes []graphstore.Index, visit func(graphstore.Index, graphstore.Arc, graphstore.Edge)) {
	for _, i := range nodes {
		for k, arc := range j.s.Arcs(i) {
			if j.stays(i) && j.stays(arc.To) && j.s.ID(i) < j.s.ID(arc.To) && j.going() {
				visit(i, arc, j.s.ArcEdge(i, k))
			}
		}
	}
}

func (j *joiner) parentOf(i graphstore.Index) graphstore.Index {
	parent := j.s.Parent(i)
	switch {
	case j.isPlace(parent):
		return j.owner[parent]
	case j.stays(parent):
		return parent
	}
	return graphstore.None
}

// addLeg stores a leg, in place of any edge between its ends.
func (j *joiner) addLeg(from graphstore.Index, arc graphstore.Arc, e graphstore.Edge, chain string) {
	j.carry(from, arc.To, e, chain)
	j.addLinks(from, arc)
}

// carry stores an edge with the remnants of each end that has no other to carry them.
func (j *joiner) carry(from, to graphstore.Index, e graphstore.Edge, chain string) {
	a, b := &j.nodes[j.number[from]], &j.nodes[j.number[to]]
	j.uncarried -= a.uncarried() + b.uncarried()
	a.carrier, b.carrier = cmp.Or(a.carrier, to), cmp.Or(b.carrier, from)
	parts := way.Parts{Chain: chain}
	if a.carrier == to {
		parts.OfA = a.remnants
	}
	if b.carrier == from {
		parts.OfB = b.remnants
	}
	e = parts.Into(e)
	parts = way.Split(e) // from here on they share the Way's memory
	a.remnants, b.remnants = cmp.Or(parts.OfA, a.remnants), cmp.Or(parts.OfB, b.remnants)
	j.note(j.builder.AddEdge(e))
}

// carryTheRest gives the remnants of places without a leg to one of the mapper's edges.
func (j *joiner) carryTheRest() {
	j.eachOldEdge(j.places, func(from graphstore.Index, arc graphstore.Arc, e graphstore.Edge) {
		if j.nodes[j.number[from]].uncarried()+j.nodes[j.number[arc.To]].uncarried() > 0 {
			j.carry(from, arc.To, e, "")
		}
	})
}

func (j *joiner) addLinks(from graphstore.Index, arc graphstore.Arc) {
	a, b := j.number[from], j.number[arc.To]
	for range 2 {
		if j.linkCount%linkChunk == 0 {
			j.links = append(j.links, new([linkChunk]lightArc))
		}
		j.linkCount++
		*j.link(j.linkCount) = lightArc{graphstore.Arc{To: b, Cost: arc.Cost}, j.nodes[a].last}
		j.nodes[a].last = j.linkCount
		a, b = b, a
	}
}

func (j *joiner) link(k int32) *lightArc { return &j.links[(k-1)/linkChunk][(k-1)%linkChunk] }

func (j *joiner) relaxLinks(n graphstore.Index) {
	for k := j.nodes[n].last; k != 0; k = j.link(k).next {
		j.light.Relax(n, j.link(k).Arc)
	}
}

// estimateStretch compares the trips from a few places to all others, before and after.
// One on an island that went counts as lostStretch times as long.
func (j *joiner) estimateStretch() float64 {
	const sources, lostStretch = 4, 10
	j.spreadFromKept()
	var approach uint64
	for _, i := range j.search.Settled() {
		approach += uint64(j.search.Cost(i))
	}
	approach /= uint64(max(1, len(j.search.Settled())))
	var before, after float64
	for n := range min(sources, len(j.places)) {
		source := j.places[int64(2*n+1)*int64(len(j.places))/(2*sources)]
		kept := j.owner[source] != graphstore.None
		if kept {
			source = j.owner[source]
			j.light.Restart(j.number[source])
			for i := j.light.Next(); i != graphstore.None; i = j.light.Next() {
				j.relaxLinks(i)
			}
		}
		j.search.Restart(source)
		j.search.Spread(j.s, way.Far)
		for _, i := range j.search.Settled() {
			if before += float64(j.search.Cost(i)); kept {
				after += float64(uint64(j.light.Cost(j.number[j.owner[i]])) + 2*approach)
			} else {
				after += float64(lostStretch * uint64(j.search.Cost(i)))
			}
		}
	}
	if before == 0 {
		return 1
	}
	return max(1, after/before)
}
