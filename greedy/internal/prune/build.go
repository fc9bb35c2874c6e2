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
	// linkChunk is how many links are allocated at a time. A growing slice would briefly need twice the memory.
	linkChunk = 1 << 12

	// legBytes is what Snapshot.Bytes charges for a leg beside its Way.
	legBytes = 96
)

// errOverCeiling says that the places chosen cannot be joined in the bytes allowed.
var errOverCeiling = errors.New("the pruned map is over its size")

// joiner builds the new map from the kept places. A Builder cannot be searched, so the joiner also holds those
// places as a small graph of its own. That graph's nodes are numbered from 1, and its arcs are called links.
type joiner struct {
	*pruner
	builder *graphstore.Builder
	err     error // the first that occurred; once it is set, steps do nothing

	number     []graphstore.Index // by slot of the old map: a kept place's position in nodes
	nodes      []keptNode
	links      []*[linkChunk]keptArc
	linkCount  int32       // two for each edge
	keptSearch *way.Search // over nodes and links
	uncarried  int64       // the bytes of the remnants that no edge carries yet

	driver receiver.Robot
	path   []graphstore.Index // scratch
	hops   []way.Hop          // of the leg that legAlong returned last
}

// keptNode is a kept place in the joiner's graph.
type keptNode struct {
	remnants way.Remnants
	carrier  graphstore.Index // the far end of the edge that carries its remnants, or None
	last     int32            // its latest link, counted from 1
}

// keptArc is a link.
type keptArc struct {
	graphstore.Arc
	next int32 // the link that was added to the same node before, or 0
}

func newJoiner(p *pruner) *joiner {
	j := &joiner{
		pruner:     p,
		builder:    graphstore.NewBuilder(),
		number:     make([]graphstore.Index, p.s.Slots()),
		nodes:      make([]keptNode, 1, p.kept+1),
		keptSearch: way.NewSearch(p.kept + 1),
	}
	for _, i := range p.places {
		if p.is(i, markKept) {
			j.number[i] = graphstore.Index(len(j.nodes))
			j.nodes = append(j.nodes, keptNode{})
		}
	}
	j.driver.Enter(p.s, [receiver.Ranges]float64{receiver.UsualRange})
	j.spreadFromKept()
	j.gatherRemnants()
	for _, n := range j.nodes {
		j.uncarried += n.uncarried()
	}
	return j
}

// uncarried returns the bytes that the node's remnants will add to the map, or 0 if an edge carries them already.
func (n keptNode) uncarried() int64 {
	if n.remnants == "" || n.carrier != graphstore.None {
		return 0
	}
	// A plain edge that gets a Way is charged as a leg, and no longer as two arcs.
	return int64(len(n.remnants)) + legBytes - 2*arcBytes
}

// bytesLeft returns the bytes left under the ceiling.
func (j *joiner) bytesLeft() int64 {
	built := j.builder.Bytes() + j.uncarried
	asLegs := int64(j.linkCount/2) * legBytes // bounds the links' own memory too
	return j.ceiling - max(built, asLegs)
}

// note records an error, unless there is one already.
func (j *joiner) note(err error) {
	if j.err == nil {
		j.err = err
	}
}

// canContinue notes an ended context or a map over its ceiling as an error, and reports whether there is no error.
func (j *joiner) canContinue() bool {
	j.note(j.ctx.Err())
	if j.bytesLeft() < 0 {
		j.note(errOverCeiling)
	}
	return j.err == nil
}

// stays reports whether a node of any layer goes into the new map.
func (j *joiner) stays(i graphstore.Index) bool {
	if j.is(i, markKept) {
		return true
	}
	return i != graphstore.None && !j.isPlace(i) && !j.is(i, markForgotten)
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
			if j.canContinue() {
				n := j.s.At(i)
				n.Parent = j.s.ID(j.parentOf(i))
				j.note(j.builder.AddNode(n))
			}
		}
		j.eachOldEdge(nodes, func(from graphstore.Index, arc graphstore.Arc, e graphstore.Edge) {
			if layer != graphstore.Places {
				j.note(j.builder.AddEdge(e))
				return
			}
			if chain := way.Split(e).Chain; chain != "" {
				j.addLeg(from, arc, e, chain)
				return
			}
			j.note(j.builder.AddEdge(way.Parts{}.Into(e))) // without the remnants of an earlier pruning
			j.addLinks(from, arc)
		})
	}
}

// eachOldEdge visits once each edge of the old map whose ends both stay.
func (j *joiner) eachOldEdge(nodes []graphstore.Index, visit func(graphstore.Index, graphstore.Arc, graphstore.Edge)) {
	for _, i := range nodes {
		for k, arc := range j.s.Arcs(i) {
			bothStay := j.stays(i) && j.stays(arc.To)
			if bothStay && j.s.ID(i) < j.s.ID(arc.To) && j.canContinue() {
				visit(i, arc, j.s.ArcEdge(i, k))
			}
		}
	}
}

// parentOf returns a node's parent in the new map. An object moves to the owner of its place.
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

// carry stores an edge, with the remnants of each end that has no other edge to carry them.
func (j *joiner) carry(from, to graphstore.Index, e graphstore.Edge, chain string) {
	a, b := &j.nodes[j.number[from]], &j.nodes[j.number[to]]
	j.uncarried -= a.uncarried() + b.uncarried()
	a.carrier = cmp.Or(a.carrier, to)
	b.carrier = cmp.Or(b.carrier, from)
	parts := way.Parts{Chain: chain}
	if a.carrier == to {
		parts.OfA = a.remnants
	}
	if b.carrier == from {
		parts.OfB = b.remnants
	}
	e = parts.Into(e)
	// From here on the remnants share the Way's memory, so that they are not held twice.
	parts = way.Split(e)
	a.remnants = cmp.Or(parts.OfA, a.remnants)
	b.remnants = cmp.Or(parts.OfB, b.remnants)
	j.note(j.builder.AddEdge(e))
}

// carryOtherRemnants gives the remnants of places without a leg to one of the mapper's edges.
func (j *joiner) carryOtherRemnants() {
	j.eachOldEdge(j.places, func(from graphstore.Index, arc graphstore.Arc, e graphstore.Edge) {
		a, b := j.nodes[j.number[from]], j.nodes[j.number[arc.To]]
		if a.uncarried()+b.uncarried() > 0 {
			j.carry(from, arc.To, e, "")
		}
	})
}

// addLinks adds an edge to the joiner's graph, in both directions.
func (j *joiner) addLinks(from graphstore.Index, arc graphstore.Arc) {
	a, b := j.number[from], j.number[arc.To]
	for range 2 {
		if j.linkCount%linkChunk == 0 {
			j.links = append(j.links, new([linkChunk]keptArc))
		}
		j.linkCount++
		*j.link(j.linkCount) = keptArc{graphstore.Arc{To: b, Cost: arc.Cost}, j.nodes[a].last}
		j.nodes[a].last = j.linkCount
		a, b = b, a
	}
}

// link returns the link with a number, counted from 1.
func (j *joiner) link(k int32) *keptArc { return &j.links[(k-1)/linkChunk][(k-1)%linkChunk] }

func (j *joiner) relaxLinks(n graphstore.Index) {
	for k := j.nodes[n].last; k != 0; k = j.link(k).next {
		j.keptSearch.Relax(n, j.link(k).Arc)
	}
}

// estimateStretch returns how many times as long the trips from a few places to all others have become.
// A trip on an island that was forgotten counts as lostStretch times as long.
func (j *joiner) estimateStretch() float64 {
	const sources, lostStretch = 4, 10
	j.spreadFromKept()
	var approach uint64 // the mean cost from a place to its owner
	for _, i := range j.search.Settled() {
		approach += uint64(j.search.Cost(i))
	}
	approach /= uint64(max(1, len(j.search.Settled())))
	var before, after float64
	for n := range min(sources, len(j.places)) {
		source := j.places[middleOfShare(n, sources, len(j.places))]
		kept := j.owner[source] != graphstore.None
		if kept {
			source = j.owner[source]
			j.keptSearch.Restart(j.number[source])
			for i := j.keptSearch.Next(); i != graphstore.None; i = j.keptSearch.Next() {
				j.relaxLinks(i)
			}
		}
		j.search.Restart(source)
		j.search.Spread(j.s, way.Far)
		for _, i := range j.search.Settled() {
			before += float64(j.search.Cost(i))
			if kept {
				betweenOwners := j.keptSearch.Cost(j.number[j.owner[i]])
				after += float64(uint64(betweenOwners) + 2*approach)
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
