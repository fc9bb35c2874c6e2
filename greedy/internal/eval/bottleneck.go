package eval

import (
	"cmp"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
)

// tradeOff is the information bottleneck's own beta. It is high, so that the
// budget ends the search before the price of resolution does.
const tradeOff = 1000

// share is a node's part of the joint distribution of places and paths.
type share struct {
	joint []float64 // p(node, y): for each pair's shortest path, and last for none
	mass  float64   // p(node)
	value float64   // the Q of Q-tree search: what expanding the node can gain
}

// Bottleneck is the paper's adaptation of the Q-tree search of Larsson, Maity
// and Tsiotras. Places are equally likely, and what is relevant about a place
// is which shortest paths it lies on. From the top of the hierarchy, the node
// with the greatest Q is expanded until none gains or the budget is spent.
//
// The paper gives no more detail. Here a place on several paths is shared
// equally among them, an expanded node stays to join its children, and the last
// expansion adds the most informative children that fit. Nothing makes the
// result connected.
func (in *Instance) Bottleneck() *greedy.Map {
	shares, prior := in.shares()
	kept := map[graphstore.Index]bool{}
	for _, pair := range in.pairs {
		kept[pair.Source] = true
		kept[pair.Target] = true
	}
	var open []graphstore.Index // kept, and not yet expanded
	// reveal keeps as many of the nodes as the budget allows, the most informative first.
	reveal := func(nodes []graphstore.Index) {
		slices.SortStableFunc(nodes, func(a, b graphstore.Index) int {
			return cmp.Compare(shares[b].information(prior), shares[a].information(prior))
		})
		for _, i := range nodes {
			if len(kept) < in.request.MaxNodes {
				kept[i] = true
				open = append(open, i)
			}
		}
	}
	roots := slices.DeleteFunc(slices.Clone(in.nodes), func(i graphstore.Index) bool {
		return in.graph.Parent(i) != graphstore.None || !in.graph.Connected(i, in.pairs[0].Source)
	})
	reveal(roots)
	for len(open) > 0 {
		slices.SortStableFunc(open, func(a, b graphstore.Index) int {
			return cmp.Compare(shares[b].value, shares[a].value)
		})
		best := open[0]
		open = open[1:]
		if shares[best].value > 0 {
			reveal(slices.Clone(in.children[best]))
		}
	}
	return in.induced(func(i graphstore.Index) bool { return kept[i] })
}

// shares returns the share of each node, and that of the whole map.
func (in *Instance) shares() (shares []share, all share) {
	paths := map[graphstore.Index][]int{}
	for n, route := range in.routes {
		for _, i := range route.Nodes {
			paths[i] = append(paths[i], n)
		}
	}
	none := len(in.routes)
	shares = make([]share, len(in.arcs))
	all = share{joint: make([]float64, none+1)}
	for _, i := range in.nodes {
		c := &shares[i]
		c.joint = make([]float64, none+1)
		if in.children[i] == nil {
			on := paths[i]
			if on == nil {
				on = []int{none}
			}
			c.mass = 1 / float64(in.snapshot.Count(graphstore.Places))
			for _, y := range on {
				c.joint[y] = c.mass / float64(len(on))
			}
			all.add(*c)
		}
		for _, child := range in.children[i] {
			c.add(shares[child])
		}
		for _, child := range in.children[i] {
			part := shares[child]
			c.value += tradeOff*part.information(*c) + part.mass*math.Log(part.mass/c.mass) + part.value
		}
		c.value = max(0, c.value)
	}
	return shares, all
}

func (c *share) add(part share) {
	c.mass += part.mass
	for y, p := range part.joint {
		c.joint[y] += p
	}
}

// information returns what telling a share apart within a larger one says about
// the paths: its mass times the divergence of its distribution from the other's.
func (c share) information(whole share) (nats float64) {
	for y, p := range c.joint {
		if p > 0 {
			nats += p * math.Log(p/c.mass/(whole.joint[y]/whole.mass))
		}
	}
	return nats
}
