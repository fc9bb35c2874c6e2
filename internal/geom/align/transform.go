package align

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// Transform says where one frame lies in another: a point is turned by Yaw and then moved by X and Y.
// The zero value changes nothing.
type Transform struct {
	X, Y float64 // metres
	Yaw  float64 // degrees, anticlockwise
}

// Apply returns where a point lands. Its height stays.
func (t Transform) Apply(p r3.Vec) r3.Vec {
	moved := t.pose().apply(vec{p.X, p.Y})
	return r3.Vec{X: moved.x, Y: moved.y, Z: p.Z}
}

// ApplyToGrid returns a grid that lies where g lands. The two share their cells.
func (t Transform) ApplyToGrid(g *grid.Grid) *grid.Grid {
	moved := *g
	moved.Origin = t.Apply(g.Origin)
	moved.Yaw += float64(t.Yaw * (math.Pi / 180))
	return &moved
}

// Inverse returns the transform that undoes t.
func (t Transform) Inverse() Transform { return t.pose().inverse().transform() }

// After returns the transform that does first, and then t.
func (t Transform) After(first Transform) Transform { return t.pose().after(first.pose()).transform() }

func (t Transform) pose() pose { return pose{turn: direction(t.Yaw), shift: vec{t.X, t.Y}} }

// pose is a Transform in the form that is quick to apply.
type pose struct {
	turn  vec // a unit vector
	shift vec
}

func (p pose) apply(v vec) vec { return v.turned(p.turn).plus(p.shift) }
func (p pose) undo(v vec) vec  { return v.minus(p.shift).unturned(p.turn) }

func (p pose) inverse() pose { return pose{turn: vec{p.turn.x, -p.turn.y}, shift: p.undo(vec{})} }

func (p pose) after(first pose) pose {
	return pose{turn: first.turn.turned(p.turn), shift: p.apply(first.shift)}
}

func (p pose) transform() Transform {
	return Transform{X: p.shift.x, Y: p.shift.y, Yaw: p.turn.degrees()}
}

// link ties a point of one frame to its place in another.
type link struct {
	from, to vec
	weight   float64
}

// fitRigid returns the pose that takes the links' points nearest to their places, by least squares.
// The weights must have a positive sum.
func fitRigid(links []link) pose {
	var from, to vec
	total := 0.0
	for _, l := range links {
		from = from.plus(l.from.times(l.weight))
		to = to.plus(l.to.times(l.weight))
		total += l.weight
	}
	from = from.times(1 / total)
	to = to.times(1 / total)

	var sum vec
	for _, l := range links {
		turn := l.to.minus(to).unturned(l.from.minus(from))
		sum = sum.plus(turn.times(l.weight))
	}
	turn := sum.unit()
	return pose{turn: turn, shift: to.minus(from.turned(turn))}
}
