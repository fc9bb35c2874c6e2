package agent_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

// row adds places with a letter from x = 0 to 15, at some y, each with a clearance.
func row(u *graphstore.Update, letter byte, y float64, clearance graphstore.Clearance) {
	for x := range 16 {
		id := graphstore.NewID(letter, uint64(x+1))
		if u.Nodes = append(
			u.Nodes,
			graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Vec{X: float64(x), Y: y}, Clearance: clearance},
		); x > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
}

// eachWay runs a test against a map that is held whole, and one that is paged.
func eachWay(t *testing.T, u graphstore.Update, test func(*testing.T, *mqtt.Client)) {
	for name, places := range map[string]int{"whole": 0, "paged": 10} {
		t.Run(name, func(t *testing.T) {
			config := testConfig(t)
			config.MaxPlaces = places
			a, client := start(t, config)
			must(t, a.Update(t.Context(), u))
			test(t, client)
		})
	}
}

func ask(t *testing.T, client *mqtt.Client, q mqtt.Query, from, to string) (mqtt.Answer, error) {
	t.Helper()
	var err error
	if q.Sources, err = terminal.Parse(strings.Split(from, ";")); err == nil {
		q.Targets, err = terminal.Parse([]string{to})
	}
	must(t, err)
	return client.Ask(patience(t), "r1", q)
}

func TestMatch_RoutesOnOneLayerOfPlaces(t *testing.T) {
	kitchen := graphstore.Node{ID: graphstore.NewID('R', 1), Layer: graphstore.Rooms, Name: "Küche", Pos: r3.Vec{X: 15}}
	u := graphstore.Update{Nodes: []graphstore.Node{kitchen}, Edges: []graphstore.Edge{{A: kitchen.ID, B: p(16)}}}
	row(&u, 'p', 0.5, 0)
	row(&u, 'Q', 0, 0)
	eachWay(t, u, func(t *testing.T, client *mqtt.Client) {
		wantTrip(t, client, "0,0,0", "Ku\u0308che", 15)
		got, err := ask(t, client, mqtt.Query{PlaceLayer: "Q"}, "0,1", "küche")
		if err != nil || got.Targets[0].String() != "Q16" {
			t.Errorf("on the layer Q: %+v, %v", got.Reply, err)
		}
	})
}

func TestMatch_NamesPositionsAndHints(t *testing.T) {
	var u graphstore.Update
	row(&u, 'p', 0, 0)
	u.Nodes[3].Name, u.Nodes[5].Name, u.Nodes[7].Name, u.Nodes[9].Name = "A12", "101", "p2", "B007"
	u.Nodes = append(u.Nodes, graphstore.Node{ID: graphstore.NewID('R', 1), Layer: graphstore.Rooms, Name: "kitchen"})
	eachWay(t, u, func(t *testing.T, client *mqtt.Client) {
		for to, want := range map[string]float64{
			"A12": 3, "101": 5, "p2": 1, "name:p2": 7, "B007": 9, "p003": 2, "(4,0)": 4, "[4, 0, 0]": 4, "4 0": 4,
		} {
			wantTrip(t, client, "p1", to, want)
		}
		for to, want := range map[string]string{
			"P12": "did you mean p12?", "kitchn": `did you mean "kitchen"?`, "a\n\x1b[2J": `"a\n\x1b[2J"`,
		} {
			_, err := ask(t, client, mqtt.Query{}, "p1", to)
			if err == nil || !strings.Contains(err.Error(), want) || strings.ContainsAny(err.Error(), "\n\x1b") {
				t.Errorf("to %q: %v", to, err)
			}
		}
		if got, err := ask(t, client, mqtt.Query{Radius: 0.3}, "p1;0,50", "p9"); err != nil ||
			!strings.Contains(
				string(got.Warnings),
				"(0, 50) is 50.0 m from",
			) || !strings.Contains(string(got.Warnings), "no clearances") {
			t.Errorf("with a position off the map: %+v, %v", got.Reply, err)
		}
	})
}

func TestMatch_StartsOnTheLaneOfAPosition(t *testing.T) {
	u := graphstore.Update{Nodes: []graphstore.Node{place(1, 0), place(2, 20), place(3, 0), place(4, 16)}}
	u.Nodes[2].Pos.Y, u.Nodes[3].Pos.Y = 2.5, 2.5
	u.Edges = []graphstore.Edge{{A: p(1), B: p(2)}, {A: p(1), B: p(3)}, {A: p(3), B: p(4)}}
	eachWay(t, u, func(t *testing.T, client *mqtt.Client) {
		wantTrip(t, client, "16,0", "p2", 0)
		wantTrip(t, client, "16,0", "p3", 2.5) // by the lane's other end
	})
}

func TestRadius_NoRoutePassesWhereItDoesNotFit(t *testing.T) {
	var u graphstore.Update
	row(&u, 'p', 0, 1000)
	u.Edges[7].Clearance = 300 // a narrow door, and a way round of 0.45 m
	u.Nodes = append(
		u.Nodes,
		graphstore.Node{ID: p(99), Layer: graphstore.Places, Pos: r3.Vec{X: 7.5, Y: 5}, Clearance: 450},
	)
	u.Edges = append(u.Edges, graphstore.Edge{A: p(8), B: p(99)}, graphstore.Edge{A: p(99), B: p(9)})
	eachWay(t, u, func(t *testing.T, client *mqtt.Client) {
		for _, algorithm := range algorithms {
			for radius, want := range map[float64]float64{0.3: 15, 0.4: 24.05} {
				got, err := ask(t, client, mqtt.Query{Radius: radius, Algorithm: algorithm}, "p1", "p16")
				must(t, err)
				if _, costs := got.Route(0, 0); math.Abs(costs[len(costs)-1]-want) > 0.1 || got.Warnings != "" {
					t.Errorf("%s for a radius of %g: %v and %q, want %g m", algorithm, radius, costs, got.Warnings, want)
				}
			}
		}
		q := between(p(1), p(16))
		q.Radius = 0.6
		_, alone := client.Ask(patience(t), "r1", q)
		_, team := agent.AskTeam(patience(t), client, q, agent.TeamOptions{})
		for _, err := range []error{alone, team} {
			refusal, ok := errors.AsType[*mqtt.Error](err)
			if !ok || refusal.Code != mqtt.NoRoute || math.Abs(refusal.MaxRadius-0.44) > 0.011 {
				t.Errorf("too wide: %v", err)
			}
		}
	})
}
