package dlite

import (
	"cmp"
	"iter"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
)

// bottomUp is BUD-Lite, Algorithm 2 of the D-Lite paper. Layer by layer, and in
// rounds over the pairs, it replaces a segment of a route by its parent until
// the spanner fits the budget or is all abstracted. It returns the number of
// iterations of the innermost loop. Each takes time in proportion to one route.
//
// The paper leaves open which parent a pair takes and in which order the pairs
// go. Here the least detour for each node saved goes first. The departures:
//
//   - Terminals stay, so a layer is done when nothing in it is left to replace.
//   - The places at the ends of a segment stay while the next room's do, and the
//     rooms of the terminals stay under a building: no other edge joins them.
//   - Each visit to a room is a segment of its own. Once two are replaced, what
//     lay between them is dropped.
//   - Missing rooms are inferred, and rooms are split as [spanner.Graph] says.
//   - If the budget is not met, the terminals' rooms are joined directly, which
//     takes at most two nodes for each terminal. Below that is a BudgetError.
//   - What the last step leaves of the budget is spent again; see refund.
func (a *abstraction) bottomUp(budget, stepLimit int) (iterations int) {
	round := make([]budStep, 0, len(a.spanner))
	layer := graphstore.Places
	for layer < a.graph.Top() && a.nodes > budget {
		round = round[:0]
		for pair := range a.spanner {
			if step, found := a.cheapestStep(pair, layer, stepLimit); found {
				round = append(round, step)
			}
		}
		if len(round) == 0 {
			layer++
			continue
		}
		slices.SortStableFunc(round, func(x, y budStep) int { return cmp.Compare(x.harm, y.harm) })
		for n, step := range round {
			a.remove(step.pair)
			levels := a.levelsOf(step.segment)
			for k := range levels {
				levels[k] = layer + 1
			}
			a.add(step.pair)
			if a.nodes <= budget || a.stopped() {
				return iterations + n + 1
			}
		}
		iterations += len(a.spanner)
	}
	return iterations
}

// budStep is a segment that BUD may replace by its parent.
type budStep struct {
	segment
	harm float64 // millimetres of detour for each node saved
}

// cheapestStep chooses what a pair replaces next, if it has anything left in a layer.
func (a *abstraction) cheapestStep(pair int, layer graphstore.Layer, stepLimit int) (best budStep, found bool) {
	for visit := range a.visits(pair, layer, layer+1) {
		step := budStep{visit, a.harm(visit, layer)}
		if !found || step.harm < best.harm {
			best, found = step, true
		}
	}
	if found && layer == graphstore.Places && stepLimit > 0 {
		best.segment = a.shorten(best.segment, stepLimit)
	}
	return best, found
}

// visits yields the longest segments of a pair's route that are all at one level, and all under one node of a layer.
func (a *abstraction) visits(pair int, level, layer graphstore.Layer) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		nodes, levels := a.spanner[pair].Nodes, a.levels[pair]
		for from, to := 0, 1; from < len(nodes); from, to = to, to+1 {
			if levels[from] != level {
				continue
			}
			above := a.ancestor(nodes[from], layer)
			for to < len(nodes) && levels[to] == level && a.ancestor(nodes[to], layer) == above {
				to++
			}
			if !yield(segment{pair, from, to}) {
				return
			}
		}
	}
}

// harm estimates the detour for each node that replacing a segment saves.
// A node that n ways pass counts as 1/n, since it goes only when the last of them leaves it.
func (a *abstraction) harm(s segment, layer graphstore.Layer) float64 {
	nodes := a.nodesOf(s)
	first, last := a.ancestor(nodes[0], layer), a.ancestor(nodes[len(nodes)-1], layer)
	parent := a.ancestor(first, layer+1)
	detour := a.toParent(first, parent) + a.toParent(last, parent)
	saved := 0.0
	previous := first
	for _, i := range nodes {
		i = a.ancestor(i, layer)
		if i != previous {
			detour -= int64(a.weight(previous, i))
			saved += 1 / float64(max(1, a.uses[i]))
			previous = i
		}
	}
	const leastShare = 1.0 / (task.MaxTerminals * task.MaxTerminals) // keeps the divisor above 0
	return float64(detour) / (saved + leastShare)
}

// toParent returns the weight of the edge from a node to its parent.
// It is 0 where the spanner's own route passes the parent, and i is the parent itself.
func (a *abstraction) toParent(i, parent graphstore.Index) int64 {
	if i == parent {
		return 0
	}
	return int64(a.weight(i, parent))
}

// shorten cuts a segment down to a number of places. It keeps the part that
// joins what the route has replaced of the room already, or else the part
// nearest to the room's centre.
func (a *abstraction) shorten(s segment, most int) segment {
	nodes, levels := a.spanner[s.pair].Nodes, a.levels[s.pair]
	room := a.ancestor(nodes[s.from], graphstore.Rooms)
	replaced := func(k int) bool {
		if k < 0 || k >= len(nodes) {
			return false
		}
		return levels[k] > graphstore.Places && a.ancestor(nodes[k], graphstore.Rooms) == room
	}
	for s.to-s.from > most {
		switch {
		case replaced(s.from - 1):
			s.to--
		case replaced(s.to):
			s.from++
		case a.toParent(nodes[s.from], room) < a.toParent(nodes[s.to-1], room):
			s.to--
		default:
			s.from++
		}
	}
	return s
}
