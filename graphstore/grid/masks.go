package grid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// removeKeptOut removes from a set the cells that a keepout mask marks as occupied.
func (f frame) removeKeptOut(cells bitmap, mask *Grid) {
	valueAt := mask.Sampler()
	for c := range cells.cells(cells.bounds()) {
		if valueAt(f.toWorld(float64(c.X)+0.5, float64(c.Y)+0.5)) == Occupied {
			cells.fill(squareAround(c, 0), false)
		}
	}
}

// costMasks are the masks that make edges dearer. Each may be nil.
type costMasks struct {
	speed   *Grid
	keepout *Grid // only if it has values between free and occupied
}

func (o Options) costMasks() costMasks {
	masks := costMasks{speed: o.Speed}
	isGrey := func(value int8) bool { return grade(value) > 0 }
	if o.Keepout != nil && slices.ContainsFunc(o.Keepout.Cells, isGrey) {
		masks.keepout = o.Keepout
	}
	return masks
}

// grade returns a mask's value if that is from 1 to 99, and else 0. An occupied
// cell sets no speed limit in Nav2, and in a keepout mask no edge crosses it.
func grade(value int8) float64 { return float64(max(0, value) % Occupied) }

// digest returns a hash of the masks, or 0 if there are none.
func (m costMasks) digest() uint64 {
	if m.keepout == nil {
		return maskDigest(m.speed)
	}
	return mix(maskDigest(m.speed), maskDigest(m.keepout))
}

func maskDigest(mask *Grid) uint64 {
	if mask == nil {
		return 0
	}
	var hash uint64
	for _, x := range [...]float64{mask.Resolution, mask.Origin.X, mask.Origin.Y, mask.Yaw, float64(mask.Width)} {
		hash = mix(hash, math.Float64bits(x))
	}
	for _, value := range mask.Cells {
		hash = hash*31 + uint64(value)
	}
	return hash
}

// lineCosts returns a function that gives the cost of a straight line, or 0 if no mask touches it.
func (m costMasks) lineCosts() func(a, b r3.Vec) graphstore.Cost {
	if m == (costMasks{}) {
		return func(_, _ r3.Vec) graphstore.Cost { return 0 }
	}
	const (
		sampleMetres = 0.1
		// keepoutDoubling is the grade that doubles the cost, about as in Nav2's NavFn planner.
		keepoutDoubling = 25
	)
	speedAt, keepoutAt := gradesOf(m.speed), gradesOf(m.keepout)
	return func(a, b r3.Vec) graphstore.Cost {
		metres := geom.Distance(a, b)
		samples := math.Ceil(metres / sampleMetres)
		sum := 0.0
		for n := 0.5; n < samples; n++ {
			pos := geom.Between(a, b, n/samples)
			slowness := 100 / (100 - speedAt(pos))
			aversion := 1 + keepoutAt(pos)/keepoutDoubling
			sum += float64(slowness * aversion)
		}
		if sum == samples {
			return 0
		}
		return graphstore.CostOf(metres * sum / samples)
	}
}

// gradesOf returns a function that gives the grade of a mask, which may be nil, at a position.
func gradesOf(mask *Grid) func(r3.Vec) float64 {
	if mask == nil {
		return func(r3.Vec) float64 { return 0 }
	}
	valueAt := mask.Sampler()
	return func(pos r3.Vec) float64 { return grade(valueAt(pos)) }
}
