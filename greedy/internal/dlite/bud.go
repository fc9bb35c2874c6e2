package dlite

import (
	"cmp"
	"iter"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
)

// bottomUp is BUD-Lite, Algorithm 2 of the D-Lite paper. Layer by layer, and in
// rounds over the pairs, it replaces a stretch of a route by its parent until
// the spanner fits the budget or is all abstracted. It returns the number of
// iterations of the innermost loop. Each takes time in proportion to one route.
//
// The paper leaves open which parent a pair takes and in which order the pairs
// go. Here the least detour for each node saved goes first. The departures:
//
//   - Terminals stay, so a layer is done when nothing in it is left to replace.
//   - The places at the ends of a stretch stay while the next room's do, and the
//     rooms of the terminals stay under a building: no other edge joins them.
//   - Each visit to a room is a stretch of its own. Once two are replaced, what
//     lay between them is dropped.
//   - Missing rooms are inferred, and rooms are split as [spanner.Graph] says.
//   - If the budget is not met, the terminals' rooms are joined directly, which
//     takes at most two nodes for each terminal. Below that is a BudgetError.
//   - What the last step leaves of the budget is spent again; see refund.
func (a *abstraction) bottomUp(budget, stepLimit int) (iterations int) {
	round := make([]budStep, 0, len(a.spanner))
	for layer := graphstore.Places; layer < a.graph.Top() && a.nodes > budget; {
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
			levels := a.levelsOf(step.routePart)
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

type budStep struct {
	routePart
	harm float64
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
		best.routePart = a.shorten(best.routePart, stepLimit)
	}
	return best, found
}

// visits yields a pair's longest stretches at one level under one node of a layer.
func (a *abstraction) visits(pair int, level, layer graphstore.Layer) iter.Seq[routePart] {
	return func(yield func(routePart) bool) {
		nodes, levels := a.spanner[pair].Nodes, a.levels[pair]
		for from, to := 0, 1; from < len(nodes); from, to = to, to+1 {
			if levels[from] != level {
				continue
			}
			above := a.ancestor(nodes[from], layer)
			for to < len(nodes) && levels[to] == level && a.ancestor(nodes[to], layer) == above {
				to++
			}
			if !yield(routePart{pair, from, to}) {
				return
			}
		}
	}
}

// harm estimates the detour for each node saved by replacing a stretch. A node
// that several routes pass counts as a share, for it goes only with the last.
func (a *abstraction) harm(s routePart, layer graphstore.Layer) float64 {
	nodes := a.nodesOf(s)
	first, last := a.ancestor(nodes[0], layer), a.ancestor(nodes[len(nodes)-1], layer)
	parent := a.ancestor(first, layer+1)
	detour := a.toParent(first, parent) + a.toParent(last, parent)
	saved, previous := 0.0, first
	for _, i := range nodes {
		if i = a.ancestor(i, layer); i != previous {
			detour -= int64(a.weight(previous, i))
			saved += 1 / float64(max(1, a.uses[i]))
			previous = i
		}
	}
	const nothing = 1.0 / (task.MaxTerminals * task.MaxTerminals)
	return float64(detour) / (saved + nothing)
}

// toParent is the weight of an edge upwards, or 0 if the spanner itself went up.
func (a *abstraction) toParent(i, parent graphstore.Index) int64 {
	if i == parent {
		return 0
	}
	return int64(a.weight(i, parent))
}

// shorten cuts a stretch down to a number of places. It keeps the part that
// joins what the route has replaced of the room already, or else the part
// nearest to the room's centre.
func (a *abstraction) shorten(s routePart, most int) routePart {
	nodes, levels := a.spanner[s.pair].Nodes, a.levels[s.pair]
	room := a.ancestor(nodes[s.from], graphstore.Rooms)
	replaced := func(k int) bool {
		return k >= 0 && k < len(nodes) && levels[k] > graphstore.Places && a.ancestor(nodes[k], graphstore.Rooms) == room
	}
	for s.to-s.from > most {
		if replaced(s.from-1) || !replaced(s.to) && a.toParent(nodes[s.from], room) < a.toParent(nodes[s.to-1], room) {
			s.to--
		} else {
			s.from++
		}
	}
	return s
}

// refundRounds bounds how often refund ranks the pairs anew.
const refundRounds = 24

// budUndo lowers a stretch to a level.
type budUndo struct {
	routePart
	level graphstore.Layer
	worth float64
}

// refund spends what is left of the budget on undoing steps of bottomUp, those
// first that shorten a route most for each node that they bring back.
//
// The paper has no such pass. Its rounds make every pair give up a room before
// any gives up a second, although a node is saved only when all its routes have
// left it, and the step that meets the budget may free far more than was needed.
func (a *abstraction) refund(budget int) {
	var undos []budUndo
	var saved []graphstore.Layer
	for round := range refundRounds {
		undos = undos[:0]
		for pair := range a.spanner {
			if undo := a.bestUndo(pair, budget, &saved); undo.worth > 0 {
				undos = append(undos, undo)
			}
		}
		if len(undos) == 0 || a.stopped() {
			return
		}
		slices.SortStableFunc(undos, func(x, y budUndo) int { return cmp.Compare(y.worth, x.worth) })
		// What one undo brings back makes others cheaper, so early rounds spend little.
		enough := a.nodes + (budget-a.nodes)/(refundRounds-round)
		for _, undo := range undos {
			a.remove(undo.pair)
			a.lower(undo, &saved)
			if a.nodes+a.missing(a.route(undo.pair)) > budget {
				copy(a.levelsOf(undo.routePart), saved)
			}
			if a.add(undo.pair); a.nodes > enough {
				break
			}
		}
	}
}

// bestUndo tries a pair's whole route in each layer, and each replaced stretch.
func (a *abstraction) bestUndo(pair, budget int, saved *[]graphstore.Layer) (best budUndo) {
	nodes, cost := a.nodes, a.cost(a.route(pair))
	a.remove(pair)
	try := func(undo budUndo) {
		a.lower(undo, saved)
		way := a.route(pair)
		if after := a.nodes + a.missing(way); after <= budget {
			const free = 0.01
			undo.worth = float64(cost-a.cost(way)) / max(free, float64(after-nodes))
			if undo.worth > best.worth {
				best = undo
			}
		}
		copy(a.levelsOf(undo.routePart), *saved)
	}
	for level, top := graphstore.Places, slices.Max(a.levels[pair]); level < top; level++ {
		try(budUndo{routePart: routePart{pair, 0, len(a.levels[pair])}, level: level})
		for visit := range a.visits(pair, level+1, level+1) {
			try(budUndo{routePart: visit, level: level})
		}
	}
	a.add(pair)
	return best
}

// lower changes the levels of a pair that is removed, and saves the old ones.
func (a *abstraction) lower(undo budUndo, saved *[]graphstore.Layer) {
	levels := a.levelsOf(undo.routePart)
	*saved = append((*saved)[:0], levels...)
	for k := range levels {
		levels[k] = min(levels[k], undo.level)
	}
}

// missing counts the nodes of a way that no route uses.
func (a *abstraction) missing(way []graphstore.Index) (count int) {
	for _, i := range way {
		if a.uses[i] == 0 {
			count++
		}
	}
	return count
}
