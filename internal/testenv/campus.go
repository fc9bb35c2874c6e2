package testenv

import (
	"cmp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// Campus returns side by side copies of the office, each joined to those east and north of it at their nearest places.
func Campus(t testing.TB, side int) *graphstore.Snapshot {
	const stride, gapMetres = 1 << 20, 2
	office, b := Map(t, "office.json"), graphstore.NewBuilder()
	size, connected := office.Bounds().Size(), sim.NewWorld(office).LargestComponent()
	furthest := func(x, y float64) graphstore.ID {
		along := func(i graphstore.Index) float64 { return x*office.Pos(i).X + y*office.Pos(i).Y }
		return office.ID(slices.MaxFunc(connected, func(a, b graphstore.Index) int { return cmp.Compare(along(a), along(b)) }))
	}
	east, west, north, south := furthest(1, 0), furthest(-1, 0), furthest(0, 1), furthest(0, -1)
	var err error
	for n := range side * side {
		shift := graphstore.ID(n * stride)
		for i := range office.All() {
			node := office.At(i)
			node.ID, node.Pos = node.ID+shift, r3.Add(node.Pos, r3.Vec{X: float64(n%side) * (size.X + gapMetres), Y: float64(n/side) * (size.Y + gapMetres)})
			if node.Parent != 0 {
				node.Parent += shift
			}
			err = cmp.Or(err, b.AddNode(node))
			for e := range office.EdgesAbove(i) {
				e.A, e.B = e.A+shift, e.B+shift
				err = cmp.Or(err, b.AddEdge(e))
			}
		}
		if n%side > 0 {
			err = cmp.Or(err, b.AddEdge(graphstore.Edge{A: west + shift, B: east + shift - stride}))
		}
		if n >= side {
			err = cmp.Or(err, b.AddEdge(graphstore.Edge{A: south + shift, B: north + shift - graphstore.ID(side*stride)}))
		}
	}
	s, buildErr := b.Build()
	if err = cmp.Or(err, buildErr); err != nil {
		t.Fatal(err)
	}
	return s
}
