package dlite

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// refundRounds bounds how often refund ranks the pairs anew.
const refundRounds = 24

// budUndo lowers a segment to a level.
type budUndo struct {
	segment
	level graphstore.Layer
	worth float64 // millimetres saved for each node brought back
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
				copy(a.levelsOf(undo.segment), saved)
			}
			a.add(undo.pair)
			if a.nodes > enough {
				break
			}
		}
	}
}

// bestUndo returns the most worthwhile undo for a pair that fits the budget.
// It tries lowering the whole route to each layer, and lowering each replaced segment by one.
func (a *abstraction) bestUndo(pair, budget int, saved *[]graphstore.Layer) (best budUndo) {
	nodesBefore := a.nodes
	costBefore := a.cost(a.route(pair))
	a.remove(pair)
	try := func(undo budUndo) {
		a.lower(undo, saved)
		way := a.route(pair)
		nodesAfter := a.nodes + a.missing(way)
		if nodesAfter <= budget {
			const leastNodes = 0.01 // what an undo that adds no node is charged
			added := max(leastNodes, float64(nodesAfter-nodesBefore))
			undo.worth = float64(costBefore-a.cost(way)) / added
			if undo.worth > best.worth {
				best = undo
			}
		}
		copy(a.levelsOf(undo.segment), *saved)
	}
	whole := segment{pair, 0, len(a.levels[pair])}
	top := slices.Max(a.levels[pair])
	for level := graphstore.Places; level < top; level++ {
		try(budUndo{segment: whole, level: level})
		for visit := range a.visits(pair, level+1, level+1) {
			try(budUndo{segment: visit, level: level})
		}
	}
	a.add(pair)
	return best
}

// lower changes the levels of a pair that is removed, and saves the old ones.
func (a *abstraction) lower(undo budUndo, saved *[]graphstore.Layer) {
	levels := a.levelsOf(undo.segment)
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
