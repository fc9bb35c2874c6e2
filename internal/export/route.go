package export

import (
	"iter"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/minheap"
	"github.com/cairn-robotics/cairn/mqtt"
)

// route is the cheapest way of one pair through a reply.
type route struct {
	source, target int    // positions in the query
	stops          []stop // none if the pair has no route
}

type stop struct {
	mqtt.Node
	cost     float64 // from the source
	join     bool    // it is reached over a join between robots
	previous *stop
}

// routes yields every pair, source by source.
func routes(r *mqtt.Reply) iter.Seq[route] {
	edges := make([][]mqtt.Edge, len(r.Nodes))
	for _, e := range r.Edges {
		if min(r.Nodes[e.A].Layer, r.Nodes[e.B].Layer) >= graphstore.Places {
			edges[e.A] = append(edges[e.A], e)
			edges[e.B] = append(edges[e.B], mqtt.Edge{B: e.A, Cost: e.Cost, Join: e.Join})
		}
	}
	return func(yield func(route) bool) {
		for s, source := range r.Sources {
			reached := reach(r.Nodes, edges, source)
			for t, target := range r.Targets {
				way := route{source: s, target: t}
				for at := reached[target]; at != nil; at = at.previous {
					way.stops = append(way.stops, *at)
				}
				if slices.Reverse(way.stops); !yield(way) {
					return
				}
			}
		}
	}
}

// reach is Dijkstra's algorithm.
func reach(nodes []mqtt.Node, edges [][]mqtt.Edge, source graphstore.ID) map[graphstore.ID]*stop {
	start := slices.IndexFunc(nodes, func(n mqtt.Node) bool { return n.ID == source })
	if start < 0 {
		return nil
	}
	reached := map[graphstore.ID]*stop{source: {Node: nodes[start]}}
	var queue minheap.Heap[int]
	for queue.Push(0, start); queue.Len() > 0; {
		_, i := queue.Pop()
		from := reached[nodes[i].ID]
		for _, e := range edges[i] {
			to := stop{nodes[e.B], from.cost + e.Cost, e.Join, from}
			if old := reached[to.ID]; old == nil || to.cost < old.cost {
				reached[to.ID] = &to
				queue.Push(math.Float64bits(to.cost), e.B)
			}
		}
	}
	return reached
}
