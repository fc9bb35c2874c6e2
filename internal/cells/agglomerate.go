package cells

import (
	"cmp"
	"math"
	"slices"
)

// oversizeFactor times the usual limit bounds a level-2 cell whose two parts share most of their cut edges.
const oversizeFactor = 3

// agglomeration merges neighbouring groups of pieces into level-2 cells. A group is known by the number of one of its
// pieces. Those numbers differ after a restart, so they decide nothing.
type agglomeration struct {
	groups    []pieceGroup
	borders   []border // in both directions
	maxPlaces int      // in a group
}

type pieceGroup struct {
	places     int
	leastID    id    // among its boundary places; breaks ties
	mergedInto int32 // its own number, unless another group has taken its pieces
}

// border counts the cut edges from one group to another.
type border struct{ from, to, edges int32 }

// agglomerate returns the group of each piece.
func (m *Map) agglomerate(p *partition) []int32 {
	a := agglomeration{
		groups:    make([]pieceGroup, p.firstPiece[len(m.cells)]),
		maxPlaces: level2FullCells * m.cellPlaces(),
	}
	for n := range m.cells {
		a.addCell(m, p, n)
	}
	for _, allowed := range [...]func(border, []int32) bool{a.fitsLimit, a.closesOff} {
		for a.mergePartners(allowed) {
			a.redirectBorders()
		}
	}
	groupOf := make([]int32, len(a.groups))
	for piece := range groupOf {
		group := int32(piece)
		for a.groups[group].mergedInto != group {
			group = a.groups[group].mergedInto
		}
		groupOf[piece] = group
	}
	return groupOf
}

// addCell makes a group of each piece of the cell with a number, and counts the edges that leave them.
func (a *agglomeration) addCell(m *Map, p *partition, n int) {
	cell := m.cells[n]
	for k, places := range cell.piecePlaces {
		piece := p.firstPiece[n] + int32(k)
		a.groups[piece] = pieceGroup{places: int(places), leastID: math.MaxUint64, mergedInto: piece}
	}
	first := len(a.borders)
	m.aimCutEdges(cell)
	for rank, place := range cell.boundary {
		from := p.piece(overlayNode{n, int32(rank)})
		a.groups[from].leastID = min(a.groups[from].leastID, place.id)
		for k := place.first; k < place.end; k++ {
			if next, found := m.follow(&cell.cutEdges[k]); found {
				a.countEdge(first, from, p.piece(next))
			}
		}
	}
}

// countEdge adds an edge to its border, which is among those from the first on or else is new.
func (a *agglomeration) countEdge(first int, from, to int32) {
	for n := len(a.borders) - 1; n >= first; n-- {
		if b := &a.borders[n]; b.from == from && b.to == to {
			b.edges++
			return
		}
	}
	a.borders = append(a.borders, border{from, to, 1})
}

func (a *agglomeration) placesBeside(b border) int {
	return a.groups[b.from].places + a.groups[b.to].places
}

func (a *agglomeration) fitsLimit(b border, _ []int32) bool { return a.placesBeside(b) <= a.maxPlaces }

// closesOff reports whether two groups share more edges than would leave them both, as when a cell reaches from one
// building into the next. Leaving gives the number of each group's cut edges.
func (a *agglomeration) closesOff(b border, leaving []int32) bool {
	others := leaving[b.from] + leaving[b.to] - 2*b.edges
	return b.edges > others && others > 0 && a.placesBeside(b) <= oversizeFactor*a.maxPlaces
}

// partner is a group to merge with. Its strength rises with the edges that the two share, and falls with their size.
type partner struct {
	group    int32
	leastID  id
	strength float64
}

func (p partner) betterThan(other partner) bool {
	if p.strength != other.strength {
		return p.strength > other.strength
	}
	return p.leastID < other.leastID
}

// mergePartners merges every two groups that are each other's best partner, and reports whether there were any.
func (a *agglomeration) mergePartners(allowed func(b border, leaving []int32) bool) (merged bool) {
	leaving := make([]int32, len(a.groups))
	for _, b := range a.borders {
		leaving[b.from] += b.edges
	}
	best := make([]partner, len(a.groups))
	for _, b := range a.borders {
		candidate := partner{b.to, a.groups[b.to].leastID, float64(b.edges) / math.Sqrt(float64(a.placesBeside(b)))}
		if allowed(b, leaving) && candidate.betterThan(best[b.from]) {
			best[b.from] = candidate
		}
	}
	for n, p := range best {
		mutual := p.strength > 0 && best[p.group].strength > 0 && best[p.group].group == int32(n)
		if mutual && int32(n) < p.group {
			kept, gone := &a.groups[n], &a.groups[p.group]
			kept.places += gone.places
			kept.leastID = min(kept.leastID, gone.leastID)
			gone.mergedInto = int32(n)
			merged = true
		}
	}
	return merged
}

// redirectBorders gives the borders of merged groups to the groups that took their pieces.
func (a *agglomeration) redirectBorders() {
	for n := range a.borders {
		b := &a.borders[n]
		b.from = a.groups[b.from].mergedInto
		b.to = a.groups[b.to].mergedInto
	}
	a.borders = slices.DeleteFunc(a.borders, func(b border) bool { return b.from == b.to })
	key := func(b border) int64 { return int64(b.from)<<32 | int64(b.to) }
	slices.SortFunc(a.borders, func(x, y border) int { return cmp.Compare(key(x), key(y)) })
	joined := a.borders[:0]
	for _, b := range a.borders {
		if last := len(joined) - 1; last >= 0 && key(joined[last]) == key(b) {
			joined[last].edges += b.edges
		} else {
			joined = append(joined, b)
		}
	}
	a.borders = joined
}
