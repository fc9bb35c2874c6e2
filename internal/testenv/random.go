package testenv

import (
	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
)

// DrawMap returns the update that makes a map of up to a number of places, with
// all that real ones have wrong: several components, places without a room, rooms
// that are empty or in pieces, parents that skip a layer, and learned factors.
// Positions lie on a coarse grid, so that equal costs are common.
func DrawMap(t *rapid.T, mostPlaces int) graphstore.Update {
	var u graphstore.Update
	var above []graphstore.ID
	top := graphstore.Layer(rapid.IntRange(3, 7).Draw(t, "top"))
	for layer := top; layer >= graphstore.Places; layer-- {
		count := rapid.IntRange(0, 10-int(layer)).Draw(t, "nodes")
		if layer == graphstore.Places {
			count = rapid.IntRange(2, mostPlaces).Draw(t, "places")
		}
		ids := make([]graphstore.ID, count)
		for n := range ids {
			ids[n] = graphstore.NewID("pRBCD"[layer-graphstore.Places], uint64(n))
			node := graphstore.Node{ID: ids[n], Layer: layer, Pos: Position(t), Factor: Factor(t)}
			if pick := rapid.IntRange(0, len(above)).Draw(t, "parent"); pick < len(above) {
				node.Parent = above[pick]
			}
			u.Nodes = append(u.Nodes, node)
		}
		u.Edges = append(u.Edges, edges(t, ids)...)
		above = append(ids, above[:min(1, len(above))]...)
	}
	return u
}

// edges joins most nodes to one shortly before, which makes long ways, and some at random.
func edges(t *rapid.T, ids []graphstore.ID) (edges []graphstore.Edge) {
	for n := 1; n < len(ids); n++ {
		back := 1 + rapid.IntRange(0, 2).Draw(t, "back")
		joined := rapid.IntRange(0, 15).Draw(t, "gap") < 15
		if joined {
			edges = append(edges, graphstore.Edge{A: ids[n], B: ids[max(0, n-back)], Factor: Factor(t)})
		}
		if other := rapid.IntRange(0, 3*n).Draw(t, "other"); other > 2*n {
			edges = append(edges, graphstore.Edge{A: ids[n], B: ids[other-2*n-1], Factor: Factor(t)})
		}
	}
	return edges
}

// Position draws a position.
func Position(t *rapid.T) r3.Vec {
	return r3.Vec{X: 2 * float64(rapid.IntRange(0, 9).Draw(t, "x")), Y: 2 * float64(rapid.IntRange(0, 9).Draw(t, "y"))}
}

// Factor draws a factor, most often the usual one.
func Factor(t *rapid.T) graphstore.Factor {
	const usual = graphstore.Usual
	return rapid.SampledFrom([]graphstore.Factor{usual, usual, usual, usual, usual / 4, 5 * usual}).Draw(t, "factor")
}

// Build applies updates to the empty map.
func Build(t interface{ Fatal(...any) }, updates ...graphstore.Update) *graphstore.Snapshot {
	s := new(graphstore.Snapshot)
	for _, u := range updates {
		var err error
		s, err = s.Apply(u)
		if err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// Shuffled builds the same map as Build, with other indices.
func Shuffled(t *rapid.T, u graphstore.Update) *graphstore.Snapshot {
	u.Nodes = rapid.Permutation(u.Nodes).Draw(t, "order")
	return Build(t, u)
}

// Places draws from one to a number of a map's places, not all different.
func Places(t *rapid.T, s *graphstore.Snapshot, most int) []graphstore.Index {
	return rapid.SliceOfN(rapid.SampledFrom(s.InLayer(graphstore.Places)), 1, most).Draw(t, "terminals")
}
