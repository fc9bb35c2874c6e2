package pruned

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// ErrOnlyPins is returned when nothing is left to give up.
var ErrOnlyPins = errors.New("only pins and the ways between them are left")

// Pruner gives up a paged map's detail, a few cells at a time. Make one for each pruning.
type Pruner struct {
	Pins   []graphstore.ID
	Recent *Recent
	Robot  r3.Vec
	Radius float64 // within which of Robot cells keep their detail longest

	// What the steps so far gave up.
	Thinned, Dropped int     // cells
	Stretch          float64 // of the worst way across a thinned cell

	pinned, used, namedRooms map[graphstore.ID]bool
	ways                     *ways // found once cells are to be dropped
}

// mostThinnings is how often a cell is thinned before the names of its rooms go.
const mostThinnings = 2

// The order in which cells give way.
const (
	thinIdle = iota
	thinAgain
	dropIdle
	thinNearRobot
	dropUsed
	thinRoomNames
	dropBetween
	dropBetweenNames
	dropNamed
	never
)

type candidate struct {
	*cells.Cell
	member     graphstore.ID // by which to find it once its neighbours have changed it
	rank, uses int
	through    bool // ways lead through it
}

// Step thins or drops up to count cells, and returns the map and the nodes that it lost.
func (p *Pruner) Step(
	ctx context.Context, m *cells.Map, count int,
) (_ *cells.Map, lost []graphstore.ID, err error) {
	if p.ways.pending() {
		p.ways.traceNext(ctx, m)
		return m, nil, nil
	}
	candidates := p.rank(m, count)
	if len(candidates) == 0 || candidates[0].rank == never {
		return nil, nil, ErrOnlyPins
	}
	if p.ways.pending() {
		return m, nil, nil
	}
	for _, c := range candidates[:min(count, len(candidates))] {
		var gone []graphstore.ID
		cell := m.CellOf(c.member)
		switch {
		case cell == nil || c.rank > max(candidates[0].rank, dropIdle):
			// A busy mapper keeps filling the first rank, so a step may go as far as dropIdle.
			continue
		case c.rank <= thinAgain || c.rank == thinNearRobot || c.rank == thinRoomNames:
			var stretch float64
			gone, stretch, err = p.thin(m, cell)
			p.Thinned++
			p.Stretch = max(p.Stretch, stretch)
		default:
			gone = slices.AppendSeq(m.ParentsOnlyOf(cell), cell.Members())
			p.Dropped++
		}
		if err == nil {
			m, err = m.Thin(cell, gone)
		}
		if err != nil {
			return nil, nil, err
		}
		lost = append(lost, gone...)
	}
	return m, lost, nil
}

func setOf(lists ...[]graphstore.ID) map[graphstore.ID]bool {
	set := map[graphstore.ID]bool{}
	for _, id := range slices.Concat(lists...) {
		set[id] = true
	}
	return set
}

// namedRooms returns the rooms that a name stands for: of several with one name, the first.
func namedRooms(s *graphstore.Snapshot) map[graphstore.ID]bool {
	rooms, taken := map[graphstore.ID]bool{}, map[string]bool{"": true}
	for _, i := range s.InLayer(graphstore.Rooms) {
		if name := graphstore.FoldName(s.At(i).Name); !taken[name] {
			rooms[s.ID(i)], taken[name] = true, true
		}
	}
	return rooms
}

// rank puts first what is least missed: the least used, dead ends, and then the oldest.
func (p *Pruner) rank(m *cells.Map, count int) (candidates []candidate) {
	p.pinned, p.used = setOf(p.Pins), setOf(p.Recent.asked, p.Recent.driven)
	if p.namedRooms == nil {
		p.namedRooms = namedRooms(m.Top())
	}
	uses := map[*cells.Cell]int{}
	for id := range p.used {
		uses[m.CellOf(id)]++
	}
	for _, cell := range m.Cells() {
		c := candidate{Cell: cell, uses: uses[cell], rank: thinIdle + cell.Thinnings()}
		for c.member = range cell.Members() {
			break
		}
		if p.Radius > 0 && cell.Near(p.Robot, p.Radius) {
			c.rank = thinNearRobot
		}
		candidates = append(candidates, c)
	}
	detailed := slices.DeleteFunc(slices.Clone(candidates), func(c candidate) bool { return c.rank > thinAgain })
	if len(detailed) >= count {
		candidates = detailed
	} else {
		p.rankThin(m, candidates)
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		if a.rank == b.rank && a.through != b.through {
			if a.through {
				return 1
			}
			return -1
		}
		return cmp.Or(a.rank-b.rank, a.uses-b.uses, cmp.Compare(a.Born(), b.Born()), cmp.Compare(a.member, b.member))
	})
	return candidates
}

func (p *Pruner) rankThin(m *cells.Map, candidates []candidate) {
	if p.ways == nil {
		p.ways = p.findAnchors(m)
	}
	for n := range candidates {
		c := &candidates[n]
		if c.Thinnings() < mostThinnings {
			continue
		}
		c.through = m.Neighbours(c.Cell) > 1
		if c.uses > 0 || c.rank == thinNearRobot {
			c.rank = dropUsed
		} else {
			c.rank = dropIdle
		}
		if c.Born() > p.ways.revision {
			c.rank = dropBetweenNames
		}
		if c.Named() {
			c.rank = dropNamed
		}
		if slices.ContainsFunc(c.Parents(), func(room graphstore.ID) bool { return p.pinned[room] }) {
			c.rank = never
		}
		for id := range c.Members() {
			if p.pinned[id] {
				c.rank = never
			}
			c.rank = max(c.rank, p.ways.borders[id])
		}
		for _, parent := range c.Parents() {
			if p.namedRooms[parent] && c.Thinnings() == mostThinnings {
				c.rank = thinRoomNames
			}
		}
	}
}
