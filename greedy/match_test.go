package greedy_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// matchMap is a row of places p0 to p19 along x, with p20 above p5, an island
// p30 beside p10, and p40 at the far end of a leg from p19.
func matchMap(t *testing.T) *graphstore.Snapshot {
	id := graphstore.NewID
	u := graphstore.Update{
		Nodes: []graphstore.Node{
			{ID: id('B', 0), Layer: graphstore.Buildings, Pos: r3.Vec{X: 16}},
			{ID: id('R', 0), Layer: graphstore.Rooms, Pos: r3.Vec{X: 9}, Parent: id('B', 0), Name: "Küche"},
			{ID: id('R', 1), Layer: graphstore.Rooms, Pos: r3.Vec{X: 10, Y: 1}, Parent: id('B', 0), Label: "office"},
			{ID: id('R', 2), Layer: graphstore.Rooms, Pos: r3.Vec{X: 7}, Label: "office"},
			{ID: id('O', 0), Layer: graphstore.Objects, Pos: r3.Vec{X: 1}, Parent: id('p', 2), Label: "door", Name: "küche"},
			{ID: id('O', 1), Layer: graphstore.Objects, Pos: r3.Vec{X: 12, Y: 1}, Label: "door"},
			{ID: id('O', 2), Layer: graphstore.Objects, Pos: r3.Vec{Y: -9}, Label: "küche"},
			{ID: id('O', 3), Layer: graphstore.Objects, Pos: r3.Vec{X: 10, Y: 2}, Parent: id('p', 30)},
			{ID: id('p', 20), Layer: graphstore.Places, Pos: r3.Vec{X: 5, Y: 0.2, Z: 3}},
			{ID: id('p', 30), Layer: graphstore.Places, Pos: r3.Vec{X: 10, Y: 1}, Parent: id('R', 1)},
			{ID: id('p', 31), Layer: graphstore.Places, Pos: r3.Vec{X: 10, Y: -5}},
			{ID: id('p', 40), Layer: graphstore.Places, Pos: r3.Vec{X: 39}},
		},
		Edges: []graphstore.Edge{{A: id('p', 5), B: id('p', 20)}, {A: id('p', 19), B: id('p', 40), Detour: 2000}},
	}
	for n := range uint64(20) {
		place := graphstore.Node{ID: id('p', n), Layer: graphstore.Places, Pos: r3.Vec{X: float64(n)}}
		if n < 4 || n > 14 {
			place.Parent = id('R', n/15)
		}
		u.Nodes = append(u.Nodes, place)
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: place.ID - 1, B: place.ID})
		}
	}
	return testenv.Build(t, u)
}

func TestMatch(t *testing.T) {
	s := matchMap(t)
	node := func(letter byte, n uint64) greedy.Terminal { return greedy.Terminal{ID: graphstore.NewID(letter, n)} }
	at := func(x, y, z float64) greedy.Terminal { return greedy.Terminal{Pos: r3.Vec{X: x, Y: y, Z: z}} }
	for name, c := range map[string]struct {
		terminal greedy.Terminal
		want     string // a place, or a part of the error
	}{
		"a place, even on an island":     {node('p', 30), "p30"},
		"a room, by its own places":      {node('R', 0), "p3"},
		"a room with an island":          {node('R', 1), "p15"},
		"a room without places":          {node('R', 2), "p7"},
		"a building":                     {node('B', 0), "p16"},
		"an object with a place":         {node('O', 0), "p2"},
		"an object without":              {node('O', 1), "p12"},
		"an object on an island":         {node('O', 3), "p10"},
		"an object far away":             {node('O', 2), "O2 there has no place"},
		"an unknown id":                  {node('p', 99), "p99 is not in the map"},
		"a name, of the highest layer":   {greedy.Terminal{Name: "KÜCHE"}, "p3"},
		"a label, of the least id":       {greedy.Terminal{Name: "Door"}, "p2"},
		"an unknown name":                {greedy.Terminal{Name: "attic"}, `"attic"`},
		"a position":                     {at(5, 0.2, 0), "p5"},
		"a position without a height":    {greedy.Terminal{Pos: r3.Vec{X: 5, Y: 0.2}, Planar: true}, "p20"},
		"a tie":                          {at(0.5, 0, 0), "p0"},
		"a little nearer to an island":   {at(10, 0.8, 0), "p10"},
		"much nearer to an island":       {at(10, -4, 0), "p31"},
		"beside the middle of a leg":     {at(31, 4, 0), "p40"},
		"further than the leg can stray": {at(29, 12, 0), "15.6 m from the nearest place"},
		"far from all":                   {at(-40, 0, 0), "40.0 m from the nearest place, over the limit of 3 m"},
		"not a number":                   {at(math.NaN(), 0, 0), "is not a position"},
	} {
		got, err := greedy.Match(s, c.terminal, 0)
		refused := errors.Is(err, greedy.ErrUnknownTerminal) && strings.Contains(err.Error(), c.want)
		if s.ID(got).String() != c.want && !refused {
			t.Errorf("%s: got %v, %v; want %s", name, s.ID(got), err, c.want)
		}
	}
}

func TestMatch_Radius(t *testing.T) {
	s, far := matchMap(t), greedy.Terminal{Pos: r3.Vec{X: -40}}
	if got, err := greedy.Match(s, far, math.Inf(1)); s.ID(got) != graphstore.NewID('p', 0) {
		t.Errorf("got %v, %v", s.ID(got), err)
	}
	if _, err := greedy.Match(s, far, math.NaN()); !errors.Is(err, greedy.ErrBadRequest) {
		t.Errorf("a radius of NaN: %v", err)
	}
	if _, err := greedy.Match(new(graphstore.Snapshot), far, 0); !errors.Is(err, greedy.ErrUnknownTerminal) {
		t.Errorf("an empty map: %v", err)
	}
}

func TestMatch_EveryNodeOfTheRealMaps(t *testing.T) {
	for _, name := range []string{"office.sparkdsg", "apartment.json", "apartment-igx.json", "lab-2d.json"} {
		s := testenv.Map(t, name)
		for i := range s.All() {
			if place, err := greedy.Match(s, greedy.Terminal{ID: s.ID(i)}, 0); s.Layer(place) != graphstore.Places {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}
