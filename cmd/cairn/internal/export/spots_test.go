package export_test

import (
	"errors"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// spotted has a leg of 4 m, with spots 0.5 m before it and 2 m beyond.
func spotted() *mqtt.Reply {
	return &mqtt.Reply{
		Status: mqtt.OK, Sources: []graphstore.ID{p(1)}, Targets: []graphstore.ID{p(2)},
		Ends: []mqtt.End{{Known: true, Pos: r3.Vec{Y: 0.5}}, {Known: true, Pos: r3.Vec{X: 6}, Heading: new(90.0)}},
		Nodes: []mqtt.Node{
			{ID: p(1), Layer: graphstore.Places},
			{ID: p(2), Layer: graphstore.Places, Pos: r3.Vec{X: 4}},
		},
		Edges: []mqtt.Edge{{B: 1, Cost: 4}},
	}
}

func TestWrite_EndsAtTheVerySpot(t *testing.T) {
	for format, want := range map[export.Format]string{
		export.Text: `p1 to p2: 6.50 m
    waypoint     x     y     z  cost
       start  0.00  0.50  0.00  0.00
          p1  0.00  0.00  0.00  0.50
          p2  4.00  0.00  0.00  4.50
        goal  6.00  0.00  0.00  6.50  facing 90 degrees
`,
		export.CSV:  "\n0,0,3,,3,6.00,0.00,0.00,6.50,,false,,90\n",
		export.Nav2: `"cairn_id":"E1"`,
		export.SVG:  ">6.0, 0.0<",
	} {
		if got := written(t, format, export.Content{Reply: spotted()}); !strings.Contains(got, want) {
			t.Errorf("%s\nlacks\n%s", got, want)
		}
	}
	s := loaded(t, export.Content{Reply: spotted()})
	goal := s.Find(graphstore.NewID('E', 1))
	if s.Pos(goal) != (r3.Vec{X: 6}) || s.ID(s.Arcs(goal)[0].To) != p(2) {
		t.Errorf("the goal is %+v", s.At(goal))
	}
}

func TestNav2_TwoSpotsOfOnePlace(t *testing.T) {
	r := spotted()
	r.Targets = r.Sources
	r.Nodes = r.Nodes[:1]
	r.Edges = nil
	content := export.Content{Reply: r, Nav2Options: export.Nav2Options{Full: corner(t, 0, 1)}}
	if text, _, err := routeGraph(content); err != nil || strings.Count(text, `"Point"`) != 3 {
		t.Errorf("%v: %s", err, text)
	}
	r.Ends[1] = r.Ends[0]
	if _, _, err := routeGraph(content); !errors.Is(err, export.ErrArrived) {
		t.Errorf("at the goal: %v", err)
	}
}

func TestNav2_KeepsOutOfAvoidedDiscs(t *testing.T) {
	var u graphstore.Update
	for n, pos := range []r3.Vec{{}, {X: 4}, {X: 2}, {X: 2, Y: 3}} {
		u.Nodes = append(u.Nodes, graphstore.Node{ID: p(uint64(n + 1)), Layer: graphstore.Places, Pos: pos})
	}
	u.Edges = []graphstore.Edge{{A: p(1), B: p(3)}, {A: p(3), B: p(2)}, {A: p(1), B: p(4)}, {A: p(4), B: p(2)}}
	content := export.Content{Reply: spotted(), Avoid: [][3]float64{{2, 0, 0.5}}}
	content.Full = testenv.Build(t, u)
	text, _, err := routeGraph(content)
	if err != nil || strings.Contains(text, `"p3"`) || !strings.Contains(text, `"p4"`) {
		t.Errorf("%v: %s", err, text)
	}
}
