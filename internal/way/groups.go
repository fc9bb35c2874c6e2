package way

import "github.com/cairn-robotics/cairn/graphstore"

// Groups is a union-find structure: it tells which places the edges so far have connected.
type Groups []graphstore.Index

// NewGroups returns so many slots, each in a group of its own.
func NewGroups(slots int) Groups {
	g := make(Groups, slots)
	for i := range g {
		g[i] = graphstore.Index(i)
	}
	return g
}

// Leader returns the place that stands for a place's group, until the next Join.
func (g Groups) Leader(i graphstore.Index) graphstore.Index {
	for g[i] != i {
		g[i] = g[g[i]]
		i = g[i]
	}
	return i
}

// Join puts two places in one group, and reports whether they were in two.
func (g Groups) Join(a, b graphstore.Index) bool {
	a, b = g.Leader(a), g.Leader(b)
	g[a] = b
	return a != b
}
