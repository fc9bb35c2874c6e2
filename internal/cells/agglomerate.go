package cells

import (
	"maps"
	"math"
	"slices"
)

// agglomeration merges neighbouring groups of cells into level-2 cells. A group is known by the number of one of its
// cells.
type agglomeration struct {
	groups    map[int][]*Cell
	cutEdges  map[[2]int]int // the number of edges from one group to another
	maxPlaces int            // in a group
}

// agglomerate groups the cells that have no level-2 cell in p. It also takes the small level-2 cells beside them out
// of p and regroups their cells, so that a growing map does not collect fragments.
func (m *Map) agglomerate(p partition) [][]*Cell {
	a := agglomeration{
		groups:    map[int][]*Cell{},
		cutEdges:  map[[2]int]int{},
		maxPlaces: level2FullCells * m.cellPlaces(),
	}
	var ungrouped []int
	for n, view := range p {
		if view == nil {
			ungrouped = append(ungrouped, n)
		}
	}
	changed := len(ungrouped) // Only these first cells dissolve their neighbours, or it could spread over the map.
	for at := 0; at < len(ungrouped); at++ {
		n := ungrouped[at]
		cell := m.cells[n]
		a.groups[n] = []*Cell{cell}
		m.aimCutEdges(cell)
		for k := range cell.cutEdges {
			next, found := m.follow(&cell.cutEdges[k])
			if !found {
				continue
			}
			a.cutEdges[[2]int{n, next.cell}]++
			neighbour := p[next.cell]
			if at < changed && neighbour != nil && 2*placesOf(neighbour.cells) < a.maxPlaces {
				for _, freed := range neighbour.cellNumbers {
					p[freed] = nil
				}
				ungrouped = append(ungrouped, neighbour.cellNumbers...)
			}
		}
	}
	for {
		mergedInto := a.mergePartners()
		if len(mergedInto) == 0 {
			return slices.Collect(maps.Values(a.groups))
		}
		a.redirectEdges(mergedInto)
	}
}

// partner is a group to merge with. Its strength rises with the edges that the two share, and falls with their size.
type partner struct {
	group    int
	strength float64
}

func (p partner) betterThan(other partner) bool {
	if p.strength != other.strength {
		return p.strength > other.strength
	}
	return p.group < other.group
}

// mergePartners merges every two groups that are each other's best partner. It returns, for each group that is gone,
// the one that took its cells.
func (a *agglomeration) mergePartners() (mergedInto map[int]int) {
	best := map[int]partner{}
	for ends, edges := range a.cutEdges {
		from, to := ends[0], ends[1]
		ours := placesOf(a.groups[from])
		theirs := placesOf(a.groups[to])
		if ours == 0 || theirs == 0 || ours+theirs > a.maxPlaces {
			continue
		}
		candidate := partner{to, float64(edges) / math.Sqrt(float64(ours+theirs))}
		if candidate.betterThan(best[from]) {
			best[from] = candidate
		}
	}
	mergedInto = map[int]int{}
	for group, p := range best {
		if group < p.group && best[p.group].group == group {
			a.groups[group] = append(a.groups[group], a.groups[p.group]...)
			delete(a.groups, p.group)
			mergedInto[p.group] = group
		}
	}
	return mergedInto
}

// redirectEdges gives the edges of merged groups to the groups that took their cells.
func (a *agglomeration) redirectEdges(mergedInto map[int]int) {
	redirected := make(map[[2]int]int, len(a.cutEdges))
	for ends, edges := range a.cutEdges {
		for side, group := range ends {
			if into, merged := mergedInto[group]; merged {
				ends[side] = into
			}
		}
		if ends[0] != ends[1] {
			redirected[ends] += edges
		}
	}
	a.cutEdges = redirected
}
