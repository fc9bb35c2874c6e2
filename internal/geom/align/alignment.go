package align

import (
	"gonum.org/v1/gonum/spatial/r3"
)

const (
	maxAnchors    = 256 // that Match and Check return
	fewestAnchors = 4   // that describe a bend
)

// Alignment says where the frame of a map B lies in that of a map A.
type Alignment struct {
	// Transform is the rigid fit over all that the maps share.
	Transform Transform

	// Anchors are spots along the shared walls. Where the maps are bent, they depart from the rigid fit.
	Anchors []Anchor
}

// Anchor is one spot as each map has it, in metres.
type Anchor struct {
	InA, InB [2]float64
	Wall     float64 // the metres of shared wall that it stands for
}

// Near returns the rigid fit that holds around a point of B's frame, by moving least squares. Far from all
// that the maps share, it tends to the overall fit.
func (a Alignment) Near(inB r3.Vec) Transform {
	if len(a.Anchors) < fewestAnchors {
		return a.Transform
	}
	return a.poseNear(vec{inB.X, inB.Y}).transform()
}

// Apply returns where a point of B's frame lies in A's, by the fit that holds near it. Its height stays.
func (a Alignment) Apply(inB r3.Vec) r3.Vec {
	if len(a.Anchors) < fewestAnchors {
		return a.Transform.Apply(inB)
	}
	p := vec{inB.X, inB.Y}
	p = a.poseNear(p).apply(p)
	return r3.Vec{X: p.x, Y: p.y, Z: inB.Z}
}

func (a Alignment) poseNear(p vec) pose {
	const radius = 5.0 // metres within which anchors count about equally

	links := make([]link, 0, 16) // so few stay on the stack
	for _, anchor := range a.Anchors {
		l := anchor.link()
		squared := l.from.minus(p).squared() + radius*radius
		l.weight /= squared * squared
		links = append(links, l)
	}
	return fitRigid(links)
}

// Inverse returns where the frame of A lies in that of B.
func (a Alignment) Inverse() Alignment {
	inverse := Alignment{Transform: a.Transform.Inverse()}
	for _, anchor := range a.Anchors {
		inverse.Anchors = append(inverse.Anchors, Anchor{InA: anchor.InB, InB: anchor.InA, Wall: anchor.Wall})
	}
	return inverse
}

// Bend returns how far the rigid fit leaves the worst anchor, in metres.
func (a Alignment) Bend() float64 {
	rigid := a.Transform.pose()
	worst := 0.0
	for _, anchor := range a.Anchors {
		l := anchor.link()
		worst = max(worst, rigid.apply(l.from).minus(l.to).length())
	}
	return worst
}

// Shared returns the metres of wall that both maps show.
func (a Alignment) Shared() float64 {
	sum := 0.0
	for _, anchor := range a.Anchors {
		sum += anchor.Wall
	}
	return sum
}

// Thinned returns the alignment with its anchors merged into at most limit, which must be positive.
func (a Alignment) Thinned(limit int) Alignment {
	links := make([]link, len(a.Anchors))
	for i, anchor := range a.Anchors {
		links[i] = anchor.link()
	}
	return Alignment{Transform: a.Transform, Anchors: anchorsOf(links, limit)}
}

func (a Anchor) link() link {
	return link{from: vec{a.InB[0], a.InB[1]}, to: vec{a.InA[0], a.InA[1]}, weight: a.Wall}
}

// anchorsOf merges links into at most limit anchors.
func anchorsOf(links []link, limit int) []Anchor {
	if len(links) == 0 {
		return nil
	}
	bounds := emptyBox()
	for _, l := range links {
		bounds = bounds.with(l.from)
	}
	squares := cover(bounds, nodeSpacing, maxNodes)
	merged := mergeLinks(links, squares)
	for len(merged) > limit {
		squares = cover(bounds, squares.side*1.25, maxNodes)
		merged = mergeLinks(links, squares)
	}
	anchors := make([]Anchor, len(merged))
	for i, l := range merged {
		anchors[i] = Anchor{InA: [2]float64{l.to.x, l.to.y}, InB: [2]float64{l.from.x, l.from.y}, Wall: l.weight}
	}
	return anchors
}

// alignment expresses a fit, which must have links, in the frames of the maps.
func (m *matcher) alignment(f *fit) Alignment {
	fromFrame, toFrame := m.moving.pose(), m.fixed.pose()
	links := make([]link, len(f.links))
	for i, l := range f.links {
		links[i] = link{from: fromFrame.apply(l.from), to: toFrame.apply(l.to), weight: l.weight}
	}
	a := Alignment{Transform: fitRigid(links).transform(), Anchors: anchorsOf(links, maxAnchors)}
	if m.swapped {
		return a.Inverse()
	}
	return a
}

// mergeLinks returns the mean of the links that start in each square.
func mergeLinks(links []link, squares lattice) []link {
	sums := make([]link, squares.count())
	for _, l := range links {
		p := squares.place(l.from)
		sum := &sums[int(p.y)*squares.width+int(p.x)]
		sum.from = sum.from.plus(l.from.times(l.weight))
		sum.to = sum.to.plus(l.to.times(l.weight))
		sum.weight += l.weight
	}
	var means []link
	for _, sum := range sums {
		if sum.weight > 0 {
			means = append(means, link{sum.from.times(1 / sum.weight), sum.to.times(1 / sum.weight), sum.weight})
		}
	}
	return means
}
