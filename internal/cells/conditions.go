package cells

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Conditions are what holds on the ground for now, apart from what the mapper says. They change which edges are open
// and what they cost, but never the stored map. They must not change once a map is [Map.Under] them.
type Conditions struct {
	Zones []*Zone

	// Edges gives single edges a cost in place of their own, or closes them. EdgeKey makes the keys.
	Edges map[[2]graphstore.ID]graphstore.Cost

	// Obstacles are points of whatever stands in the way at this moment. The edges that they block are in Edges.
	Obstacles []r3.Vec
}

// Closed stands for the cost of an edge that cannot be taken.
const Closed = graphstore.Cost(math.MaxUint32)

// EdgeKey returns the ends of an edge, the lesser first.
func EdgeKey(a, b graphstore.ID) [2]graphstore.ID { return [2]graphstore.ID{min(a, b), max(a, b)} }

// Zone is a part of the ground that is closed or dearer. Use NewZone, and then set Cost or Factor.
type Zone struct {
	Name   string
	Cost   graphstore.Cost // unless 0, what any edge that touches the zone costs; it may be Closed
	Factor float64         // unless 0, how many times as much the part of an edge inside the zone costs

	shape geom.Shape
	box   r3.Box // around the shape, and from the zone's lowest height to its highest
}

// NewZone returns a zone that has no effect yet. It reaches from one height to another, which may be infinite.
func NewZone(name string, shape geom.Shape, low, high float64) *Zone {
	box := shape.Bounds()
	box.Min.Z, box.Max.Z = low, high
	return &Zone{Name: name, shape: shape, box: box}
}

// mayTouch reports whether the zone's box meets another.
func (z *Zone) mayTouch(box *r3.Box) bool {
	own := &z.box // Every leg of a plan is tested against every zone, so no box is copied.
	return own.Min.X <= box.Max.X && box.Min.X <= own.Max.X &&
		own.Min.Y <= box.Max.Y && box.Min.Y <= own.Max.Y &&
		own.Min.Z <= box.Max.Z && box.Min.Z <= own.Max.Z
}

// line is the ground that an edge may cover.
type line struct {
	from, to r3.Vec
	bulge    float64 // how many metres a leg's way may stray from the straight line
}

func lineOf(from, to r3.Vec, e graphstore.Edge) line {
	l := line{from: from, to: to}
	if e.Detour > 0 {
		l.bulge = way.Stray(e, geom.Distance(from, to))
	}
	return l
}

func (l *line) box() r3.Box {
	box := r3.Box{Min: l.from, Max: l.from}
	extend(&box, l.to)
	return grown(box, l.bulge)
}

// mayEnter reports whether the way along the line may touch a zone.
func (l *line) mayEnter(z *Zone) bool { return z.shape.Gap(l.from, l.to) <= l.bulge }

// mayMeet reports whether the way along the line may touch a box in the plane.
func (l *line) mayMeet(box r3.Box) bool {
	own := l.box()
	return own.Min.X <= box.Max.X && box.Min.X <= own.Max.X && own.Min.Y <= box.Max.Y && box.Min.Y <= own.Max.Y
}

// grown returns a box with some metres added on each side in the plane.
func grown(box r3.Box, metres float64) r3.Box {
	margin := r3.Vec{X: metres, Y: metres}
	return r3.Box{Min: r3.Sub(box.Min, margin), Max: r3.Add(box.Max, margin)}
}

// Empty reports whether the conditions change no edge. Nil ones do not.
func (c *Conditions) Empty() bool { return c == nil || len(c.Zones)+len(c.Edges) == 0 }

// costOf returns what an edge costs under the conditions, or Closed. Its line runs from the lesser end, so that both
// cells of a cut edge round alike.
func (c *Conditions) costOf(ends [2]id, l line, own graphstore.Cost) graphstore.Cost {
	var stated graphstore.Cost
	if len(c.Edges) > 0 {
		stated = c.Edges[ends]
	}
	box := l.box()
	factor := 1.0
	for _, z := range c.Zones {
		switch {
		case !z.mayTouch(&box):
		case z.Factor != 0:
			factor += float64((z.Factor - 1) * z.shape.ShareInside(l.from, l.to))
		case z.Cost > stated && l.mayEnter(z):
			stated = z.Cost
		}
	}
	if stated == Closed {
		return Closed
	}
	if stated == 0 {
		stated = own
	}
	return graphstore.Cost(min(math.Ceil(factor*float64(stated)), float64(graphstore.MaxCost)))
}

// LineCost returns what driving a straight line costs under the zones, or Closed.
func (c *Conditions) LineCost(from, to r3.Vec) graphstore.Cost {
	return c.costOf([2]id{}, line{from: from, to: to}, graphstore.Distance(from, to))
}

// Misleads reports whether zones close the straight line between two positions, or make it dearer than a way between
// them. A robot cannot see a zone, so it would drive into it. The conditions may be nil.
func (c *Conditions) Misleads(from, to r3.Vec, wayCost uint64) bool {
	const slack = 100 // millimetres, since a line and a way cross a zone's border at slightly different points
	if c == nil || len(c.Zones) == 0 {
		return false
	}
	lineCost := c.LineCost(from, to)
	passesZone := lineCost != graphstore.Distance(from, to)
	return passesZone && uint64(lineCost) > wayCost+slack
}

// Closes reports whether the conditions close an edge, whose ends A and B lie at two positions.
func (c *Conditions) Closes(e graphstore.Edge, a, b r3.Vec) bool {
	if e.A > e.B {
		a, b = b, a
	}
	return c.costOf(EdgeKey(e.A, e.B), lineOf(a, b, e), 1) == Closed
}

// ClosedAt returns a closed zone that holds a position, or nil.
func (c *Conditions) ClosedAt(pos r3.Vec) *Zone {
	box := r3.Box{Min: pos, Max: pos}
	for _, z := range c.Zones {
		if z.Cost == Closed && z.mayTouch(&box) && z.shape.Gap(pos, pos) == 0 {
			return z
		}
	}
	return nil
}

// Has reports whether the conditions, which may be nil, have a zone of the same name in about the same place.
func (c *Conditions) Has(z *Zone) bool {
	const roundingMetres = 0.1
	return c != nil && slices.ContainsFunc(c.Zones, func(own *Zone) bool {
		apart := max(geom.PlanarDistance(own.box.Min, z.box.Min), geom.PlanarDistance(own.box.Max, z.box.Max))
		return own.Name == z.Name && apart < roundingMetres
	})
}

// HasZoneNear reports whether some zone may come within so many metres of a position.
func (c *Conditions) HasZoneNear(pos r3.Vec, metres float64) bool {
	return len(c.zonesIn(grown(r3.Box{Min: pos, Max: pos}, metres))) > 0
}

// zonesIn returns the zones that may touch what lies in a box.
func (c *Conditions) zonesIn(box r3.Box) (zones []*Zone) {
	for _, z := range c.Zones {
		if z.mayTouch(&box) {
			zones = append(zones, z)
		}
	}
	return zones
}

// and returns the conditions, which may be nil, with the zones and the obstacles of some more.
func (c *Conditions) and(more *Conditions) *Conditions {
	if c == nil {
		return more
	}
	return &Conditions{
		Zones:     slices.Concat(c.Zones, more.Zones),
		Edges:     c.Edges,
		Obstacles: slices.Concat(c.Obstacles, more.Obstacles),
	}
}

// withCost returns an edge that has another cost. A leg cannot state one, so its factor is raised as far as it goes.
func withCost(e graphstore.Edge, old, cost graphstore.Cost) graphstore.Edge {
	if !e.IsLeg() {
		e.Cost = cost
		return e
	}
	factor := (uint64(e.Factor)*uint64(cost) + uint64(old) - 1) / uint64(old)
	e.Factor = graphstore.Factor(min(factor, math.MaxUint16))
	return e
}
