package pruned

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// These keep a step short, since changes wait for it. Its time grows mostly with the boundary, for that gives the ways
// to be kept and the neighbours to be packed again. A skeleton covers far more ground than a cell in full detail, and
// has a boundary to match.
const (
	groupPlaces         = 3 * cells.MaxCellPlaces
	groupBoundaryPlaces = 128
)

// chooseGroup returns the next cells to prune, and the grade to give them. It returns nil if there are none.
func (p *Pruner) chooseGroup(m *cells.Map) (group []*cells.Cell, grade int) {
	candidates := p.candidates(m)
	if len(candidates) == 0 {
		return nil, 0
	}
	uses := map[*cells.Cell]int{}
	for _, id := range p.Recent.keptAt(1) {
		uses[m.CellOf(id)]++
	}
	first := slices.MinFunc(candidates, func(a, b *cells.Cell) int {
		return cmp.Or(a.Grade()-b.Grade(), uses[a]-uses[b], olderFirst(a, b))
	})
	grade = first.Grade() + 1

	// Neighbours of the same grade are pruned along with it. Those of the new grade join it while all fit one cell.
	group = []*cells.Cell{first}
	for n := 0; n < len(group); n++ {
		for _, next := range m.Neighbours(group[n]) {
			onlyMerges := next.Grade() == greedy.CoarsestGrade && !p.nearRobot(next) // It is no candidate any more.
			free := onlyMerges || slices.Contains(candidates, next)
			if !free || next.Grade() > grade || slices.Contains(group, next) {
				continue
			}
			larger := append(slices.Clip(group), next)
			if fitsOneStep(m, larger, grade) {
				group = larger
			}
		}
	}
	return group, grade
}

// fitsOneStep reports whether some cells are quick to prune to a grade, and are likely to leave no more than one cell.
func fitsOneStep(m *cells.Map, group []*cells.Cell, grade int) bool {
	var places, boundary, left int
	for _, cell := range group {
		places += cell.Places()
		boundary += cell.BoundaryPlaces()
		left += placesLeftOf(cell, grade)
	}
	small := 2*places <= 3*m.FullCell() // Small skeletons must be able to merge, whatever their boundary.
	quick := places <= min(groupPlaces, m.StepPlaces) && (boundary <= groupBoundaryPlaces || small)
	return quick && left <= m.FullCell()
}

// placesLeftOf guesses how many of a cell's places stay at a grade, which is its own or the next.
func placesLeftOf(cell *cells.Cell, grade int) int {
	switch cell.Grade() {
	case grade:
		return cell.Places()
	case 0:
		return cell.Places() / 10
	}
	return cell.Places() / 2
}

// candidates returns the cells that may be pruned. The young ones are among them only if no other is.
func (p *Pruner) candidates(m *cells.Map) []*cells.Cell {
	all := slices.DeleteFunc(slices.Clone(m.Cells()), func(cell *cells.Cell) bool {
		return cell.Grade() >= greedy.CoarsestGrade || p.nearRobot(cell)
	})
	slices.SortFunc(all, olderFirst)
	var old []*cells.Cell
	left := p.Young
	for _, cell := range slices.Backward(all) {
		if cell.Grade() == 0 && left > 0 {
			left -= int64(cell.RecordBytes())
		} else {
			old = append(old, cell)
		}
	}
	if len(old) == 0 {
		return all
	}
	return old
}

func (p *Pruner) nearRobot(cell *cells.Cell) bool { return cell.Near(p.Robot, p.Radius) }

func olderFirst(a, b *cells.Cell) int {
	return cmp.Or(cmp.Compare(a.Born(), b.Born()), cmp.Compare(a.Key().Serial, b.Key().Serial))
}
