package eval

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/spanner"
)

// trip is a scenario of the paper's table. The lengths are shares of the way
// across the map, in about the proportions of the paper's.
type trip struct {
	name    string
	sources int
	length  float64
}

const tripBudget = 60

// trips redoes the paper's table of results.
func (r *report) trips(ctx context.Context) error {
	methods := []method{
		baseline("full map", (*Instance).Full), shortestPaths(), optimum(r.SolverLimit),
		baseline("IB", (*Instance).Bottleneck), publishedBUD(), bud(), budSplit(), tod(), waypoint(),
	}
	header := []string{"trip", ""}
	for _, m := range methods {
		header = append(header, m.name)
	}
	r.header(header...)
	for _, t := range []trip{{"short", 2, 0.2}, {"medium", 2, 0.33}, {"long 1", 3, 0.5}, {"long 2", 3, 0.6}} {
		instances, metres, err := r.drawTrips(ctx, t)
		if err != nil {
			return err
		}
		rows := [][]string{
			{fmt.Sprintf("%s, %.0f m", t.name, metres), "nominal"},
			{"", "driven"},
			{"", "beta"},
			{"", "nodes"},
			{"", "ms"},
		}
		for _, m := range methods {
			result, err := measure(ctx, m, instances)
			if err != nil {
				return err
			}
			for n, cell := range result.cells() {
				rows[n] = append(rows[n], cell)
			}
		}
		for _, row := range rows {
			r.row(row...)
		}
	}
	fmt.Fprintf(r.out, "\nMeans of %d draws in %d nodes. (a/b): only a of b answers joined all pairs. ",
		r.Draws, tripBudget)
	fmt.Fprintf(r.out, "Unsolved: cbc is missing, or proved no optimum in %v.\n", r.SolverLimit)
	return nil
}

func (t tally) cells() []string {
	if t.gaveUp != nil {
		return []string{"unsolved", "", "", "", ""}
	}
	if len(t.betas) == 0 {
		return []string{fmt.Sprintf("(0/%d)", t.tried), "", "", "", ""}
	}
	nominal := fmt.Sprintf("%.2f", t.nominal())
	if len(t.betas) < t.tried {
		nominal += fmt.Sprintf(" (%d/%d)", len(t.betas), t.tried)
	}
	return []string{
		nominal, fmt.Sprintf("%.2f", t.driven()), fmt.Sprintf("%.1f", t.beta()),
		fmt.Sprintf("%.0f", t.meanNodes()), fmt.Sprintf("%.1f", t.milliseconds()),
	}
}

// drawTrips puts the sources at about a trip's length from a random target.
func (r *report) drawTrips(ctx context.Context, t trip) (instances []*Instance, metres float64, err error) {
	sc := r.scene
	// byDistance orders the places by how near their cost from one place is to a distance. It also returns the costs.
	byDistance := func(from graphstore.Index, distance float64) ([]graphstore.Index, []uint64) {
		costs := sc.arcs.from(from)
		miss := func(i graphstore.Index) float64 { return math.Abs(float64(costs[i]) - distance) }
		places := slices.Clone(sc.places)
		slices.SortStableFunc(places, func(a, b graphstore.Index) int { return cmp.Compare(miss(a), miss(b)) })
		return places, costs
	}
	// The way across the map is found by going to the furthest place twice.
	places, _ := byDistance(sc.places[0], 0)
	places, costs := byDistance(places[len(places)-1], 0)
	across := float64(costs[places[len(places)-1]])
	for range r.Draws {
		const placesPerCandidate = 20
		target := r.pick(sc.places, 1)
		places, _ := byDistance(target[0], t.length*across)
		candidates := places[:t.sources+len(places)/placesPerCandidate]
		in, err := sc.Instance(ctx, r.pick(candidates, t.sources), target, tripBudget)
		if err != nil {
			return nil, 0, err
		}
		for _, route := range in.routes {
			metres += float64(route.Shortest) / 1000 / float64(r.Draws*t.sources)
		}
		instances = append(instances, in)
	}
	return instances, metres, nil
}

// gaps compares the distortion with the optimum's, on pieces of the map.
func (r *report) gaps(ctx context.Context) error {
	const roundingError = 1e-9
	methods := []method{
		optimum(r.SolverLimit), baseline("IB", (*Instance).Bottleneck), publishedBUD(), bud(), tod(), waypoint(),
	}
	results := make([]tally, len(methods))
	optimal := make([]int, len(methods)) // how often each method was as good as the optimum
	best := &results[0]
	tried := 3 * r.Draws
	for range tried {
		in, err := r.drawPiece(ctx)
		if err != nil {
			return err
		}
		solved := len(best.betas)
		err = best.add(ctx, methods[0], in)
		if err != nil && !errors.Is(err, ErrUnsolved) {
			return err
		}
		if len(best.betas) == solved {
			continue
		}
		for n := 1; n < len(methods); n++ {
			result := &results[n]
			answered := len(result.betas)
			if err := result.add(ctx, methods[n], in); err != nil {
				return err
			}
			if len(result.betas) > answered && result.betas[answered] <= best.betas[solved]+roundingError {
				optimal[n]++
			}
		}
	}
	best.tried = len(best.betas)
	optimal[0] = len(best.betas)
	r.header("method", "nominal", "driven", "beta", "nodes", "ms", "beta at most the optimum's")
	for n, m := range methods {
		r.row(slices.Concat([]string{m.name}, results[n].cells(), []string{fmt.Sprint(optimal[n])})...)
	}
	fmt.Fprintf(r.out, "\n3x1 terminals on pieces of %d places: the %d of %d draws that cbc solved in %v.\n",
		piecePlaces, optimal[0], tried, r.SolverLimit)
	return nil
}

// parameters varies one option of BUD at a time, over a mix of queries.
func (r *report) parameters(ctx context.Context) error {
	var instances []*Instance
	for _, z := range []size{{3, 1, 60}, {3, 1, 60}, {3, 1, 60}, {2, 2, 60}, {3, 3, 150}} {
		drawn, err := r.draw(ctx, r.scene, z, r.Draws)
		if err != nil {
			return err
		}
		instances = append(instances, drawn...)
	}
	type options = greedy.DLiteOptions
	params := func(p spanner.Params) options { return options{Params: p} }
	r.header("bud with", "nominal", "driven", "beta", "nodes", "ms")
	for _, m := range []method{
		algorithm("the defaults", greedy.BUD, options{}),
		algorithm("c = 0.01", greedy.BUD, params(spanner.Params{C: 0.01})),
		algorithm("c = 1", greedy.BUD, params(spanner.Params{C: 1})),
		algorithm("c = 1, eps = 0.15", greedy.BUD, params(spanner.Params{C: 1, Eps: 0.15})),
		algorithm("c = 1, alpha = 2.1", greedy.BUD, params(spanner.Params{C: 1, Alpha: 2.1})),
		algorithm("c = 1, alpha = 10", greedy.BUD, params(spanner.Params{C: 1, Alpha: 10})),
		algorithm("c = 1, p = 0.5", greedy.BUD, params(spanner.Params{C: 1, P: 0.5})),
		algorithm("a step limit of 20", greedy.BUD, options{StepLimit: 20}),
		algorithm("no refund", greedy.BUD, options{NoRefund: true}),
	} {
		result, err := measure(ctx, m, instances)
		if err != nil {
			return err
		}
		r.row(append([]string{m.name}, result.cells()...)...)
	}
	fmt.Fprintf(r.out, "\nMeans of %d queries: 3x1 and 2x2 terminals in 60 nodes, and 3x3 in 150.\n", len(instances))
	return nil
}
