package terminal_test

import (
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func p(n uint64) graphstore.ID { return graphstore.NewID('p', n) }

func TestParse(t *testing.T) {
	got, err := terminal.Parse([]string{"p(12)", "-1.5,2", "name:R2"})
	want := []mqtt.Terminal{{ID: p(12)}, {Pos: r3.Vec{X: -1.5, Y: 2}, Planar: true}, {Name: "R2"}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := terminal.Parse([]string{"p1", "3,x"}); err == nil || !strings.Contains(err.Error(), `"3,x"`) {
		t.Errorf("a broken position gives %v", err)
	}
}

func TestPins(t *testing.T) {
	chair := graphstore.NewID('O', 1)
	s := testenv.Build(t, graphstore.Update{
		Nodes: []graphstore.Node{
			{ID: p(1), Layer: graphstore.Places},
			{ID: p(2), Layer: graphstore.Places, Pos: r3.Vec{X: 2}},
			{ID: chair, Layer: graphstore.Objects, Parent: p(1), Name: "chair"},
		},
		Edges: []graphstore.Edge{{A: p(1), B: p(2)}},
	})
	got, err := terminal.Pins(s, []string{"Chair", "1.9,0"})
	if err != nil || !slices.Equal(got, []graphstore.ID{chair, p(2)}) {
		t.Errorf("got %v, %v; want the object itself and the position's place", got, err)
	}
	got, err = terminal.Pins(s, []string{"p7", "p1", "p8"})
	if err == nil || !strings.Contains(err.Error(), "p7") || !slices.Equal(got, []graphstore.ID{p(1)}) {
		t.Errorf("got %v, %v; want p1 and the first that is missing", got, err)
	}
}

func TestMarker(t *testing.T) {
	got, err := terminal.Marker(" dock ", graphstore.SpotLabel, "1,2,3")
	want := graphstore.NewMarker("dock", graphstore.SpotLabel, r3.Vec{X: 1, Y: 2, Z: 3})
	if err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, c := range []struct{ name, position, cause string }{
		{" ", "1,2", "a name is"},
		{"\xff", "1,2", "a name is"},
		{strings.Repeat("n", graphstore.MaxNameBytes+1), "1,2", "256 bytes"},
		{"dock", "p12", "not a position"},
		{"dock", "nan,2", "not finite"},
	} {
		_, err := terminal.Marker(c.name, graphstore.SpotLabel, c.position)
		if err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q at %s: %v, want %q", c.name, c.position, err, c.cause)
		}
	}
}
