package graphstore

import (
	"iter"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// cellMetres is the side of the grid that indexes places by x and y. A grid,
// unlike a k-d tree, takes an update in O(1) and needs no pointers.
const cellMetres = 2

func cellOf(coordinate float64) int32 { return int32(math.Floor(coordinate / cellMetres)) }

func cellKey(x, y int32) uint64 { return uint64(uint32(x))<<32 | uint64(uint32(y)) }

func (s *Snapshot) cellKeyAt(i Index) uint64 {
	p := s.Pos(i)
	return cellKey(cellOf(p.X), cellOf(p.Y))
}

func (e *editor) enterCell(i Index) {
	if e.Layer(i) == Places {
		e.cellmates.push(i, e.byCell.put(i, e.cellKeyAt))
	}
}

func (e *editor) leaveCell(i Index) {
	if e.Layer(i) != Places {
		return
	}
	switch link := e.cellmates.unlink(i); {
	case link.prev != None:
	case link.next != None:
		e.byCell.put(link.next, e.cellKeyAt)
	default:
		e.byCell.remove(e.cellKeyAt(i), e.cellKeyAt)
	}
}

// Near yields the places within radius metres of pos in the plane, at any
// height and in no dependable order.
func (s *Snapshot) Near(pos r3.Vec, radius float64) iter.Seq[Index] {
	return func(yield func(Index) bool) {
		if !ValidPosition(pos) || !(radius >= 0) {
			return
		}
		visit := func(i Index) bool {
			return planarSquared(s.Pos(i), pos) > radius*radius || yield(i)
		}
		if side := radius / cellMetres; 4*side*side > float64(s.Slots()) {
			for i := range s.All() {
				if s.Layer(i) == Places && !visit(i) {
					return
				}
			}
			return
		}
		for x := cellOf(pos.X - radius); x <= cellOf(pos.X+radius); x++ {
			for y := cellOf(pos.Y - radius); y <= cellOf(pos.Y+radius); y++ {
				i, _ := s.byCell.find(cellKey(x, y), s.cellKeyAt)
				for ; i != None; i = s.cellmates.at(i).next {
					if !visit(i) {
						return
					}
				}
			}
		}
	}
}

// Nearest returns the place closest to pos within radius metres, or None.
func (s *Snapshot) Nearest(pos r3.Vec, radius float64) Index {
	return s.nearest(pos, radius, SquaredDistance)
}

// NearestInPlane is Nearest for a position whose height is not known.
func (s *Snapshot) NearestInPlane(pos r3.Vec, radius float64) Index {
	return s.nearest(pos, radius, planarSquared)
}

func (s *Snapshot) nearest(pos r3.Vec, radius float64, squared func(a, b r3.Vec) float64) Index {
	radius = min(radius, 4*MaxCoordinate)
	for reach := min(radius, cellMetres/2); ; reach = min(radius, 4*reach) {
		best, least := None, reach*reach
		for i := range s.Near(pos, reach) {
			d := squared(s.Pos(i), pos)
			if d < least || d == least && (best == None || s.ID(i) < s.ID(best)) {
				best, least = i, d
			}
		}
		if best != None || !(reach < radius) {
			return best
		}
	}
}

func planarSquared(a, b r3.Vec) float64 {
	a.Z = b.Z
	return SquaredDistance(a, b)
}

// Bounds returns the box around all places, in O(n). It is zero if there are none.
func (s *Snapshot) Bounds() r3.Box {
	var box r3.Box
	first := true
	for i := range s.All() {
		if s.Layer(i) != Places {
			continue
		}
		p := s.Pos(i)
		if first {
			box, first = r3.Box{Min: p, Max: p}, false
		}
		box.Min = r3.Vec{X: min(box.Min.X, p.X), Y: min(box.Min.Y, p.Y), Z: min(box.Min.Z, p.Z)}
		box.Max = r3.Vec{X: max(box.Max.X, p.X), Y: max(box.Max.Y, p.Y), Z: max(box.Max.Z, p.Z)}
	}
	return box
}
