package pruned

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// pieces tells which nodes an update connects.
type pieces struct {
	numbers map[graphstore.ID]graphstore.Index
	groups  way.Groups
}

func newPieces(u graphstore.Update) pieces {
	// Each node and each end of an edge may bring a stand-in with it.
	return pieces{map[graphstore.ID]graphstore.Index{}, way.NewGroups(2*len(u.Nodes) + 4*len(u.Edges))}
}

func (p pieces) leader(node graphstore.ID) graphstore.Index {
	if _, known := p.numbers[node]; !known {
		p.numbers[node] = graphstore.Index(len(p.numbers))
	}
	return p.groups.Leader(p.numbers[node])
}

// join puts the piece of a into that of b, and reports whether they were two.
func (p pieces) join(a, b graphstore.ID) bool { return p.groups.Join(p.leader(a), p.leader(b)) }

// leadersOf returns the pieces that have a node which a function accepts.
func (p pieces) leadersOf(accepts func(graphstore.ID) bool) map[graphstore.Index]bool {
	leaders := map[graphstore.Index]bool{}
	for node, number := range p.numbers {
		if leader := p.groups.Leader(number); !leaders[leader] && accepts(node) {
			leaders[leader] = true
		}
	}
	return leaders
}
