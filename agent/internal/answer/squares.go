package answer

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// square is a part of one storey: its column, its row and the storey's number.
type square [3]int32

// squareGraph stands for a map in an overview. It has one place for each square of a lattice, and a link wherever an
// edge of the map leads from one square to another.
type squareGraph struct {
	side        float64 // of a square, in metres
	mostSquares int
	places      map[square]graphstore.Node
	links       map[[2]square]float64 // the greatest ratio of cost to length among their edges
}

// newSquareGraph reads a map, and stops early once the squares are too many.
func newSquareGraph(m *cells.Map, side float64, mostSquares int) (*squareGraph, error) {
	g := &squareGraph{
		side:        side,
		mostSquares: mostSquares,
		places:      map[square]graphstore.Node{},
		links:       map[[2]square]float64{},
	}
	err := m.EachLine(func(a, b graphstore.Node, cost graphstore.Cost) bool {
		if a.ID == b.ID {
			g.addPlace(a)
		} else {
			g.addEdge(a.Pos, b.Pos, cost)
		}
		return !g.tooMany()
	})
	return g, err
}

func (g *squareGraph) tooMany() bool {
	const linksPerSquare = 4
	return len(g.places) > g.mostSquares || len(g.links) > linksPerSquare*g.mostSquares
}

func (g *squareGraph) squareAt(p r3.Vec) square {
	const (
		storeyMetres = 3
		belowFloor   = 0.2 // the part of a storey under its floor that still counts to it
	)
	return square{
		int32(math.Floor(p.X / g.side)),
		int32(math.Floor(p.Y / g.side)),
		int32(math.Floor(p.Z/storeyMetres + belowFloor)),
	}
}

// addPlace keeps, of the places in a square, the one that is nearest to its middle.
func (g *squareGraph) addPlace(place graphstore.Node) {
	at := g.squareAt(place.Pos)
	middle := r3.Vec{X: (float64(at[0]) + 0.5) * g.side, Y: (float64(at[1]) + 0.5) * g.side}
	if old, taken := g.places[at]; taken {
		byDistance := cmp.Compare(geom.PlanarSquared(place.Pos, middle), geom.PlanarSquared(old.Pos, middle))
		if cmp.Or(byDistance, cmp.Compare(place.ID, old.ID)) >= 0 {
			return
		}
	}
	g.places[at] = graphstore.Node{ID: place.ID, Layer: place.Layer, Pos: place.Pos}
}

func (g *squareGraph) addEdge(a, b r3.Vec, cost graphstore.Cost) {
	from, to := g.squareAt(a), g.squareAt(b)
	if from == to {
		return
	}
	if slices.Compare(from[:], to[:]) > 0 {
		from, to = to, from
	}
	link := [2]square{from, to}
	length := max(1, graphstore.Distance(a, b))
	g.links[link] = max(g.links[link], float64(cost)/float64(length))
}

// withLandmarks returns the graph as a map that also has some landmarks.
func (g *squareGraph) withLandmarks(landmarks *greedy.Map) *greedy.Map {
	m := &greedy.Map{Nodes: slices.Clone(landmarks.Nodes), Targets: landmarks.Targets}
	nodeOf := map[square]int{}
	for at, place := range g.places {
		n := indexOfNode(landmarks.Nodes, place.ID)
		if n < 0 {
			n = len(m.Nodes)
			m.Nodes = append(m.Nodes, place)
		}
		nodeOf[at] = n
	}
	for link, ratio := range g.links {
		a, b := nodeOf[link[0]], nodeOf[link[1]]
		metres := geom.Distance(m.Nodes[a].Pos, m.Nodes[b].Pos)
		m.Edges = append(m.Edges, greedy.Edge{A: a, B: b, Cost: graphstore.CostOf(ratio * metres)})
	}
	return m
}
