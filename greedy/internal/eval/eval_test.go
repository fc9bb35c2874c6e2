package eval_test

import (
	"encoding/xml"
	"errors"
	"math"
	"math/bits"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/greedy/internal/eval"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func instance(t *testing.T, s *graphstore.Snapshot, sources, targets []graphstore.Index, budget int) *eval.Instance {
	t.Helper()
	scene, err := eval.NewScene(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	in, err := scene.Instance(t.Context(), sources, targets, budget)
	if err != nil {
		t.Fatal(err)
	}
	return in
}

// bruteForce returns the least distortion of any subgraph, for each number of nodes.
func bruteForce(in *eval.Instance) []float64 {
	full := in.Full()
	least := slices.Repeat([]float64{math.Inf(1)}, len(full.Nodes)+1)
	for set := range uint(1) << len(full.Nodes) {
		edges := slices.DeleteFunc(slices.Clone(full.Edges), func(e greedy.Edge) bool {
			return set>>e.A&1 == 0 || set>>e.B&1 == 0
		})
		beta := in.Distortion(&greedy.Map{Nodes: full.Nodes, Edges: edges})
		for budget := bits.OnesCount(set); budget < len(least); budget++ {
			least[budget] = min(least[budget], beta)
		}
	}
	return least
}

func TestOptimum_EqualsBruteForce(t *testing.T) {
	testenv.Tool(t, "cbc")
	maps := rapid.Custom(func(rt *rapid.T) *graphstore.Snapshot { return testenv.Build(rt, testenv.DrawMap(rt, 10)) })
	const enough = 6 // cases in which the budget costs something
	for seed, distorted := 0, 0; distorted < enough; seed++ {
		s := maps.Example(seed)
		places := sim.NewWorld(s).LargestComponent()
		if len(places) < 7 {
			continue
		}
		sources, targets := places[:2], places[len(places)-1:]
		whole := instance(t, s, sources, targets, 0)
		if len(whole.Full().Nodes) > 14 {
			continue
		}
		least, most := bruteForce(whole), len(whole.ShortestPaths().Nodes)
		for budget := max(3, most-2); budget <= most; budget++ {
			in, want := instance(t, s, sources, targets, budget), least[budget]
			if want > 0 && !math.IsInf(want, 1) {
				distorted++
			}
			for _, known := range []float64{math.Inf(1), want} {
				m, err := in.Optimum(t.Context(), known, time.Minute)
				if math.IsInf(want, 1) && errors.Is(err, eval.ErrInfeasible) {
					break
				}
				if err != nil || len(m.Nodes) > budget || math.Abs(in.Distortion(m)-want) > 1e-6 {
					t.Fatalf("seed %d, %d nodes, knowing %v: got %+v, %v; want a distortion of %v", seed, budget, known, m, err, want)
				}
			}
		}
	}
}

// row is a line of places in one room, whose centre lies beside the third.
func row(t *testing.T, roomAside, buildingAside float64, xs ...float64) (*graphstore.Snapshot, []graphstore.Index) {
	t.Helper()
	room, building := graphstore.NewID('R', 0), graphstore.NewID('B', 0)
	u := graphstore.Update{Nodes: []graphstore.Node{
		{ID: building, Layer: graphstore.Buildings, Pos: r3.Vec{X: xs[2], Y: buildingAside}},
		{ID: room, Layer: graphstore.Rooms, Pos: r3.Vec{X: xs[2], Y: roomAside}, Parent: building},
	}}
	for n, x := range xs {
		id := graphstore.NewID('p', uint64(n))
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Vec{X: x}, Parent: room})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	s := testenv.Build(t, u)
	return s, s.InLayer(graphstore.Places)
}

func TestOptimum_ErrUnsolved(t *testing.T) {
	s, places := row(t, 0, 0, 0, 1, 2, 3)
	in := instance(t, s, places[:1], places[3:], 3)
	if _, err := in.Optimum(t.Context(), math.Inf(1), 0); !errors.Is(err, eval.ErrUnsolved) {
		t.Errorf("with no time: %v", err)
	}
}

func TestBottleneck_KeepsWhatIsRelevantFirst(t *testing.T) {
	s, places := row(t, 1, 1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	for budget, undistorted := range map[int]bool{5: false, 6: true} { // the building, the room and four places
		in := instance(t, s, places[5:6], places[8:9], budget)
		if m := in.Bottleneck(); len(m.Nodes) != budget || (in.Distortion(m) == 0) != undistorted {
			t.Errorf("in %d nodes: %d with a distortion of %v", budget, len(m.Nodes), in.Distortion(m))
		}
	}
}

func TestRun(t *testing.T) {
	s, err := sim.Building(sim.Options{Places: 120, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	o := eval.Options{Draws: 1, SolverLimit: 100 * time.Millisecond, Figures: t.TempDir()}
	if err := eval.Run(t.Context(), &out, s, o); err != nil {
		t.Fatal(err)
	}
	for _, want := range append([]string{"not the paper's", "| long 2", "| nominal | 1.00 | 1.00 |"}, eval.Parts...) {
		if !strings.Contains(out.String(), want) || strings.Contains(out.String(), "NaN") {
			t.Errorf("no %q, or a NaN, in:\n%s", want, &out)
		}
	}
	for _, name := range []string{"dlite-ablation.svg"} {
		if svg, err := os.ReadFile(filepath.Join(o.Figures, name)); err != nil || xml.Unmarshal(svg, new(struct{})) != nil {
			t.Errorf("%s is not XML: %v", name, err)
		}
	}
	for want, bad := range map[string]eval.Options{"0 draws": {}, `"all" is not one of`: {Parts: []string{"all"}}} {
		if err := eval.Run(t.Context(), &out, s, bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}
