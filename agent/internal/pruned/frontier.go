package pruned

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// The frontier is the outermost places of the map, to which a mapper's next edges are likely to lead. While they stay,
// those edges get their true cost. An edge to a pruned place gets only a bound on it, from the stand-ins.

// A place is on the frontier if no ground lies between these distances ahead of it, and no place before that.
const (
	nearestAheadMetres  = 3
	furthestAheadMetres = 7
)

// keepsFrontier reports whether a grade keeps the frontier. None does for a map of thin paths, which is all frontier.
func (p *Pruner) keepsFrontier(g Ground, grade int) bool {
	const (
		lastGrade     = 3
		bytesPerMetre = 30
	)
	return !p.FromGrid && grade <= lastGrade && int64(g.rimMetres())*bytesPerMetre < p.Budget/4
}

// frontier returns the members of a submap that are on the frontier.
func frontier(m *cells.Map, s *graphstore.Snapshot, halo []graphstore.ID, pruned Ground) ([]graphstore.ID, error) {
	mapped, err := squaresWithin(m, grown(s.Bounds(), furthestAheadMetres+squareMetres))
	if err != nil {
		return nil, err
	}
	isOpen := func(from, heading r3.Vec) bool {
		for metres := float64(nearestAheadMetres); metres <= furthestAheadMetres; metres += squareMetres {
			if q := squareAt(geom.Along(from, heading, metres)); mapped[q] || pruned.has(q) {
				return false
			}
		}
		return !hasPlaceAhead(s, from, heading)
	}
	var places []graphstore.ID
	headings := [...]r3.Vec{{X: 1}, {Y: 1}, {X: -1}, {Y: -1}}
	for _, i := range s.InLayer(graphstore.Places) {
		outermost := slices.ContainsFunc(headings[:], func(heading r3.Vec) bool { return isOpen(s.Pos(i), heading) })
		if outermost && !slices.Contains(halo, s.ID(i)) {
			places = append(places, s.ID(i))
		}
	}
	return places, nil
}

// squaresWithin returns the squares with a place of those cells that reach into an area.
func squaresWithin(m *cells.Map, area r3.Box) (map[square]bool, error) {
	squares := map[square]bool{}
	for _, cell := range m.Cells() {
		if !geom.Overlap(cell.Reach(), area) {
			continue
		}
		if err := m.EachPlace(cell, func(pos r3.Vec) { squares[squareAt(pos)] = true }); err != nil {
			return nil, err
		}
	}
	return squares, nil
}

// hasPlaceAhead reports whether a place lies close by, within 45 degrees of a heading along an axis.
func hasPlaceAhead(s *graphstore.Snapshot, from, heading r3.Vec) bool {
	left := r3.Vec{X: -heading.Y, Y: heading.X}
	for i := range s.Near(from, nearestAheadMetres) {
		offset := r3.Sub(s.Pos(i), from)
		if geom.Dot(offset, heading) > math.Abs(geom.Dot(offset, left)) {
			return true
		}
	}
	return false
}
