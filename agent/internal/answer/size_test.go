package answer_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// sizes sums up some replies. A header is a reply without its map.
type sizes struct{ nodes, edges, header, packed, json, largestHeader int }

func (s sizes) perNode() float64 { return float64(s.packed-s.header) / float64(s.nodes) }

// eachShape calls f with a source of random queries of each usual shape on the real maps.
func eachShape(t testing.TB, f func(name string, measure func(queries int) sizes)) {
	for _, name := range []string{"office.sparkdsg", "apartment-igx.json"} {
		s := testenv.Map(t, name)
		places, a := sim.NewWorld(s).LargestComponent(), &answer.Answerer{Robot: "rover-12"}
		for _, shape := range [][3]int{{3, 1, 60}, {3, 1, 10}, {5, 5, 60}, {5, 5, 20}, {25, 25, 150}} {
			f(fmt.Sprintf("%s/%dx%d-in-%d", name, shape[0], shape[1], shape[2]), func(queries int) sizes {
				return measure(t, a, s, places, shape, queries)
			})
		}
	}
}

func measure(
	t testing.TB,
	a *answer.Answerer,
	s *graphstore.Snapshot,
	places []graphstore.Index,
	shape [3]int,
	queries int,
) (sum sizes) {
	random := rand.New(rand.NewPCG(1, 1))
	for range queries {
		var terminals []mqtt.Terminal
		for _, n := range random.Perm(len(places))[:shape[0]+shape[1]] {
			terminals = append(terminals, mqtt.Terminal{ID: s.ID(places[n])})
		}
		result := mustAnswer(
			t,
			a,
			s,
			&mqtt.Query{ID: "abcd12", Sources: terminals[:shape[0]], Targets: terminals[shape[0]:], MaxNodes: shape[2]},
		)
		r := *result.Reply
		sum.nodes, sum.edges = sum.nodes+len(r.Nodes), sum.edges+len(r.Edges)
		sum.packed, sum.json = sum.packed+len(result.Payload), sum.json+len(r.Encode(mqtt.JSON))
		r.Sources, r.Targets, r.Nodes, r.Edges = nil, nil, nil, nil
		header := len(r.Encode(mqtt.MessagePack))
		sum.header, sum.largestHeader = sum.header+header, max(sum.largestHeader, header)
	}
	return sum
}

func TestAnswer_Size(t *testing.T) {
	eachShape(t, func(name string, measure func(int) sizes) {
		if s := measure(4); s.perNode() > 12 || s.largestHeader > 80 {
			t.Errorf("%s: %.1f bytes a node beyond a header of %d", name, s.perNode(), s.largestHeader)
		}
	})
}

// BenchmarkSize reports the figures of docs/measurements.md. Run it with -benchtime=20x.
func BenchmarkSize(b *testing.B) {
	eachShape(b, func(name string, measure func(int) sizes) {
		b.Run(name, func(b *testing.B) {
			s := measure(b.N)
			b.ReportMetric(s.perNode(), "B/node")
			b.ReportMetric(float64(s.largestHeader), "header-B")
			b.ReportMetric(float64(s.edges)/float64(s.nodes), "edges/node")
			b.ReportMetric(float64(s.packed)/float64(b.N), "msgpack-B")
			b.ReportMetric(float64(s.json)/float64(b.N), "json-B")
		})
	})
}
