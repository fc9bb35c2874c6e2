// Package way records what a leg of a pruned map stands for, and searches the
// places of a map in memory that is known beforehand.
//
// A leg is one edge that replaces a chain of pruned places. It keeps that chain
// as a list of [Hop]s, and may carry the [Remnants] of its ends. [Search] finds
// cheapest ways, and [Flood] finds connected parts.
//
// A graphstore.Edge's Way runs from the end with the lesser id, and is made of
// varints. First come the remnants of both ends, each after its size. Then
// comes the chain: the length of the first hop and, for each place passed, the
// difference to the id before it and the length of the next hop. Ways are
// stored and exported, so this encoding must stay readable.
//
// A [SkeletonLeg] has no chain. Its Way is the byte 0x7f less its Trunk,
// its stray in decimetres and then, if it carries an [Outline] or has a
// [Drift], the remnants as above. The drift of the lesser end, if any, stands
// in place of the chain.
package way

import (
	"encoding/binary"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// MaxHops limits a Way. A longer chain keeps an even sample of its places.
	MaxHops = 128

	// Grain is the millimetres to which the length of a hop is rounded up.
	Grain = 40
)

// Hop is one step of a chain of places.
type Hop struct {
	To     graphstore.ID
	Length graphstore.Cost
	Gap    bool // it is not one of the mapper's edges: places in between are forgotten
}

// Pack returns the hop's length in Grains, with Gap as the lowest bit. The result usually fits a varint of one byte.
func (h Hop) Pack() uint64 {
	grains := (uint64(h.Length) + Grain - 1) / Grain
	packed := grains << 1
	if h.Gap {
		packed |= 1
	}
	return packed
}

// Unpack is the inverse of Pack, but for its rounding.
func Unpack(to graphstore.ID, packed uint64) Hop {
	grains := min(packed>>1, uint64(graphstore.MaxCost/Grain))
	return Hop{To: to, Length: graphstore.Cost(grains * Grain), Gap: packed&1 != 0}
}

// Append appends the hops from a place to the far end of its arc k. A leg
// whose chain cannot be read, as may come from a file, is a single gap.
func Append(hops []Hop, s *graphstore.Snapshot, from graphstore.Index, k int) []Hop {
	e := s.ArcEdge(from, k)
	chain := Split(e).Chain
	if all, ok := decode(hops, e, chain); ok {
		return all
	}
	gap := chain != "" || e.Detour != 0
	return append(hops, Hop{To: e.B, Length: s.ArcLength(from, k), Gap: gap})
}

// Hops returns the hops of a leg from its end A, as Append does.
func Hops(leg graphstore.Edge) []Hop {
	if hops, ok := decode(nil, leg, Split(leg).Chain); ok {
		return hops
	}
	return []Hop{{To: leg.B, Gap: true}}
}

// decode appends the hops of a chain, from the end A of its edge.
func decode(hops []Hop, e graphstore.Edge, chain string) (all []Hop, ok bool) {
	first := len(hops)
	at := min(e.A, e.B)
	for len(hops)-first < MaxHops {
		packed, ok := cutUvarint(&chain)
		if ok && chain == "" {
			hops = append(hops, Unpack(max(e.A, e.B), packed))
			if e.A > e.B {
				Reverse(e.B, hops[first:])
			}
			return hops, true
		}
		step, more := cutVarint(&chain)
		if !ok || !more {
			break
		}
		at += graphstore.ID(step)
		hops = append(hops, Unpack(at, packed))
	}
	return nil, false
}

// Reverse turns the hops that start at from into those that lead back to it.
func Reverse(from graphstore.ID, hops []Hop) {
	for n := range hops {
		hops[n].To, from = from, hops[n].To
	}
	slices.Reverse(hops)
}

// Encode returns the chain for the hops that start at from. There must be at least one, and it overwrites them.
func Encode(from graphstore.ID, hops []Hop) string {
	if to := hops[len(hops)-1].To; to < from {
		Reverse(from, hops)
		from = to
	}
	hops = Thin(hops, MaxHops)
	encoded := make([]byte, 0, 128)
	for n, h := range hops {
		encoded = binary.AppendUvarint(encoded, h.Pack())
		if n < len(hops)-1 {
			encoded = binary.AppendVarint(encoded, int64(h.To-from))
		}
		from = h.To
	}
	return string(encoded)
}

// Thin forgets every second place of a chain until it has at most limit hops.
func Thin(hops []Hop, limit int) []Hop {
	for len(hops) > limit {
		kept := hops[:0]
		for pair := range slices.Chunk(hops, 2) {
			h := pair[len(pair)-1]
			if len(pair) == 2 {
				h.Length = min(h.Length+pair[0].Length, graphstore.MaxCost)
				h.Gap = true
			}
			kept = append(kept, h)
		}
		hops = kept
	}
	return hops
}

// Untangle cuts the loops out of a chain, as arise where two legs meet at the end of a spur. It also returns the
// millimetres that this saves at least. Only loops of up to MaxHops are found, which keeps the time linear.
func Untangle(from graphstore.ID, hops []Hop) (rest []Hop, saved uint64) {
	rest = hops[:0]
	for _, h := range hops {
		recent := max(0, len(rest)-MaxHops)
		n := slices.IndexFunc(rest[recent:], func(earlier Hop) bool { return earlier.To == h.To })
		rest = append(rest, h)
		var loopStart int
		switch {
		case n >= 0:
			loopStart = recent + n + 1
		case h.To == from:
			loopStart = 0
		default:
			continue
		}
		for _, looped := range rest[loopStart:] {
			if !looped.Gap {
				saved += uint64(max(looped.Length, Grain) - Grain) // its length was rounded up by under a Grain
			}
		}
		rest = rest[:loopStart]
	}
	return rest, saved
}
