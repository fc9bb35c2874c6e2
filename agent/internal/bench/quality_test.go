package bench

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// trial is a number of queries, and the most that a teammate may drive with the
// replies over the shortest ways: in all, and on any trip of 5 m or more.
type trial struct {
	shape
	queries      int
	total, worst float64
}

var trials = []trial{
	{shape{3, 1, 60}, 12, 1.01, 1.05},
	{shape{3, 1, 10}, 12, 1.02, 1.20},
	{shape{5, 5, 60}, 3, 1.01, 1.15},
	{shape{5, 5, 20}, 3, 1.06, 1.75},
	{shape{25, 25, 150}, 1, 1.03, 1.25},
}

// anySight has the limits for a teammate that sees more or less than the usual 2 m, and does not say so.
var anySight = []trial{
	{shape{3, 1, 60}, 12, 1.02, 1.15},
	{shape{3, 1, 10}, 12, 1.05, 1.50},
	{shape{5, 5, 60}, 3, 1.03, 1.30},
	{shape{5, 5, 20}, 3, 1.10, 2.00},
	{shape{25, 25, 150}, 1, 1.05, 1.40},
}

// run drives up to 25 trips of each query, with the reply as it comes off the wire.
func (c trial) run(t testing.TB, s site, seed uint64) (total, worst, nodes float64) {
	const mostTrips = 25
	random := rand.New(rand.NewPCG(seed, uint64(c.nodes)))
	var answerer answer.Answerer
	var trips []sim.Trip
	for range c.queries {
		q := s.query(random, c.shape)
		reply := must(mqtt.DecodeReply(answerer.Answer(t.Context(), s.Snapshot, &q).Payload))
		mustBeOK(t, reply)
		nodes += float64(len(reply.Nodes))
		sketch := sketchOf(reply)
		pairs := random.Perm(c.sources * c.targets)
		for _, pair := range pairs[:min(len(pairs), mostTrips)] {
			source, target := pair/c.targets, pair%c.targets
			trips = append(trips, must(s.world.Score(sketch, reply.Sources[source:source+1], reply.Targets[target:target+1]))...)
		}
	}
	_, total, worst = sim.Stretch(trips)
	return total, worst, nodes / float64(c.queries)
}

func sketchOf(reply *mqtt.Reply) (sketch sim.Sketch) {
	for _, n := range reply.Nodes {
		sketch.Nodes = append(sketch.Nodes, graphstore.Node{ID: n.ID, Layer: n.Layer, Pos: n.Pos})
	}
	for _, e := range reply.Edges {
		sketch.Edges = append(sketch.Edges, sim.Link{A: e.A, B: e.B, Cost: graphstore.CostOf(e.Cost)})
	}
	return sketch
}

func TestQuality(t *testing.T) {
	for _, name := range []string{"office", "apartment-igx", "apartment", "lab-2d", "building-1500"} {
		t.Run(name, func(t *testing.T) {
			s := open(t, name)
			s.check(t, trials)
		})
	}
}

func TestQuality_WithAnySight(t *testing.T) {
	s := open(t, "office")
	for _, metres := range []float64{1, 6} {
		s.world.Sight = metres
		t.Run(fmt.Sprint(metres, "m"), func(t *testing.T) { s.check(t, anySight) })
	}
}

func (s site) check(t *testing.T, trials []trial) {
	for _, c := range trials {
		total, worst, _ := c.run(t, s, 0)
		if total > c.total || worst > c.worst {
			t.Errorf("%v: driven %.3f in all and %.2f at worst, over %g and %g", c.shape, total, worst, c.total, c.worst)
		}
	}
}

// BenchmarkQuality runs each trial with b.N seeds, and counts those that miss a limit.
func BenchmarkQuality(b *testing.B) {
	for _, name := range []string{"office", "apartment-igx", "apartment", "lab-2d", "building-7000"} {
		b.Run(name, func(b *testing.B) {
			s := open(b, name)
			for _, c := range trials {
				b.Run(c.String(), func(b *testing.B) { c.report(b, s) })
			}
		})
	}
}

func (c trial) report(b *testing.B, s site) {
	var seeds, totals, mostTotal, mostWorst, allNodes, missed float64
	for ; b.Loop(); seeds++ {
		total, worst, nodes := c.run(b, s, uint64(seeds))
		totals, allNodes = totals+total, allNodes+nodes
		mostTotal, mostWorst = max(mostTotal, total), max(mostWorst, worst)
		if total > c.total || worst > c.worst {
			missed++
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(totals/seeds, "driven")
	b.ReportMetric(mostTotal, "driven-max")
	b.ReportMetric(mostWorst, "worst-trip")
	b.ReportMetric(allNodes/seeds, "nodes")
	b.ReportMetric(missed, "missed")
}
