package greedy_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func dliteRandomRequest(random *rand.Rand, places []graphstore.Index, sources, targets, nodes int) greedy.Request {
	terminals := make([]graphstore.Index, sources+targets)
	for n := range terminals {
		terminals[n] = places[random.IntN(len(places))]
	}
	return greedy.Request{Sources: terminals[:sources], Targets: terminals[sources:], MaxNodes: nodes}
}

func TestDLite_RealMaps(t *testing.T) {
	for _, name := range []string{"office.sparkdsg", "apartment-igx.json", "lab-2d.json"} {
		s, c := testenv.Map(t, name), new(greedy.Compressor)
		places, random := sim.NewWorld(s).LargestComponent(), rand.New(rand.NewPCG(1, 2))
		for _, size := range [][3]int{{3, 1, 60}, {3, 1, 10}, {5, 5, 20}, {2, 25, 150}} {
			r := dliteRandomRequest(random, places, size[0], size[1], size[2])
			for _, r.Algorithm = range dliteAlgorithms {
				m, err := c.Compress(t.Context(), s, r)
				if err == nil {
					err = checkDLite(s, r, m)
				}
				if err != nil {
					t.Errorf("%s, %s, %v: %v", name, r.Algorithm, size, err)
				}
			}
		}
	}
}

// BenchmarkDLite times 3x1 terminals in 60 nodes on the office against one
// DijkstraFrom of gonum's. The targets are 3 on an unchanged map and 15 after a
// change, here one that moves every place so that nothing can be reused.
func BenchmarkDLite(b *testing.B) {
	testenv.Data(b, "office.sparkdsg")
	s := testenv.Map(b, "office.sparkdsg")
	places := sim.NewWorld(s).LargestComponent()
	plain := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	var stretch graphstore.Update
	for _, place := range s.InLayer(graphstore.Places) {
		for _, arc := range s.Arcs(place) {
			plain.SetWeightedEdge(s.WeightedEdge(int64(s.ID(place)), int64(s.ID(arc.To))))
		}
		n := s.At(place)
		n.Pos.X *= 1.01
		stretch.Nodes = append(stretch.Nodes, n)
	}
	changed, err := s.Apply(stretch)
	if err != nil {
		b.Fatal(err)
	}
	for _, algorithm := range dliteAlgorithms {
		for name, maps := range map[string][]*graphstore.Snapshot{"unchanged": {s}, "changed": {changed, s}} {
			b.Run(string(algorithm)+"/"+name, func(b *testing.B) {
				c, random := new(greedy.Compressor), rand.New(rand.NewPCG(1, 2))
				var ours, gonums time.Duration
				for n := 0; n == 0 || b.Loop(); n++ { // the first run fills the cache
					r := dliteRandomRequest(random, places, 3, 1, 60)
					r.Algorithm = algorithm
					start := time.Now()
					if _, err := c.Compress(b.Context(), maps[n%len(maps)], r); err != nil {
						b.Fatal(err)
					}
					between := time.Now()
					path.DijkstraFrom(simple.Node(s.ID(r.Targets[0])), plain)
					if n > 0 {
						ours, gonums = ours+between.Sub(start), gonums+time.Since(between)
					}
				}
				b.ReportMetric(float64(ours)/float64(b.N), "ns/op")
				b.ReportMetric(float64(ours)/float64(gonums), "dijkstras")
			})
		}
	}
}
