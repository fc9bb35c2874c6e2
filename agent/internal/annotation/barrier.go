package annotation

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	surveyMetres    = 8   // around an edge, the ground that is looked at
	storeyMetres    = 1.2 // above and below an edge, what counts as its floor
	intoWallMetres  = 0.5 // how far a barrier goes on beyond the free space that the map knows of
	leastArmMetres  = 1   // to each side, since a map without clearances knows no free space
	mostArmMetres   = 3
	slimmestBarrier = 0.02 // metres; a shorter one would catch nothing
)

// Barrier is a line across an edge, from wall to wall if no other edge is in the way. For an edge that leads up or
// down, as in a lift, it is a level disc around From.
type Barrier struct {
	From   r3.Vec  `json:"from"`
	To     r3.Vec  `json:"to"`
	Radius float64 `json:"radius,omitempty"`
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
}

func (b *Barrier) shape() geom.Shape {
	return geom.Shape{Corners: []r3.Vec{b.From, b.To}, Radius: b.Radius}
}

// crosses reports whether an edge along a line meets the barrier, which may be nil.
func (b *Barrier) crosses(line [2]r3.Vec) bool {
	if b == nil || max(line[0].Z, line[1].Z) < b.Low || min(line[0].Z, line[1].Z) > b.High {
		return false
	}
	return b.shape().Gap(line[0], line[1]) == 0
}

func (b *Barrier) crossesAny(lines [][2]r3.Vec) bool { return slices.ContainsFunc(lines, b.crosses) }

// shifted returns a copy that is moved by an offset, or nil for nil.
func (b *Barrier) shifted(by r3.Vec) *Barrier {
	if b == nil {
		return nil
	}
	return &Barrier{
		From:   r3.Add(b.From, by),
		To:     r3.Add(b.To, by),
		Radius: b.Radius,
		Low:    b.Low + by.Z,
		High:   b.High + by.Z,
	}
}

// outline returns a slim rectangle around the barrier, for people to see.
func (b *Barrier) outline() (corners [][2]float64) {
	along := r3.Vec{X: 1}
	if b.From != b.To {
		along = direction(b.From, b.To)
	}
	across := r3.Vec{X: -along.Y, Y: along.X}
	halfWidth := max(b.Radius, slimmestBarrier)
	from := geom.Along(b.From, along, -b.Radius)
	to := geom.Along(b.To, along, b.Radius)
	for _, p := range []r3.Vec{
		geom.Along(from, across, -halfWidth),
		geom.Along(to, across, -halfWidth),
		geom.Along(to, across, halfWidth),
		geom.Along(from, across, halfWidth),
	} {
		corners = append(corners, [2]float64{p.X, p.Y})
	}
	return corners
}

// direction returns the level unit vector from a toward b.
func direction(a, b r3.Vec) r3.Vec {
	length := geom.PlanarDistance(a, b)
	return r3.Vec{X: (b.X - a.X) / length, Y: (b.Y - a.Y) / length}
}

// barrierAcross returns the barrier for the edge along a line, or nil if other edges leave no room for one. It stops
// short of every edge that mayCross refuses.
func barrierAcross(s *graphstore.Snapshot, line [2]r3.Vec, mayCross func([2]graphstore.ID) bool) *Barrier {
	middle := geom.Between(line[0], line[1], 0.5)
	var others [][2]r3.Vec
	for i := range s.Near(middle, surveyMetres) {
		for _, arc := range s.Arcs(i) {
			if !mayCross(cells.EdgeKey(s.ID(i), s.ID(arc.To))) {
				others = append(others, [2]r3.Vec{s.Pos(i), s.Pos(arc.To)})
			}
		}
	}
	rise := math.Abs(line[1].Z - line[0].Z)
	if rise >= geom.PlanarDistance(line[0], line[1]) {
		return discAround(middle, others)
	}
	c := narrowestCrossing(freeDiscs(s, line), line)
	b := &Barrier{Low: c.at.Z - storeyMetres, High: c.at.Z + storeyMetres}
	others = slices.DeleteFunc(others, func(other [2]r3.Vec) bool {
		return max(other[0].Z, other[1].Z) < b.Low || min(other[0].Z, other[1].Z) > b.High
	})
	b.From = armEnd(c.at, c.toward, c.ahead, others)
	b.To = armEnd(c.at, r3.Scale(-1, c.toward), c.behind, others)
	if geom.Distance(b.From, b.To) < slimmestBarrier {
		return nil
	}
	return b
}

// armEnd returns where one half of a barrier ends: in the wall, or halfway to the first edge in its way.
func armEnd(from, toward r3.Vec, freeMetres float64, others [][2]r3.Vec) r3.Vec {
	end := geom.Along(from, toward, min(max(freeMetres+intoWallMetres, leastArmMetres), mostArmMetres))
	share := 1.0
	for _, other := range others {
		if at, meet := geom.Crossing(from, end, other[0], other[1]); meet {
			share = min(share, at/2)
		}
	}
	return geom.Between(from, end, share)
}

// discAround returns a level disc that stops halfway to the other edges which pass its height.
func discAround(centre r3.Vec, others [][2]r3.Vec) *Barrier {
	point := geom.Shape{Corners: []r3.Vec{centre}}
	radius := float64(leastArmMetres)
	for _, other := range others {
		if min(other[0].Z, other[1].Z) <= centre.Z && centre.Z <= max(other[0].Z, other[1].Z) {
			radius = min(radius, point.Gap(other[0], other[1])/2)
		}
	}
	if radius < slimmestBarrier {
		return nil
	}
	return &Barrier{From: centre, To: centre, Radius: radius, Low: centre.Z, High: centre.Z}
}

// disc is space that the map knows to be free.
type disc struct {
	centre r3.Vec
	radius float64
}

// freeDiscs returns the free space around a line on its floor: at the places, and at steps along their edges.
func freeDiscs(s *graphstore.Snapshot, line [2]r3.Vec) (discs []disc) {
	const stepMetres, mostSteps = 0.25, 16
	middle := geom.Between(line[0], line[1], 0.5)
	add := func(centre r3.Vec, clearance graphstore.Clearance) {
		near := geom.ToSegment(centre, line[0], line[1]) < clearance.Metres()+mostArmMetres
		if clearance > 0 && near && math.Abs(centre.Z-middle.Z) <= storeyMetres {
			discs = append(discs, disc{centre, clearance.Metres()})
		}
	}
	for i := range s.Near(middle, surveyMetres/2) {
		add(s.Pos(i), s.At(i).Clearance)
		for e := range s.EdgesAbove(i) {
			to := s.Pos(s.Find(e.B))
			steps := min(math.Ceil(geom.Distance(s.Pos(i), to)/stepMetres), mostSteps)
			for n := 1.0; n < steps; n++ {
				add(geom.Between(s.Pos(i), to, n/steps), e.Clearance)
			}
		}
	}
	return discs
}

// crossing is a line through a point of an edge, with the metres of free space that it has to each side.
type crossing struct {
	at, toward    r3.Vec
	ahead, behind float64
}

// narrowestCrossing tries lines across an edge, and returns the one that has the least free space along it. In a door
// that is the line from one jamb to the other. Of equals it prefers the middle of the edge, and a right angle.
func narrowestCrossing(discs []disc, line [2]r3.Vec) crossing {
	const (
		points       = 24 // along the edge; none is at an end, where other edges meet
		clearlyLess  = 0.02
		degreesApart = 15
		mostDegrees  = 60 // from the right angle
	)
	along := direction(line[0], line[1])
	var best crossing
	least := math.Inf(1)
	for n := range points {
		// The shares go outward from the middle, to each side in turn.
		share := 0.5 + float64(alternating(n)*(float64(n/2)+0.5))/points
		at := geom.Between(line[0], line[1], share)
		for turn := range 2*mostDegrees/degreesApart + 1 {
			sin, cos := geom.SinCos(90 + float64(alternating(turn)*float64((turn+1)/2*degreesApart)))
			toward := geom.Along(geom.Along(r3.Vec{}, along, cos), r3.Vec{X: -along.Y, Y: along.X}, sin)
			c := crossing{at: at, toward: toward}
			c.ahead, c.behind = freeSpan(discs, at, toward)
			if c.ahead+c.behind < least-clearlyLess {
				best, least = c, c.ahead+c.behind
			}
		}
	}
	return best
}

func alternating(n int) float64 { return float64(1 - 2*(n%2)) }

// freeSpan returns how far a line stays within overlapping discs, from a point of it in each direction.
func freeSpan(discs []disc, at, toward r3.Vec) (ahead, behind float64) {
	var spans [][2]float64
	for _, d := range discs {
		along := geom.Dot(r3.Sub(d.centre, at), toward)
		asideSquared := geom.PlanarSquared(d.centre, at) - float64(along*along)
		if halfSquared := float64(d.radius*d.radius) - asideSquared; halfSquared > 0 {
			half := math.Sqrt(halfSquared)
			spans = append(spans, [2]float64{along - half, along + half})
		}
	}
	slices.SortFunc(spans, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	low, high := math.Inf(-1), math.Inf(-1)
	for _, span := range spans {
		if span[0] > max(high, 0) {
			break
		}
		if span[0] > high {
			low = span[0]
		}
		high = max(high, span[1])
	}
	if high < 0 {
		return 0, 0
	}
	return high, -low
}
