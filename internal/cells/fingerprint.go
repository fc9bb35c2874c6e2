package cells

import (
	"hash/fnv"
	"math"
)

// A fingerprint is a hash that names what a crossing was worked out from. Unlike a pointer or a serial number, it
// means the same after a restart, and in a copy of the map.

func fingerprintOf(data []byte) uint64 {
	h := fnv.New64a()
	_, _ = h.Write(data) // It never fails.
	return h.Sum64()
}

// mix returns the fingerprint of some numbers.
func mix(numbers ...uint64) uint64 {
	var w writer
	w.put(numbers...)
	return fingerprintOf(w)
}

func (c *Conditions) fingerprint() uint64 {
	var w writer
	putFloats := func(values ...float64) {
		for _, value := range values {
			w.put(math.Float64bits(value))
		}
	}
	for _, z := range c.Zones {
		w.put(uint64(z.Cost), uint64(len(z.shape.Corners)))
		putFloats(z.Factor, z.box.Min.Z, z.box.Max.Z, z.shape.Radius)
		for _, corner := range z.shape.Corners {
			putFloats(corner.X, corner.Y)
		}
	}
	sum := fingerprintOf(w)
	for ends, cost := range c.Edges {
		sum += mix(uint64(ends[0]), uint64(ends[1]), uint64(cost))
	}
	return sum
}
