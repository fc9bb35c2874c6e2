package pruned

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	squareMetres = 2.0

	// maxStrips bounds a Ground, at 8 square kilometres if it is compact. What is pruned after that is not recorded.
	maxStrips = 1 << 15
)

// square is a square of the plane, counted from the origin.
type square struct{ x, y int32 }

func squareAt(pos r3.Vec) square {
	return square{int32(math.Floor(pos.X / squareMetres)), int32(math.Floor(pos.Y / squareMetres))}
}

func (q square) middle() r3.Vec {
	return r3.Vec{X: (float64(q.x) + 0.5) * squareMetres, Y: (float64(q.y) + 0.5) * squareMetres}
}

// strip holds a bit for each of 64 squares in a row, from x = 64*column on.
type strip struct {
	column, y int32
	squares   uint64
}

func stripOf(q square) strip { return strip{column: q.x >> 6, y: q.y, squares: 1 << (q.x & 63)} }

func compareStrips(a, b strip) int {
	return cmp.Or(cmp.Compare(a.column, b.column), cmp.Compare(a.y, b.y))
}

// Ground is the squares of 2 m from which places were pruned, as strips in order. It ignores height.
type Ground []strip

// Near reports whether a place was pruned in the square of a position, or one that is under a metre from it.
func (g Ground) Near(pos r3.Vec) bool {
	for _, corner := range [...]r3.Vec{{X: 1, Y: 1}, {X: 1, Y: -1}, {X: -1, Y: 1}, {X: -1, Y: -1}} {
		if g.has(squareAt(r3.Add(pos, corner))) {
			return true
		}
	}
	return false
}

// Within reports whether the middle of a pruned square lies within some metres of a position.
func (g Ground) Within(pos r3.Vec, metres float64) bool {
	reach := r3.Vec{X: metres, Y: metres}
	low, high := squareAt(r3.Sub(pos, reach)), squareAt(r3.Add(pos, reach))
	for y := low.y; y <= high.y && len(g) > 0; y++ {
		for x := low.x; x <= high.x; x++ {
			if q := (square{x, y}); geom.PlanarDistance(q.middle(), pos) < metres && g.has(q) {
				return true
			}
		}
	}
	return false
}

func (g Ground) has(q square) bool {
	wanted := stripOf(q)
	n, found := slices.BinarySearchFunc(g, wanted, compareStrips)
	return found && g[n].squares&wanted.squares != 0
}

// with returns the ground with the squares of some positions.
func (g Ground) with(positions []r3.Vec) Ground {
	g = slices.Clone(g)
	for _, pos := range positions {
		added := stripOf(squareAt(pos))
		n, found := slices.BinarySearchFunc(g, added, compareStrips)
		if found {
			g[n].squares |= added.squares
		} else if len(g) < maxStrips {
			g = slices.Insert(g, n, added)
		}
	}
	return g
}

// Without returns the ground without the squares whose middle a function accepts.
func (g Ground) Without(accepts func(r3.Vec) bool) (rest Ground) {
	for _, s := range g {
		for left := s.squares; left != 0; left &= left - 1 {
			bit := bits.TrailingZeros64(left)
			if accepts(square{s.column<<6 + int32(bit), s.y}.middle()) {
				s.squares &^= 1 << bit
			}
		}
		if s.squares != 0 {
			rest = append(rest, s)
		}
	}
	return rest
}

// rimMetres estimates the length of the ground's border.
func (g Ground) rimMetres() float64 {
	sides := 0
	var before strip
	for _, s := range g {
		sides += bits.OnesCount64((s.squares ^ s.squares>>1) << 1)
		if before.column == s.column && before.y+1 == s.y {
			sides += bits.OnesCount64(s.squares ^ before.squares)
		} else {
			sides += bits.OnesCount64(s.squares) + bits.OnesCount64(before.squares)
		}
		before = s
	}
	return float64(sides) * squareMetres
}

// MarshalBinary returns the strips for the store, each as its difference from the one before.
func (g *Ground) MarshalBinary() (data []byte, _ error) {
	var before strip
	for _, s := range *g {
		data = binary.AppendVarint(data, int64(s.column-before.column))
		data = binary.AppendVarint(data, int64(s.y-before.y))
		data = binary.AppendUvarint(data, s.squares^before.squares)
		before = s
	}
	return data, nil
}

// UnmarshalBinary replaces the ground.
func (g *Ground) UnmarshalBinary(data []byte) error {
	*g = nil
	var s strip
	stored := varints{rest: data}
	for stored.more() {
		s.column += int32(stored.signed())
		s.y += int32(stored.signed())
		s.squares ^= stored.unsigned()
		*g = append(*g, s)
	}
	return stored.err
}
