package testenv

import (
	"cmp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// Campus returns joined copies of the office.
func Campus(t testing.TB, side int) *graphstore.Snapshot {
	return Joined(t, Map(t, "office.json"), side)
}

// Joined returns a square of copies of a map, with side copies in each row and column.
// Each is joined to its neighbours by one edge between their outermost places.
func Joined(t testing.TB, one *graphstore.Snapshot, side int) *graphstore.Snapshot {
	const (
		stride    = 1 << 20 // between the ids of a node's copies
		gapMetres = 2
	)
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	size := one.Bounds().Size()
	connected := sim.NewWorld(one).LargestComponent()
	furthest := func(x, y float64) graphstore.ID {
		along := func(i graphstore.Index) float64 { return x*one.Pos(i).X + y*one.Pos(i).Y }
		compare := func(a, b graphstore.Index) int { return cmp.Compare(along(a), along(b)) }
		return one.ID(slices.MaxFunc(connected, compare))
	}
	east, west := furthest(1, 0), furthest(-1, 0)
	north, south := furthest(0, 1), furthest(0, -1)

	b := graphstore.NewBuilder()
	for n := range side * side {
		column, row := n%side, n/side
		shift := graphstore.ID(n * stride)
		offset := r3.Vec{X: float64(column) * (size.X + gapMetres), Y: float64(row) * (size.Y + gapMetres)}
		for i := range one.All() {
			node := one.At(i)
			node.ID += shift
			node.Pos = r3.Add(node.Pos, offset)
			if node.Parent != 0 {
				node.Parent += shift
			}
			must(b.AddNode(node))
			for e := range one.EdgesAbove(i) {
				e.A += shift
				e.B += shift
				must(b.AddEdge(e))
			}
		}
		if column > 0 {
			must(b.AddEdge(graphstore.Edge{A: west + shift, B: east + shift - stride}))
		}
		if row > 0 {
			must(b.AddEdge(graphstore.Edge{A: south + shift, B: north + shift - graphstore.ID(side*stride)}))
		}
	}
	s, err := b.Build()
	must(err)
	return s
}
