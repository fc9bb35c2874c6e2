package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func siteOf(s *graphstore.Snapshot) site {
	world := sim.NewWorld(s)
	return site{s, world, world.LargestComponent()}
}

func (s site) paged(t testing.TB, cellPlaces int) *cells.Map {
	limits := &cells.Limits{CellPlaces: cellPlaces, CacheBytes: 12 << 20, ScratchDir: t.TempDir()}
	return must(cells.New(s.Snapshot, limits).Balanced())
}

// drive asks a map some random queries, and returns how far a teammate drives over the shortest ways.
func (s site) drive(t testing.TB, m *cells.Map, shape shape, queries int) (total, worst float64) {
	random := rand.New(rand.NewPCG(1, uint64(shape.nodes)))
	var answerer answer.Answerer
	var trips []sim.Trip
	for range queries {
		q := s.query(random, shape)
		reply := answerer.AnswerFrom(t.Context(), m, &q, answer.FairShare).Reply
		mustBeOK(t, reply)
		trips = append(trips, must(s.world.Score(sketchOf(reply), reply.Sources, reply.Targets))...)
	}
	_, total, worst = sim.Stretch(trips)
	return total, worst
}

// A large map's replies come from crossings, and so differ from those of the map held whole.
func TestQuality_CrossingsServeAsWellAsTheWholeMap(t *testing.T) {
	s := siteOf(testenv.Joined(t, testenv.Hall(t, 38), 5))
	paged := s.paged(t, 160)
	for _, shape := range []shape{{1, 1, 14}, {3, 3, 40}} {
		queries := 12 / shape.sources
		want, _ := s.drive(t, cells.New(s.Snapshot, nil), shape, queries)
		got, worst := s.drive(t, paged, shape, queries)
		t.Logf("%v: driven %.4f in all and %.2f at worst; held whole, %.4f", shape, got, worst, want)
		if got > want+0.005 {
			t.Error("want at most 0.005 more")
		}
	}

	q := s.query(rand.New(rand.NewPCG(1, 1)), shape{1, 1, 40})
	q.Sources[0].ID = s.ID(s.places[0])
	q.Targets[0].ID = s.ID(s.places[len(s.places)-1])
	first := new(answer.Answerer).AnswerFrom(t.Context(), paged, &q, answer.FairShare).Reply
	route, _ := first.Route(0, 0)
	a, b := first.Nodes[route[len(route)/2]].Pos, first.Nodes[route[len(route)/2+1]].Pos
	q.Avoid = [][3]float64{{(a.X + b.X) / 2, (a.Y + b.Y) / 2, 0.8}}
	checkAvoids(t, new(answer.Answerer).AnswerFrom(t.Context(), paged, &q, answer.FairShare).Reply, &q)
}

func TestQuality_CostsStayTrueWhenSharingCannotHelp(t *testing.T) {
	s := siteOf(testenv.Joined(t, testenv.Hall(t, 38), 5))
	paged := s.paged(t, 160)
	place := s.ID(s.places[50])
	q := mqtt.Query{MaxNodes: 14}
	for _, hall := range []int{0, 3, 6, 15} {
		q.Sources = append(q.Sources, mqtt.Terminal{ID: testenv.InCopy(place, hall)})
		q.Targets = append(q.Targets, mqtt.Terminal{ID: testenv.InCopy(place, 23-hall)})
	}
	reply := new(answer.Answerer).AnswerFrom(t.Context(), paged, &q, answer.FairShare).Reply
	mustBeOK(t, reply)
	for n, source := range reply.Sources {
		for m, target := range reply.Targets {
			_, costs := reply.Route(n, m)
			_, shortest, err := s.world.Shortest(s.Find(source), s.Find(target))
			if got := costs[len(costs)-1]; err != nil || got > 1.01*shortest {
				t.Errorf("from %v to %v the reply states %.1f m for %.1f: %v", source, target, got, shortest, err)
			}
		}
	}
}

// checkAvoids fails if a reply is over its budget, or if a straight line in it enters the disc to avoid.
func checkAvoids(t *testing.T, reply *mqtt.Reply, q *mqtt.Query) {
	mustBeOK(t, reply)
	if len(reply.Nodes) > q.MaxNodes {
		t.Errorf("the reply has %d nodes", len(reply.Nodes))
	}
	disc := q.Avoid[0]
	for _, e := range reply.Edges {
		a, b := reply.Nodes[e.A].Pos, reply.Nodes[e.B].Pos
		for along := 0.0; along <= 1; along += 0.001 {
			if math.Hypot(a.X+along*(b.X-a.X)-disc[0], a.Y+along*(b.Y-a.Y)-disc[1]) < disc[2]-0.02 {
				t.Fatalf("the leg from %v to %v enters %v", a, b, disc)
			}
		}
	}
}

// BenchmarkJoined drives the same queries on 9 and 16 joined offices, held whole and paged.
func BenchmarkJoined(b *testing.B) {
	for _, side := range []int{3, 4} {
		b.Run(fmt.Sprint(side*side), func(b *testing.B) {
			s := siteOf(testenv.Campus(b, side))
			maps := map[string]*cells.Map{"whole": cells.New(s.Snapshot, nil), "paged": s.paged(b, cells.MaxCellPlaces)}
			for _, c := range []trial{{shape: shape{1, 1, 20}, queries: 100}, {shape: shape{5, 5, 60}, queries: 20}} {
				b.Run(c.String(), func(b *testing.B) {
					for name, m := range maps {
						total, worst := s.drive(b, m, c.shape, c.queries)
						b.ReportMetric(total, name+"-driven")
						b.ReportMetric(worst, name+"-worst")
					}
					b.ReportMetric(0, "ns/op")
				})
			}
		})
	}
}
