package pruned

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// groupPlaces keeps a step short, since changes wait for it.
const groupPlaces = 3 * cells.MaxCellPlaces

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
	places := first.Places()
	expected := placesLeftOf(first)
	for n := 0; n < len(group); n++ {
		for _, next := range m.Neighbours(group[n]) {
			left := next.Places()
			if next.Grade() < grade {
				left = placesLeftOf(next)
			}
			free := next.Grade() == greedy.CoarsestGrade || slices.Contains(candidates, next)
			fits := places+next.Places() <= min(groupPlaces, m.StepPlaces) && expected+left <= m.FullCell()
			if free && fits && next.Grade() <= grade && !p.nearRobot(next) && !slices.Contains(group, next) {
				group = append(group, next)
				places += next.Places()
				expected += left
			}
		}
	}
	return group, grade
}

// placesLeftOf guesses how many of a cell's places stay at its next grade.
func placesLeftOf(cell *cells.Cell) int {
	if cell.Grade() == 0 {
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
