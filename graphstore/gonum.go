package graphstore

import (
	"math"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/iterator"
	"gonum.org/v1/gonum/graph/simple"
)

// To gonum a snapshot is the graph that can be driven: its nodes are the
// places, under int64(ID), and its weights are costs in metres.
var _ graph.WeightedUndirected = (*Snapshot)(nil)

func (s *Snapshot) place(id int64) Index {
	if i := s.Find(ID(id)); s.Layer(i) == Places {
		return i
	}
	return None
}

func (s *Snapshot) gonumNodes(places []Index) graph.Nodes {
	if len(places) == 0 {
		return graph.Empty
	}
	nodes := make([]graph.Node, len(places))
	for n, i := range places {
		nodes[n] = simple.Node(s.ID(i))
	}
	return iterator.NewOrderedNodes(nodes)
}

// Node implements graph.Graph over the places.
func (s *Snapshot) Node(id int64) graph.Node {
	if s.place(id) == None {
		return nil
	}
	return simple.Node(id)
}

// Nodes implements graph.Graph: it returns the places in order of id.
func (s *Snapshot) Nodes() graph.Nodes { return s.gonumNodes(s.InLayer(Places)) }

// From implements graph.Graph.
func (s *Snapshot) From(id int64) graph.Nodes {
	return s.gonumNodes(s.appendNeighbours(nil, s.place(id)))
}

// HasEdgeBetween implements graph.Graph.
func (s *Snapshot) HasEdgeBetween(x, y int64) bool { return s.WeightedEdge(x, y) != nil }

// Edge implements graph.Graph.
func (s *Snapshot) Edge(u, v int64) graph.Edge { return s.WeightedEdge(u, v) }

// EdgeBetween implements graph.Undirected.
func (s *Snapshot) EdgeBetween(x, y int64) graph.Edge { return s.WeightedEdge(x, y) }

// WeightedEdgeBetween implements graph.WeightedUndirected.
func (s *Snapshot) WeightedEdgeBetween(x, y int64) graph.WeightedEdge { return s.WeightedEdge(x, y) }

// WeightedEdge implements graph.Weighted.
func (s *Snapshot) WeightedEdge(u, v int64) graph.WeightedEdge {
	from := s.place(u)
	k, found := s.ArcTo(from, s.place(v))
	if !found {
		return nil
	}
	return simple.WeightedEdge{F: simple.Node(u), T: simple.Node(v), W: s.Arcs(from)[k].Cost.Metres()}
}

// Weight implements graph.Weighted: it is the cost in metres.
func (s *Snapshot) Weight(x, y int64) (float64, bool) {
	if x == y {
		return 0, true
	}
	if edge := s.WeightedEdge(x, y); edge != nil {
		return edge.Weight(), true
	}
	return math.Inf(1), false
}
