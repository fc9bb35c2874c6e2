package export

import (
	"cmp"
	"iter"

	"github.com/cairn-robotics/cairn/mqtt"
)

// route is the cheapest way of one pair through a reply.
type route struct {
	source, target int    // positions in the query
	stops          []stop // none if the pair has no route
}

type stop struct {
	mqtt.Node
	cost float64 // from the source
	join bool    // it is reached over a join between robots
}

// routes yields every pair, source by source.
func routes(r *mqtt.Reply) iter.Seq[route] {
	joins := map[[2]int]bool{}
	for _, e := range r.Edges {
		if e.Join {
			joins[[2]int{e.A, e.B}], joins[[2]int{e.B, e.A}] = true, true
		}
	}
	return func(yield func(route) bool) {
		for pair := range len(r.Sources) * len(r.Targets) {
			way := route{source: pair / len(r.Targets), target: pair % len(r.Targets)}
			nodes, costs := r.Route(way.source, way.target)
			for n, i := range nodes {
				way.stops = append(way.stops, stop{r.Nodes[i], costs[n], n > 0 && joins[[2]int{nodes[n-1], i}]})
			}
			if !yield(way) {
				return
			}
		}
	}
}

// nameOf returns what a node is called in the map that it came from.
func nameOf(n mqtt.Node) string { return cmp.Or(n.Origin, n.ID.String()) }
