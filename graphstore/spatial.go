package graphstore

import (
	"iter"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// squareMetres is the side of the grid that indexes places by x and y. A grid,
// unlike a k-d tree, takes an update in O(1) and needs no pointers.
const squareMetres = 2

func squareOf(coordinate float64) int32 { return int32(math.Floor(coordinate / squareMetres)) }

func squareKey(x, y int32) uint64 { return uint64(uint32(x))<<32 | uint64(uint32(y)) }

func (s *Snapshot) squareKeyAt(i Index) uint64 {
	p := s.Pos(i)
	return squareKey(squareOf(p.X), squareOf(p.Y))
}

func (e *editor) enterSquare(i Index) {
	if e.Layer(i) == Places {
		oldFirst := e.bySquare.put(i, e.squareKeyAt)
		e.squaremates.push(i, oldFirst)
	}
}

func (e *editor) leaveSquare(i Index) {
	if e.Layer(i) != Places {
		return
	}
	link := e.squaremates.unlink(i)
	if link.prev != None {
		return // It was not the first of its square.
	}
	if link.next != None {
		e.bySquare.put(link.next, e.squareKeyAt)
	} else {
		e.bySquare.remove(e.squareKeyAt(i), e.squareKeyAt)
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
			return geom.PlanarSquared(s.Pos(i), pos) > radius*radius || yield(i)
		}
		squaresAcross := 2 * radius / squareMetres
		if squaresAcross*squaresAcross > float64(s.Slots()) { // Trying every node is then less work.
			for i := range s.All() {
				if s.Layer(i) == Places && !visit(i) {
					return
				}
			}
			return
		}
		for x := squareOf(pos.X - radius); x <= squareOf(pos.X+radius); x++ {
			for y := squareOf(pos.Y - radius); y <= squareOf(pos.Y+radius); y++ {
				i, _ := s.bySquare.find(squareKey(x, y), s.squareKeyAt)
				for ; i != None; i = s.squaremates.at(i).next {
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
	return s.nearest(pos, radius, geom.PlanarSquared)
}

func (s *Snapshot) nearest(pos r3.Vec, radius float64, squared func(a, b r3.Vec) float64) Index {
	radius = min(radius, 4*MaxCoordinate)
	for reach := min(radius, squareMetres/2); ; reach = min(radius, 4*reach) {
		best := None
		least := reach * reach
		for i := range s.Near(pos, reach) {
			d := squared(s.Pos(i), pos)
			winsTie := d == least && (best == None || s.ID(i) < s.ID(best))
			if d < least || winsTie {
				best = i
				least = d
			}
		}
		if best != None || !(reach < radius) {
			return best
		}
	}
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
			box = r3.Box{Min: p, Max: p}
			first = false
		}
		box.Min = r3.Vec{X: min(box.Min.X, p.X), Y: min(box.Min.Y, p.Y), Z: min(box.Min.Z, p.Z)}
		box.Max = r3.Vec{X: max(box.Max.X, p.X), Y: max(box.Max.Y, p.Y), Z: max(box.Max.Z, p.Z)}
	}
	return box
}
