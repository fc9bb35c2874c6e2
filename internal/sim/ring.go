package sim

import (
	"strconv"

	"github.com/cairn-robotics/cairn/graphstore"
)

// RingMap is a building whose eight rooms form a ring, so that there are two
// ways from From to To: about 15 m through one room, or 30 m through five.
type RingMap struct {
	Map         *graphstore.Snapshot
	From, To    graphstore.ID   // places
	Short, Long []graphstore.ID // the rooms between them on each side

	// Lap leads from From by the short side to To and back by the long side.
	Lap []graphstore.Index
}

// Ring returns the same ring every time.
func Ring() (RingMap, error) {
	b := ringBlock()
	e := newExplorer(Options{Places: len(b.cells)})
	e.block = b
	e.visited = make([]visit, len(b.cells))
	e.rim = map[cell]visit{}
	s := &graphstore.Snapshot{}
	building := &site{id: graphstore.NewID('B', 0)}
	var centres []graphstore.Index
	var rooms []graphstore.ID
	for n, r := range b.areas {
		centre := cell{(r.x0 + r.x1) / 2, (r.y0 + r.y1) / 2}
		e.exploreArea(centre, building)
		e.piece.Nodes[1].Name = "room " + strconv.Itoa(n)
		var err error
		s, err = s.Apply(e.piece)
		if err != nil {
			return RingMap{}, err
		}
		centres = append(centres, s.Find(e.lookUp(centre).place))
		rooms = append(rooms, e.lookUp(centre).room)
	}
	ring := RingMap{
		Map:   s,
		From:  s.ID(centres[0]),
		To:    s.ID(centres[2]),
		Short: rooms[1:2],
		Long:  rooms[3:],
		Lap:   []graphstore.Index{centres[0]},
	}
	w := NewWorld(s)
	for n, from := range centres {
		way, _, err := w.Shortest(from, centres[(n+1)%len(centres)])
		if err != nil {
			return RingMap{}, err
		}
		ring.Lap = append(ring.Lap, way[1:]...)
	}
	return ring, nil
}

// ringBlock lays rooms out on the rim of a 3 by 3 grid, with doors between neighbours.
func ringBlock() *block {
	xs, ys := [...]int{0, 6, 22, 28}, [...]int{0, 6, 12, 18}
	b := &block{style: style{width: xs[3], height: ys[3]}, cells: make([]int, xs[3]*ys[3])}
	order := []cell{{0, 0}, {1, 0}, {2, 0}, {2, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}}
	for n, g := range order {
		r := rect{xs[g.x], ys[g.y], xs[g.x+1] - 1, ys[g.y+1] - 1}
		b.addArea(r)
		door := cell{(r.x0 + r.x1) / 2, (r.y0 + r.y1) / 2}
		step := order[(n+1)%len(order)].minus(g)
		for b.at(door) != wall {
			door = door.plus(step)
		}
		b.cells[b.offset(door)] = doorway
	}
	return b
}
