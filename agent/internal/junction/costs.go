package junction

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// Costs holds the cost between every two connected junctions, cheapest first.
// A and B are positions in the list of junctions.
type Costs []greedy.Edge

// FromTable takes a table whose row b has the cost from junction b to each junction before it.
func FromTable(table [][]uint64) (costs Costs) {
	for b, row := range table {
		for a, cost := range row[:b] {
			if cost != cells.NoRoute {
				clamped := graphstore.Cost(min(cost, uint64(graphstore.MaxCost)))
				costs = append(costs, greedy.Edge{A: a, B: b, Cost: clamped})
			}
		}
	}
	slices.SortStableFunc(costs, func(x, y greedy.Edge) int { return cmp.Compare(x.Cost, y.Cost) })
	return costs
}

// Spanner returns few edges among the first count junctions, over which no two
// are more than percent per cent dearer than in the map. It is the greedy
// spanner of Althöfer and others, in O(count²) for each edge that it keeps.
func (c Costs) Spanner(ctx context.Context, count, percent int) (edges []greedy.Edge, _ error) {
	const unconnected = math.MaxUint64 / 4
	// over[a][b] is the cost from a to b over the edges that were kept so far.
	over := make([][]uint64, count)
	for a := range over {
		over[a] = slices.Repeat([]uint64{unconnected}, count)
		over[a][a] = 0
	}
	for _, e := range c {
		cost := uint64(e.Cost)
		if e.B >= count || over[e.A][e.B] <= cost+cost*uint64(percent)/100 {
			continue
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		edges = append(edges, e)
		for _, row := range over {
			viaA, viaB := row[e.A]+cost, row[e.B]+cost
			for b := range row {
				row[b] = min(row[b], viaA+over[e.B][b], viaB+over[e.A][b])
			}
		}
	}
	return edges, nil
}
