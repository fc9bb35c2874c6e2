package align

import (
	"math"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// vec is a point or a direction in the plane. Its methods round every product, which keeps arm64 from fusing
// it into a sum.
type vec struct{ x, y float64 }

func (v vec) plus(w vec) vec      { return vec{v.x + w.x, v.y + w.y} }
func (v vec) minus(w vec) vec     { return vec{v.x - w.x, v.y - w.y} }
func (v vec) times(f float64) vec { return vec{float64(v.x * f), float64(v.y * f)} }
func (v vec) dot(w vec) float64   { return float64(v.x*w.x) + float64(v.y*w.y) }
func (v vec) cross(w vec) float64 { return float64(v.x*w.y) - float64(v.y*w.x) }
func (v vec) squared() float64    { return v.dot(v) }
func (v vec) length() float64     { return math.Sqrt(v.dot(v)) }

// unit returns the direction of v, or the x axis if v has none.
func (v vec) unit() vec {
	length := v.length()
	if length == 0 {
		return vec{1, 0}
	}
	return v.times(1 / length)
}

// turned returns v turned by the angle of a unit vector.
func (v vec) turned(by vec) vec { return vec{v.dot(vec{by.x, -by.y}), v.dot(vec{by.y, by.x})} }

// unturned undoes turned.
func (v vec) unturned(by vec) vec { return vec{by.dot(v), by.cross(v)} }

// direction returns the unit vector at an angle in degrees.
func direction(degrees float64) vec {
	sin, cos := geom.SinCos(degrees)
	return vec{cos, sin}
}

// degrees returns the angle of a unit vector.
func (v vec) degrees() float64 { return geom.Degrees(v.y, v.x) }

// box is a rectangle along the axes.
type box struct{ low, high vec }

// emptyBox returns the box that holds nothing yet.
func emptyBox() box {
	far := math.Inf(1)
	return box{vec{far, far}, vec{-far, -far}}
}

func (b box) with(p vec) box {
	low := vec{min(b.low.x, p.x), min(b.low.y, p.y)}
	high := vec{max(b.high.x, p.x), max(b.high.y, p.y)}
	return box{low, high}
}

func (b box) empty() bool { return b.low.x > b.high.x }
func (b box) size() vec   { return b.high.minus(b.low) }
func (b box) centre() vec { return b.low.plus(b.high).times(0.5) }

// lattice numbers the squares that cover a box, row by row.
type lattice struct {
	low           vec
	side          float64
	width, height int
}

// cover returns a lattice over b whose squares have at least the given side, and are no more than limit.
func cover(b box, side float64, limit int) lattice {
	size := b.size()
	for (size.x/side+2)*(size.y/side+2) > float64(limit) {
		side = float64(side * 1.05)
	}
	return lattice{low: b.low, side: side, width: int(size.x/side) + 2, height: int(size.y/side) + 2}
}

func (l *lattice) count() int { return l.width * l.height }

// place returns a position in squares from the lattice's corner.
func (l *lattice) place(p vec) vec { return p.minus(l.low).times(1 / l.side) }

// corner returns the low corner of a square.
func (l *lattice) corner(index int) vec {
	return l.low.plus(vec{float64(index % l.width), float64(index / l.width)}.times(l.side))
}

// symmetric is a symmetric 2 by 2 matrix. Here it sums how firmly walls hold a position in each direction.
type symmetric struct{ xx, xy, yy float64 }

// add adds weight·n·nᵀ.
func (m *symmetric) add(n vec, weight float64) {
	weighted := n.times(weight)
	m.xx += float64(weighted.x * n.x)
	m.xy += float64(weighted.x * n.y)
	m.yy += float64(weighted.y * n.y)
}

// solve returns the v for which (m + damping·I)·v = b. The damping must be positive.
func (m symmetric) solve(b vec, damping float64) vec {
	first := vec{m.xx + damping, m.xy}
	second := vec{m.xy, m.yy + damping}
	return vec{b.cross(second), first.cross(b)}.times(1 / first.cross(second))
}

// weakest returns the lesser eigenvalue.
func (m symmetric) weakest() float64 {
	spread := vec{m.xx - m.yy, m.xy + m.xy}.length()
	return float64((m.xx + m.yy - spread) / 2)
}
