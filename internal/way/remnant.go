package way

import (
	"encoding/binary"
	"iter"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// Step is the metres between the points of the lattice on which remnants
	// lie. Being on a lattice, they do not drift as they are handed on.
	Step     = 1.0 / perMetre
	perMetre = 10

	// MaxRemnantBytes limits the Remnants of one place.
	MaxRemnantBytes = 96
)

// Remnants are where some pruned places were, as offsets from the kept place
// that stands for them, in about three bytes each. They tell which side of a
// wall a position is on, which the kept places alone cannot. One edge of each
// kept place carries them.
type Remnants string

// With returns the remnants of a place at origin and one more, at pos.
func (f Remnants) With(origin, pos r3.Vec) Remnants {
	from, to := lattice(origin), lattice(pos)
	encoded := make([]byte, 0, 3*binary.MaxVarintLen64)
	for axis := range to {
		encoded = binary.AppendVarint(encoded, to[axis]-from[axis])
	}
	return f + Remnants(encoded)
}

// lattice returns the point of the lattice that is nearest to a position, in Steps.
func lattice(p r3.Vec) [3]int64 {
	steps := func(metres float64) int64 { return int64(math.Round(metres * perMetre)) }
	return [3]int64{steps(p.X), steps(p.Y), steps(p.Z)}
}

// RemnantsOf returns the remnants of a place, from whichever of its edges carries them.
func RemnantsOf(s *graphstore.Snapshot, place graphstore.Index) Remnants {
	for k := range s.Arcs(place) {
		if ofA := Split(s.ArcEdge(place, k)).OfA; ofA != "" {
			return ofA
		}
	}
	return ""
}

// From yields the positions of the remnants of a place at origin.
func (f Remnants) From(origin r3.Vec) iter.Seq[r3.Vec] {
	return func(yield func(r3.Vec) bool) {
		for rest := string(f); rest != ""; {
			at := lattice(origin)
			for axis := range at {
				steps, ok := cutVarint(&rest)
				if !ok {
					return
				}
				at[axis] += steps
			}
			pos := r3.Vec{X: float64(at[0]) / perMetre, Y: float64(at[1]) / perMetre, Z: float64(at[2]) / perMetre}
			if graphstore.ValidPosition(pos) && !yield(pos) {
				return
			}
		}
	}
}

// Parts are the three parts of an edge's Way.
type Parts struct {
	OfA, OfB Remnants // of the edge's ends
	Chain    string   // see Encode; empty for one of the mapper's edges
}

// Split takes an edge's Way apart. One that cannot be read is all Chain.
func Split(e graphstore.Edge) Parts {
	if leg, ok := SkeletonLegOf(e); ok {
		return Parts{OfA: leg.OfA, OfB: leg.OfB}
	}
	return splitRemnants(e)
}

func splitRemnants(e graphstore.Edge) Parts {
	var ends [2]Remnants
	rest := e.Way
	for n := range ends {
		size, ok := cutUvarint(&rest)
		if !ok || size > uint64(min(len(rest), MaxRemnantBytes)) {
			return Parts{Chain: e.Way}
		}
		ends[n] = Remnants(rest[:size])
		rest = rest[size:]
	}
	if e.A > e.B {
		return Parts{ends[1], ends[0], rest}
	}
	return Parts{ends[0], ends[1], rest}
}

// Into returns an edge with the parts as its Way.
func (p Parts) Into(e graphstore.Edge) graphstore.Edge {
	e.Way = ""
	if p == (Parts{}) {
		return e
	}
	if e.A > e.B {
		p.OfA, p.OfB = p.OfB, p.OfA
	}
	encoded := make([]byte, 0, 256)
	for _, f := range [...]Remnants{p.OfA, p.OfB} {
		encoded = binary.AppendUvarint(encoded, uint64(len(f)))
		encoded = append(encoded, f...)
	}
	e.Way = string(append(encoded, p.Chain...))
	return e
}

// cutUvarint reads an unsigned varint, and removes it from the front of text.
func cutUvarint(text *string) (value uint64, ok bool) {
	front := (*text)[:min(len(*text), binary.MaxVarintLen64)]
	value, n := binary.Uvarint([]byte(front))
	if n <= 0 {
		return 0, false
	}
	*text = (*text)[n:]
	return value, true
}

// cutVarint is cutUvarint for a signed varint.
func cutVarint(text *string) (value int64, ok bool) {
	zigzag, ok := cutUvarint(text)
	return int64(zigzag>>1) ^ -int64(zigzag&1), ok
}

// Coverage says how much pruned ground a kept place stands for.
type Coverage struct {
	Remnants    uint8  // how many it has
	centimetres uint16 // to the furthest of them
}

// CoverageOf sums up the remnants of a place.
func CoverageOf(s *graphstore.Snapshot, i graphstore.Index) (c Coverage) {
	for pos := range RemnantsOf(s, i).From(s.Pos(i)) {
		centimetres := min(graphstore.Distance(pos, s.Pos(i))/10, math.MaxUint16)
		c.Remnants++
		c.centimetres = max(c.centimetres, uint16(centimetres))
	}
	return c
}

// Places counts the place and its remnants.
func (c Coverage) Places() uint32 { return 1 + uint32(c.Remnants) }

// Extent estimates how many millimetres beyond a place its remnants reach, seen from a typical direction.
// It is nine tenths of the distance to the furthest.
func (c Coverage) Extent() int64 { return 9 * int64(c.centimetres) }
