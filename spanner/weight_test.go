package spanner_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/spanner"
)

func named(name string) graphstore.ID {
	id, _ := graphstore.ParseID(name)
	return id
}

func nodeAt(name, parent string, x, y float64) graphstore.Node {
	layers := map[byte]graphstore.Layer{'p': graphstore.Places, 'R': graphstore.Rooms, 'B': graphstore.Buildings}
	return graphstore.Node{ID: named(name), Parent: named(parent), Layer: layers[name[0]], Pos: r3.Vec{X: x, Y: y}}
}

func chainOf(names ...string) (edges []graphstore.Edge) {
	for n := 1; n < len(names); n++ {
		edges = append(edges, graphstore.Edge{A: named(names[n-1]), B: named(names[n])})
	}
	return edges
}

// twoRooms lie back to back, with their door at the far end; p7 is walled in.
//
//	p4 - p5 - p6
//	          |
//	p1 - p2 - p3     p7
func twoRooms() graphstore.Update {
	return graphstore.Update{
		Nodes: []graphstore.Node{
			nodeAt("B1", "", 4, -4), nodeAt("R1", "B1", 4, -1), nodeAt("R2", "B1", 4, 2),
			nodeAt("p1", "R1", 0, 0), nodeAt("p2", "R1", 4, 0), nodeAt("p3", "R1", 8, 0),
			nodeAt("p4", "R2", 0, 2), nodeAt("p5", "R2", 4, 2), nodeAt("p6", "R2", 8, 2),
			nodeAt("p7", "R1", 30, 0),
		},
		Edges: chainOf("p1", "p2", "p3", "p6", "p5", "p4"),
	}
}

func TestGraph_Weight(t *testing.T) {
	slow := nodeAt("R1", "B1", 4, -1)
	slow.Factor = 9000
	slowRoom := graphstore.Update{Nodes: []graphstore.Node{slow}}
	edge := func(a, b string, factor graphstore.Factor) graphstore.Update {
		return graphstore.Update{Edges: []graphstore.Edge{{A: named(a), B: named(b), Factor: factor}}}
	}
	for _, c := range []struct {
		name, a, b string
		learned    graphstore.Update
		metres     float64
	}{
		{"an edge of the map", "p3", "p6", graphstore.Update{}, 2},
		{"a room to its central place", "R1", "p2", graphstore.Update{}, 1},
		{"a room by way of its central place", "R1", "p1", graphstore.Update{}, 1 + 4},
		{"rooms not through the wall", "R1", "R2", graphstore.Update{}, 4 + 2 + 4},
		{"a building to its central room", "B1", "R1", graphstore.Update{}, 3},
		{"a building by way of its central room", "B1", "R2", graphstore.Update{}, 3 + 10},
		{"a slow room", "R1", "p1", slowRoom, 9*1 + 4},
		{"a slow edge in a room", "R1", "p1", edge("p1", "p2", 2000), 1 + 2*4},
		{"the mean factor of two rooms", "R1", "R2", slowRoom, 5 * 3},
		{"an edge's own factor", "R1", "R2", edge("R1", "R2", 7000), 7 * 3},
	} {
		s := testenv.Build(t, twoRooms(), c.learned)
		g, a, b := spanner.NewGraph(s), s.Find(named(c.a)), s.Find(named(c.b))
		there, err := g.Weight(t.Context(), a, b)
		back, _ := g.Weight(t.Context(), b, a)
		if err != nil || there.Metres() != c.metres || back != there {
			t.Errorf("%s: %v m there and %v m back, %v; want %v m", c.name, there.Metres(), back.Metres(), err, c.metres)
		}
	}
}

func TestGraph_Weight_ErrNoEdge(t *testing.T) {
	s := testenv.Build(t, twoRooms())
	for _, ends := range [][2]string{{"p1", "p3"}, {"p1", "R2"}, {"p1", "B1"}, {"R1", "R1"}, {"p7", "R1"}, {"B1", "p99"}} {
		_, err := spanner.NewGraph(s).Weight(t.Context(), s.Find(named(ends[0])), s.Find(named(ends[1])))
		if !errors.Is(err, spanner.ErrNoEdge) {
			t.Errorf("%v: got %v", ends, err)
		}
	}
}

func TestNewGraph_SplitsWhatIsNotConnected(t *testing.T) {
	s := testenv.Build(t, twoRooms())
	g, main, walledIn := spanner.NewGraph(s), s.Find(named("p1")), s.Find(named("p7"))
	for _, want := range [][2]string{{"R1", "_0"}, {"B1", "_1"}} {
		main, walledIn = g.Parent(main), g.Parent(walledIn)
		if got := [2]string{g.ID(main).String(), g.ID(walledIn).String()}; got != want || g.Connected(main, walledIn) {
			t.Errorf("the ancestors are %v, connected: %v; want %v apart", got, g.Connected(main, walledIn), want)
		}
	}
}

func TestGraph_Weight_IsNoShortcut(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		s := testenv.Build(rt, testenv.DrawMap(rt, 30))
		g, ends := spanner.NewGraph(s), testenv.Places(rt, s, 2)
		a, b := ends[0], ends[len(ends)-1]
		best := path.DijkstraFrom(s.Node(int64(s.ID(a))), s).WeightTo(int64(s.ID(b)))
		if g.Connected(a, b) == math.IsInf(best, 1) {
			rt.Fatalf("connected: %v, but the best way costs %v", g.Connected(a, b), best)
		}
		for climbed := 0.0; g.Parent(a) != graphstore.None && g.Connected(a, b); {
			climbed += wayMetres(rt, g, a, g.Parent(a)) + wayMetres(rt, g, b, g.Parent(b))
			a, b = g.Parent(a), g.Parent(b)
			across := 0.0
			if a != b {
				across = wayMetres(rt, g, a, b)
			}
			if climbed+across < best-1e-6 {
				rt.Fatalf("by %v and %v the way costs %v, less than the best at %v", g.ID(a), g.ID(b), climbed+across, best)
			}
		}
	})
}

func wayMetres(t *rapid.T, g *spanner.Graph, way ...graphstore.Index) (metres float64) {
	for n := 1; n < len(way); n++ {
		weight, err := g.Weight(t.Context(), way[n-1], way[n])
		if err != nil {
			t.Fatal(err)
		}
		metres += weight.Metres()
	}
	return metres
}
