package testenv

import (
	"cmp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// copyStride is the gap between the ids of a node's copies.
const copyStride = 1 << 20

// Campus returns joined copies of the office.
func Campus(t testing.TB, side int) *graphstore.Snapshot {
	return Joined(t, Map(t, "office.json"), side)
}

// Joined returns a square of copies of a map, with side copies in each row and column.
// Each is joined to its neighbours by one edge between their outermost places.
func Joined(t testing.TB, one *graphstore.Snapshot, side int) *graphstore.Snapshot {
	const gapMetres = 2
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
		shift := graphstore.ID(n * copyStride)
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
			must(b.AddEdge(graphstore.Edge{A: west + shift, B: east + shift - copyStride}))
		}
		if row > 0 {
			must(b.AddEdge(graphstore.Edge{A: south + shift, B: north + shift - graphstore.ID(side*copyStride)}))
		}
	}
	s, err := b.Build()
	must(err)
	return s
}

// Hall returns a square of places a metre apart, with side places in each row and column. Two walls reach into it,
// one from the south and one from the west, so that a robot which heads straight for a far corner drives into a pocket.
func Hall(t testing.TB, side int) *graphstore.Snapshot {
	isFree := func(x, y int) bool {
		southWall := x == side*3/4 && y < side*2/3
		westWall := y == side*3/4 && x < side*2/3
		return x < side && y < side && !southWall && !westWall
	}
	idAt := func(x, y int) graphstore.ID { return graphstore.NewID('p', uint64(y*side+x)) }
	var u graphstore.Update
	for n := range side * side {
		x, y := n%side, n/side
		if !isFree(x, y) {
			continue
		}
		pos := r3.Vec{X: float64(x), Y: float64(y)}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: idAt(x, y), Layer: graphstore.Places, Pos: pos})
		for _, next := range [][2]int{{x + 1, y}, {x, y + 1}} {
			if isFree(next[0], next[1]) {
				u.Edges = append(u.Edges, graphstore.Edge{A: idAt(x, y), B: idAt(next[0], next[1])})
			}
		}
		if isFree(x+1, y) && isFree(x, y+1) && isFree(x+1, y+1) {
			u.Edges = append(u.Edges,
				graphstore.Edge{A: idAt(x, y), B: idAt(x+1, y+1)},
				graphstore.Edge{A: idAt(x+1, y), B: idAt(x, y+1)})
		}
	}
	return Build(t, u)
}

// InCopy returns the id that a node has in the n-th copy of a Joined map.
func InCopy(id graphstore.ID, n int) graphstore.ID { return id + graphstore.ID(n*copyStride) }
