package pruned

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A way over what stays may cost this share more than the cheapest, and this many millimetres.
const slackPercent, slackCost = 2, 300

// doorCost is how close two edges to another cell must be, on both sides, for one to serve for both.
const doorCost = 3000

// thinning chooses what stays of one cell.
type thinning struct {
	s          *graphstore.Snapshot
	all, among *way.Search // over every place, and over those that stay
	stays      []bool
	terminals  []graphstore.Index
}

// thin returns the members of a cell that no way between its terminals needs,
// and by what ratio the worst of those ways gets longer. Rooms without a name are
// terminals only the first time, and those with one until the third.
func (p *Pruner) thin(m *cells.Map, cell *cells.Cell) (gone []graphstore.ID, stretch float64, _ error) {
	s, halo, err := m.Submap(cell)
	if err != nil {
		return nil, 0, err
	}
	t := thinning{
		s:     s,
		all:   way.NewSearch(s.Slots()),
		among: way.NewSearch(s.Slots()),
		stays: make([]bool, s.Slots()),
	}
	if err := t.keepDoors(m, halo); err != nil {
		return nil, 0, err
	}
	for id := range cell.Members() {
		if i := s.Find(id); s.At(i).Name != "" || p.pinned[id] || p.used[id] || p.ways.pass(id) {
			t.keep(i)
		}
	}
	for _, room := range s.InLayer(graphstore.Rooms) {
		nameStays := p.namedRooms[s.ID(room)] && cell.Thinnings() < mostThinnings
		if cell.Thinnings() == 0 || p.pinned[s.ID(room)] || nameStays {
			t.keep(room)
		}
	}
	stretch = t.join()
	for _, room := range m.ParentsOnlyOf(cell) {
		i := s.Find(room)
		childStays := slices.ContainsFunc(s.Children(i), func(child graphstore.Index) bool { return t.stays[child] })
		if !t.stays[i] && !childStays {
			gone = append(gone, room)
		}
	}
	for id := range cell.Members() {
		if !t.stays[s.Find(id)] {
			gone = append(gone, id)
		}
	}
	return gone, stretch, nil
}

// keep keeps a node and the place that leads to it.
func (t *thinning) keep(i graphstore.Index) {
	t.stays[i] = true
	place, err := greedy.Match(t.s, greedy.Terminal{ID: t.s.ID(i)}, 0)
	if err == nil && !slices.Contains(t.terminals, place) {
		t.stays[place], t.terminals = true, append(t.terminals, place)
	}
}

// keepDoors keeps one of each group of halo nodes: the one with the most others near it.
func (t *thinning) keepDoors(m *cells.Map, halo []graphstore.ID) error {
	slices.Sort(halo)
	halo = slices.DeleteFunc(halo, func(id graphstore.ID) bool {
		return t.s.Layer(t.s.Find(id)) != graphstore.Places
	})
	beyond, err := m.CostsWithin(halo)
	if err != nil {
		return err
	}
	near, spread := make([][]int, len(halo)), make([]uint64, len(halo))
	for a, id := range halo {
		t.all.Restart(t.s.Find(id))
		t.all.Spread(t.s, doorCost)
		for b, other := range halo {
			if beyond(a, b) <= doorCost && t.all.Cost(t.s.Find(other)) <= doorCost {
				near[a], spread[a] = append(near[a], b), spread[a]+beyond(a, b)
			}
		}
	}
	order, served := make([]int, len(halo)), make([]bool, len(halo))
	for a := range order {
		order[a] = a
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(len(near[b])-len(near[a]), cmp.Compare(spread[a], spread[b]))
	})
	for _, a := range order {
		if !served[a] {
			t.keep(t.s.Find(halo[a]))
			for _, b := range near[a] {
				served[b] = true
			}
		}
	}
	return nil
}

// join keeps the cheapest way between each two terminals that what stays serves badly.
func (t *thinning) join() (stretch float64) {
	const noticeable = 5000 // millimetres; the ratio of a shorter way says little
	stretch = 1
	for n, from := range t.terminals {
		t.all.Restart(from)
		t.all.Spread(t.s, way.Far)
		t.searchAmong(from)
		for _, to := range t.terminals[:n] {
			best := uint64(t.all.Cost(to))
			if kept := uint64(t.among.Cost(to)); kept <= best+best*slackPercent/100+slackCost {
				stretch = max(stretch, float64(kept+noticeable)/float64(best+noticeable))
				continue
			}
			for i := to; i != graphstore.None; i = t.all.Previous(i) {
				t.stays[i] = true
			}
			t.searchAmong(from)
		}
	}
	return stretch
}

func (t *thinning) searchAmong(from graphstore.Index) {
	t.among.Restart(from)
	for i := t.among.Next(); i != graphstore.None; i = t.among.Next() {
		for _, arc := range t.s.Arcs(i) {
			if t.stays[arc.To] {
				t.among.Relax(i, arc)
			}
		}
	}
}
