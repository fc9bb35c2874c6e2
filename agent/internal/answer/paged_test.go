package answer_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// bothWays returns a function that answers a query from the building held whole, and from the same in small cells.
func bothWays(t *testing.T) func(*mqtt.Query) (whole, paged *mqtt.Reply) {
	return wholeAndPaged(t, building(), 60)
}

// wholeAndPaged is bothWays for any map, in cells of at most so many places.
func wholeAndPaged(t *testing.T, s *graphstore.Snapshot, cellPlaces int) func(*mqtt.Query) (whole, paged *mqtt.Reply) {
	limits := &cells.Limits{CellPlaces: cellPlaces, CacheBytes: 1 << 20, StepPlaces: 1000, ScratchDir: t.TempDir()}
	m, err := cells.New(s, limits).Balanced()
	if err != nil || !m.Paged() {
		t.Fatalf("the map was not paged: %v", err)
	}
	return func(q *mqtt.Query) (whole, paged *mqtt.Reply) {
		t.Helper()
		a := new(answer.Answerer)
		return mustAnswer(t, a, s, q).Reply, a.AnswerFrom(t.Context(), m, q, answer.FairShare).Reply
	}
}

func TestPaged_TeamStepsExitsAndOverviewsAreThoseOfTheWholeMap(t *testing.T) {
	ask := bothWays(t)
	survey, _ := ask(query(t, "p0", "R3", mqtt.Query{Survey: true}))
	meeting := &mqtt.Meeting{Covers: []mqtt.Cover{*survey.Cover}, Offers: 24, Tolerance: 0.25}
	for _, n := range survey.Nodes {
		meeting.Spots = append(meeting.Spots, mqtt.Spot{Pos: n.Pos})
	}
	for name, q := range map[string]*mqtt.Query{
		"survey":          query(t, "p0 O2", "R3 p5000", mqtt.Query{Survey: true, MaxBytes: 300}),
		"meeting":         {Meeting: meeting},
		"tight meeting":   {Meeting: meeting, MaxBytes: 250},
		"wide meeting":    {Meeting: meeting, Radius: 0.45},
		"exits":           query(t, "p400", "", mqtt.Query{Exits: 5}),
		"exits toward":    query(t, "p400", "0,900 -900,0", mqtt.Query{Exits: 4}),
		"overview":        {Overview: true},
		"coarse overview": {Overview: true, MaxBytes: 600},
	} {
		if whole, paged := ask(q); len(whole.Nodes) < 3 || !reflect.DeepEqual(whole, paged) {
			t.Errorf("%s:\nwhole %+v\npaged %+v", name, whole, paged)
		}
	}
}

func TestPaged_RoutesOnALargeMapAreThoseOfTheWholeMap(t *testing.T) {
	s, err := sim.Building(sim.Options{Places: answer.LargeMap + 1, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	ask := wholeAndPaged(t, s, 256)
	rng := rand.New(rand.NewPCG(1, 1))
	places := s.InLayer(graphstore.Places)
	some := func(count int) (terminals []mqtt.Terminal) {
		for range count {
			terminals = append(terminals, mqtt.Terminal{ID: s.ID(places[rng.IntN(len(places))])})
		}
		return terminals
	}
	for _, q := range []*mqtt.Query{
		{Sources: some(1), Targets: some(1), MaxNodes: 20},
		{Sources: some(1), Targets: some(1), MaxNodes: 20, Sight: 4},
		{Sources: some(3), Targets: some(1), MaxBytes: 400},
		{Sources: some(2), Targets: some(3), MaxNodes: 60, Radius: 0.3},
		{Sources: some(5), Targets: some(5), MaxNodes: 60},
	} {
		whole, paged := ask(q)
		if len(whole.Nodes) < 10 || !reflect.DeepEqual(whole, paged) {
			t.Fatalf("%+v:\nwhole %+v\npaged %+v", q, whole, paged)
		}
		if len(q.Sources) > 1 {
			continue
		}
		route, _ := whole.Route(0, 0)
		middle := whole.Nodes[route[len(route)/2]].Pos
		q.Avoid = append(q.Avoid, [3]float64{middle.X, middle.Y, 0.3})
		if whole, paged := ask(q); !reflect.DeepEqual(whole, paged) {
			t.Errorf("%+v:\nwhole %+v\npaged %+v", q, whole, paged)
		}
	}
}

func TestPaged_AVeryLongTripKeepsItsCornersAndItsCost(t *testing.T) {
	const places, placesPerSide = 1201, 100
	var u graphstore.Update
	var pos r3.Vec
	for n := range uint64(places) { // a staircase in the plane, in steps of 1 m
		id := graphstore.NewID('p', n)
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
		if n/placesPerSide%2 == 0 {
			pos.X++
		} else {
			pos.Y++
		}
	}
	_, paged := wholeAndPaged(t, testenv.Build(t, u), 60)(query(t, "p0", "p1200", mqtt.Query{MaxNodes: 60}))
	route, costs := paged.Route(0, 0)
	straight := 0.0
	for n := 1; n < len(route); n++ {
		straight += r3.Norm(r3.Sub(paged.Nodes[route[n]].Pos, paged.Nodes[route[n-1]].Pos))
	}
	if cost := costs[len(costs)-1]; math.Abs(cost-1200) > 0.01 || straight < 1190 {
		t.Errorf("the route costs %g m, and its straight lines are %g m long; want 1200 m", cost, straight)
	}
}
