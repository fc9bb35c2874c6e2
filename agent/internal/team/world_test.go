package team_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/team"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/spanner"
)

const budget = 1200

// turned is the frame of the second robot.
var turned = answer.Transform{Parent: "map", Child: "turned", Translation: r3.Vec{X: 12, Y: -30, Z: 1}, Yaw: 37}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func office(t testing.TB) *graphstore.Snapshot { return testenv.Map(t, "office.sparkdsg") }

func building(testing.TB) *graphstore.Snapshot {
	return must(sim.Building(sim.Options{Places: 5000, Seed: 3}))
}

// cut says which of three robots know a place.
type cut func(s *graphstore.Snapshot) func(robot int, i graphstore.Index) bool

// strips cuts a map across a bearing into thirds that overlap by some metres.
func strips(degrees, overlap float64) cut {
	return func(s *graphstore.Snapshot) func(int, graphstore.Index) bool {
		sin, cos := math.Sincos(degrees * math.Pi / 180)
		along := func(i graphstore.Index) float64 { return s.Pos(i).X*cos + s.Pos(i).Y*sin }
		var all []float64
		for _, i := range s.InLayer(graphstore.Places) {
			all = append(all, along(i))
		}
		slices.Sort(all)
		limits := []float64{math.Inf(-1), all[len(all)/3], all[2*len(all)/3], math.Inf(1)}
		return func(robot int, i graphstore.Index) bool {
			return limits[robot]-overlap/2 <= along(i) && along(i) <= limits[robot+1]+overlap/2
		}
	}
}

// explored gives each robot what is nearest to its start along the graph, and some metres more.
func explored(seed uint64, overlap float64) cut {
	return func(s *graphstore.Snapshot) func(int, graphstore.Index) bool {
		places, random := sim.NewWorld(s).LargestComponent(), rand.New(rand.NewPCG(seed, 0))
		var from [3]spanner.Search
		for n := range from {
			source := places[random.IntN(len(places))]
			must(0, from[n].Run(context.Background(), s, spanner.Scope{Sources: []graphstore.Index{source}}))
		}
		return func(robot int, i graphstore.Index) bool {
			var metres [3]float64
			for n := range from {
				cost, _ := from[n].Cost(i)
				metres[n] = float64(cost) / 1000
			}
			return metres[robot] <= slices.Min(metres[:])+overlap
		}
	}
}

// scene is a world and three robots' parts of it. Each part numbers its places
// from 0, so that equal ids mean different places.
type scene struct {
	whole *graphstore.Snapshot
	knows func(robot int, i graphstore.Index) bool
	parts [3]*graphstore.Snapshot
	truth map[string]graphstore.Index // by origin
}

func robotName(n int) string { return fmt.Sprintf("r%d", n+1) }

// newScene shifts each robot's idea of each place by up to noise metres along each axis.
func newScene(whole *graphstore.Snapshot, c cut, noise float64) *scene {
	sc := &scene{whole: whole, knows: c(whole), truth: make(map[string]graphstore.Index)}
	random := rand.New(rand.NewPCG(1, 2))
	shift := func() float64 { return noise * (2*random.Float64() - 1) }
	for robot := range sc.parts {
		var u graphstore.Update
		ids := make(map[graphstore.ID]graphstore.ID)
		for _, i := range whole.InLayer(graphstore.Places) {
			if !sc.knows(robot, i) {
				continue
			}
			n := whole.At(i)
			ids[n.ID] = graphstore.NewID('p', uint64(len(ids)))
			n.ID, n.Parent, n.Pos = ids[n.ID], 0, r3.Add(n.Pos, r3.Vec{X: shift(), Y: shift(), Z: shift()})
			if robot == 1 {
				n.Pos = r3.Rotate(r3.Sub(n.Pos, turned.Translation), -turned.Yaw*math.Pi/180, r3.Vec{Z: 1})
			}
			u.Nodes, sc.truth[robotName(robot)+"/"+n.ID.String()] = append(u.Nodes, n), i
		}
		for i := range whole.All() {
			for e := range whole.EdgesAbove(i) {
				if e.A, e.B = ids[e.A], ids[e.B]; e.A != 0 && e.B != 0 {
					u.Edges = append(u.Edges, e)
				}
			}
		}
		sc.parts[robot] = must(new(graphstore.Snapshot).Apply(u))
	}
	return sc
}

// trips returns pairs of places that no one robot knows both of.
func (sc *scene) trips(count int, seed uint64) (trips [][2]graphstore.Index) {
	places, random := sim.NewWorld(sc.whole).LargestComponent(), rand.New(rand.NewPCG(seed, 7))
	for len(trips) < count {
		from, to := places[random.IntN(len(places))], places[random.IntN(len(places))]
		if !slices.ContainsFunc([]int{0, 1, 2}, func(r int) bool { return sc.knows(r, from) && sc.knows(r, to) }) {
			trips = append(trips, [2]graphstore.Index{from, to})
		}
	}
	return trips
}

func (sc *scene) query(trip [2]graphstore.Index) mqtt.Query {
	return mqtt.Query{
		Sources: []mqtt.Terminal{{Pos: sc.whole.Pos(trip[0])}}, Targets: []mqtt.Terminal{{Pos: sc.whole.Pos(trip[1])}},
		MaxBytes: budget,
	}
}

// score is how a team did on some trips.
type score struct {
	driven, worst       float64
	failed              int
	mostBytes, meanSent int
	worstJoin           float64 // metres in the world between the two ends of a join
}

func (sc *scene) drive(t testing.TB, f fleet, trips [][2]graphstore.Index) (s score) {
	t.Helper()
	world := sim.NewWorld(sc.whole)
	var driven []sim.Trip
	for _, trip := range trips {
		result, err := team.Plan(t.Context(), f, sc.query(trip), patient)
		if len(result.Silent) > 0 {
			t.Errorf("robots dropped out: %v", result.Silent)
		}
		for _, bytes := range result.Received {
			s.mostBytes = max(s.mostBytes, bytes)
		}
		s.meanSent += result.Sent
		if err != nil {
			s.failed++
			continue
		}
		r := result.Reply
		truth := func(n int) graphstore.Index {
			if r.Robot != mqtt.All {
				return sc.truth[r.Robot+"/"+r.Nodes[n].ID.String()]
			}
			return sc.truth[r.Nodes[n].Origin]
		}
		for _, e := range r.Edges {
			if e.Join {
				_, metres, err := world.Shortest(truth(e.A), truth(e.B))
				s.worstJoin = max(s.worstJoin, must(metres, err))
			}
		}
		var route []graphstore.Node
		nodes, _ := r.Route(0, 0)
		for _, n := range nodes {
			route = append(route, sc.whole.At(truth(n)))
		}
		driven = append(driven, must(world.Follow(trip[0], route, trip[1])))
	}
	_, s.driven, s.worst = sim.Stretch(driven)
	s.meanSent /= len(trips)
	return s
}
