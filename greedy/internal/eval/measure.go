package eval

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// drivenPairs is the most pairs of an instance that are driven.
const drivenPairs = 25

// method is a way to compress.
type method struct {
	name     string
	compress func(context.Context, *Instance) (*greedy.Map, error)
}

func baseline(name string, compress func(*Instance) *greedy.Map) method {
	return method{name, func(_ context.Context, in *Instance) (*greedy.Map, error) { return compress(in), nil }}
}

func algorithm(name string, a greedy.Algorithm, o greedy.DLiteOptions) method {
	c := &greedy.Compressor{DLite: o}
	return method{name, func(ctx context.Context, in *Instance) (*greedy.Map, error) {
		r := in.request
		r.Algorithm = a
		return c.Compress(ctx, in.snapshot, r)
	}}
}

func shortestPaths() method {
	return method{"shortest paths", func(ctx context.Context, in *Instance) (*greedy.Map, error) {
		again, err := in.Instance(ctx, in.request.Sources, in.request.Targets, 0) // so that the search is timed
		if err != nil {
			return nil, err
		}
		return again.ShortestPaths(), nil
	}}
}

// The paper's algorithms leave rooms whole, as does the graph that the optimum is sought in.
func bud() method      { return algorithm("bud", greedy.BUD, greedy.DLiteOptions{WholeRooms: true}) }
func tod() method      { return algorithm("tod", greedy.TOD, greedy.DLiteOptions{WholeRooms: true}) }
func budSplit() method { return algorithm("bud, rooms split", greedy.BUD, greedy.DLiteOptions{}) }
func waypoint() method { return algorithm("waypoint", greedy.Waypoint, greedy.DLiteOptions{}) }

func publishedBUD() method {
	return algorithm("bud, no refund", greedy.BUD, greedy.DLiteOptions{NoRefund: true, WholeRooms: true})
}

// optimum starts from BUD's distortion, if BUD's map is a subgraph of the scene.
func optimum(limit time.Duration) method {
	start := bud()
	return method{"optimum", func(ctx context.Context, in *Instance) (*greedy.Map, error) {
		known := math.Inf(1)
		if m, err := start.compress(ctx, in); err == nil {
			sent := map[graphstore.ID]bool{}
			for _, n := range m.Nodes {
				sent[n.ID] = true
			}
			known = in.Distortion(in.induced(func(i graphstore.Index) bool { return sent[in.graph.ID(i)] }))
		}
		return in.Optimum(ctx, known, limit)
	}}
}

// tally sums up a method's results over some instances.
type tally struct {
	tried   int
	betas   []float64 // of the instances that it answered with every pair joined; the sums below cover the same
	nodes   int
	elapsed time.Duration
	trips   []sim.Trip
	gaveUp  error // why the remaining instances were not tried
}

// measure runs a method on instances. Cairn's algorithms have seen the map
// before they are timed, as on a robot.
func measure(ctx context.Context, m method, instances []*Instance) (t tally, err error) {
	for n, in := range instances {
		if n == 0 && m.name != "optimum" {
			_, _ = m.compress(ctx, in)
		}
		err := t.add(ctx, m, in)
		if errors.Is(err, ErrUnsolved) {
			t.gaveUp = err
			break
		}
		if err != nil {
			return t, fmt.Errorf("%s: %w", m.name, err)
		}
	}
	return t, nil
}

func (t *tally) add(ctx context.Context, m method, in *Instance) error {
	t.tried++
	start := time.Now()
	sent, err := m.compress(ctx, in)
	elapsed := time.Since(start)
	_, tooSmall := errors.AsType[*greedy.BudgetError](err)
	if tooSmall || errors.Is(err, ErrInfeasible) {
		return nil
	}
	if err != nil {
		return err
	}
	beta := in.Distortion(sent)
	if math.IsInf(beta, 1) {
		return nil
	}
	trips, err := in.drive(sent)
	if err != nil {
		return err
	}
	t.betas = append(t.betas, beta)
	t.trips = append(t.trips, trips...)
	t.nodes += len(sent.Nodes)
	t.elapsed += elapsed
	return nil
}

// drive sends the simulated robot along a compressed map, for pairs spread over the instance.
func (in *Instance) drive(m *greedy.Map) (trips []sim.Trip, err error) {
	sketch := sim.Sketch{Nodes: m.Nodes}
	for _, e := range m.Edges {
		sketch.Edges = append(sketch.Edges, sim.Link(e))
	}
	count := min(len(in.pairs), drivenPairs)
	for n := range count {
		pair := in.pairs[n*(len(in.pairs)-1)/max(1, count-1)]
		source := []graphstore.ID{in.graph.ID(pair.Source)}
		target := []graphstore.ID{in.graph.ID(pair.Target)}
		trip, err := in.world.Score(sketch, source, target)
		if err != nil {
			return nil, err
		}
		trips = append(trips, trip...)
	}
	return trips, nil
}

func (t tally) mean(sum float64) float64 { return sum / float64(len(t.betas)) }

func (t tally) meanNodes() float64 { return t.mean(float64(t.nodes)) }

func (t tally) milliseconds() float64 { return t.mean(t.elapsed.Seconds() * 1000) }

func (t tally) beta() (sum float64) {
	for _, beta := range t.betas {
		sum += beta
	}
	return t.mean(sum)
}

func (t tally) nominal() float64 {
	nominal, _, _ := sim.Stretch(t.trips)
	return nominal
}

func (t tally) driven() float64 {
	_, driven, _ := sim.Stretch(t.trips)
	return driven
}
