package dlite

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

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
