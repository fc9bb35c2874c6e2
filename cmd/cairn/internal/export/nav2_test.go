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

// corner is a corridor of 10 m east and 10 m north, and with floors a copy of it on each.
func corner(t *testing.T, first, floors int) *graphstore.Snapshot {
	var u graphstore.Update
	for floor := range floors {
		for n := first; n <= 20; n++ {
			id := graphstore.NewID('p', uint64(100*floor+n+1))
			pos := r3.Vec{X: float64(min(n, 10)), Y: float64(max(0, n-10)), Z: float64(3 * floor)}
			if u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos}); n > first {
				u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
			}
		}
	}
	return testenv.Build(t, u)
}

func routeGraph(c export.Content) (text, warning string, err error) {
	var out strings.Builder
	c.Warn = func(text string) { warning = text }
	err = export.Write(&out, export.Nav2, c)
	return out.String(), warning, err
}

func TestNav2_HasOnlyLinesThatCanBeDriven(t *testing.T) {
	s := corner(t, 0, 1)
	a, b := graphstore.NewID('p', 1), graphstore.NewID('p', 21)
	reply := &mqtt.Reply{
		Status: mqtt.OK, Sources: []graphstore.ID{a}, Targets: []graphstore.ID{b}, Edges: []mqtt.Edge{{B: 1, Cost: 20}},
		Nodes: []mqtt.Node{{ID: a, Layer: graphstore.Places}, {ID: b, Layer: graphstore.Places, Pos: r3.Vec{X: 10, Y: 10}}},
	}
	text, warning, err := routeGraph(export.Content{Reply: reply, Nav2Options: export.Nav2Options{Full: s}})
	if err != nil || warning != "" || strings.Count(text, `"Point"`) != 21 {
		t.Errorf("with the map at hand: %q, %v", warning, err)
	}
	_, warning, err = routeGraph(export.Content{Reply: reply})
	if err != nil || !strings.Contains(warning, export.PlanningTree) {
		t.Errorf("without it: %q, %v", warning, err)
	}
	reply.Targets, reply.Nodes, reply.Edges = reply.Sources, reply.Nodes[:1], nil
	if _, _, err := routeGraph(export.Content{Reply: reply}); !errors.Is(err, export.ErrArrived) {
		t.Errorf("at the goal: %v", err)
	}
}

func TestNav2_KeepsIDs(t *testing.T) {
	before, _, _ := routeGraph(export.Content{Map: corner(t, 1, 1)})
	options := export.Nav2Options{Earlier: []byte(before)}
	after, _, err := routeGraph(export.Content{Map: corner(t, 0, 1), Nav2Options: options})
	for _, feature := range strings.Split(before, "\n") {
		if err != nil || !strings.Contains(after, strings.TrimSuffix(feature, ",")) {
			t.Fatalf("%s has changed: %v", feature, err)
		}
	}
}

func TestNav2_FindsTheFloorsThatPicturesShow(t *testing.T) {
	var u graphstore.Update
	for n := range uint64(60) {
		pos := r3.Vec{X: float64(n / 2), Z: float64(n%2) * 2.3}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: p(n), Layer: graphstore.Places, Pos: pos})
	}
	content := export.Content{Map: testenv.Build(t, u)}
	_, _, err := routeGraph(content)
	if err == nil || !strings.Contains(err.Error(), "[1.1] m") {
		t.Errorf("two floors give %v", err)
	}
	if !strings.Contains(written(t, export.SVG, content), "above z = 1.1 m") {
		t.Error("the picture does not part the floors at that height")
	}
}

func TestNav2_TakesOneFloor(t *testing.T) {
	s := corner(t, 0, 3)
	if _, _, err := routeGraph(export.Content{Map: s}); err == nil || !strings.Contains(err.Error(), "[1 2 3]") {
		t.Errorf("three floors give %v", err)
	}
	text, _, err := routeGraph(export.Content{Map: s, Nav2Options: export.Nav2Options{Floor: 2}})
	if err != nil || strings.Count(text, `"z":3.000`) != 21 || strings.Count(text, `"Point"`) != 21 {
		t.Errorf("the second gives %v", err)
	}
}
