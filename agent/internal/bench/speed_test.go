package bench

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func gonumCopy(s *graphstore.Snapshot) *simple.WeightedUndirectedGraph {
	g := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	for _, i := range s.InLayer(graphstore.Places) {
		for _, arc := range s.Arcs(i) {
			g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(i), T: simple.Node(arc.To), W: arc.Cost.Metres()})
		}
	}
	return g
}

// meanMillis times a batch, which starts with none of the other side's garbage.
func meanMillis(times int, work func()) float64 {
	runtime.GC()
	start := time.Now()
	for range times {
		work()
	}
	return time.Since(start).Seconds() * 1000 / float64(times)
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// race times batches of new queries and of gonum's DijkstraFrom in turn, and reports the median batches.
func race(
	b *testing.B,
	s site,
	g *simple.WeightedUndirectedGraph,
	shape shape,
	ask func(mqtt.Query) (*mqtt.Reply, []byte),
) {
	const rounds = 9
	random := rand.New(rand.NewPCG(1, 1))
	var ours, theirs, ratios []float64
	var nodes, mapBytes int
	for b.Loop() {
		for range rounds {
			search := meanMillis(1+30_000/len(s.places), func() {
				path.DijkstraFrom(simple.Node(s.places[random.IntN(len(s.places))]), g)
			})
			var replies []mqtt.Reply
			query := meanMillis(100/shape.sources, func() {
				reply, payload := ask(s.query(random, shape))
				mustBeOK(b, reply)
				replies, mapBytes = append(replies, *reply), mapBytes+len(payload)
			})
			ours, theirs, ratios = append(ours, query), append(theirs, search), append(ratios, query/search)
			for _, r := range replies {
				nodes += len(r.Nodes)
				r.Sources, r.Targets, r.Nodes, r.Edges = nil, nil, nil, nil
				mapBytes -= len(r.Encode(mqtt.MessagePack))
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(ours), "ms/query")
	b.ReportMetric(median(theirs), "ms/gonum")
	b.ReportMetric(median(ratios), "ratio")
	b.ReportMetric(float64(mapBytes)/float64(nodes), "B/node")
}

// serve starts an agent with the map, and a teammate, on Mosquitto.
func serve(b *testing.B, s *graphstore.Snapshot, robot string) *mqtt.Client {
	address := testenv.FreeAddress(b)
	testenv.Mosquitto(b, address, "allow_anonymous true\nlog_type error")
	config := agent.DefaultConfig()
	config.ID, config.Data, config.Map = robot, b.TempDir(), filepath.Join(b.TempDir(), "map.json")
	config.Broker, config.Memory = "tcp://"+address, agent.NoLimit
	file := must(os.Create(config.Map))
	if err := errors.Join(sparkdsg.Write(file, s), file.Close()); err != nil {
		b.Fatal(err)
	}
	a := must(agent.Start(b.Context(), config, nil))
	b.Cleanup(func() {
		if err := a.Close(); err != nil {
			b.Error(err)
		}
	})
	if err := a.Online(b.Context()); err != nil {
		b.Fatal(err)
	}
	client := must(mqtt.Dial(b.Context(), mqtt.Options{Broker: config.Broker}))
	b.Cleanup(client.Close)
	return client
}

// BenchmarkSpeed divides the time of a whole query by that of one search by
// gonum. On the office the ratios must stay under 1/8, 2 and 1/3, in this order.
func BenchmarkSpeed(b *testing.B) {
	const robot = "r1"
	few, many := shape{3, 1, 60}, shape{25, 25, 150}
	for _, name := range []string{"office", "building-100000"} {
		b.Run(name, func(b *testing.B) {
			s := open(b, name)
			g, answerer := gonumCopy(s.Snapshot), &answer.Answerer{Robot: robot}
			for _, shape := range []shape{few, many} {
				b.Run(shape.String(), func(b *testing.B) {
					race(b, s, g, shape, func(q mqtt.Query) (*mqtt.Reply, []byte) {
						result := answerer.Answer(b.Context(), s.Snapshot, &q)
						return result.Reply, result.Payload
					})
				})
			}
			b.Run(few.String()+"-by-Mosquitto", func(b *testing.B) {
				client := serve(b, s.Snapshot, robot)
				race(b, s, g, few, func(q mqtt.Query) (*mqtt.Reply, []byte) {
					got := must(client.Ask(b.Context(), robot, q))
					return got.Reply, got.Payload
				})
			})
		})
	}
}
