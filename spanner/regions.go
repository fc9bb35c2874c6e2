package spanner

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// maxRoomMetres is how far across a room may be before it counts as oversized.
const maxRoomMetres = 12

// regions cuts each oversized part of a room into regions, and reports whether there was such a part.
// A region is a set of the room's places that are connected within one square of geom.RegionMetres.
func (b *grouper) regions(parts []*group) (regions []*group, cut bool) {
	for _, part := range parts {
		low, high := b.bounds(part.children)
		if max(high.X-low.X, high.Y-low.Y) <= maxRoomMetres {
			regions = append(regions, part)
			continue
		}
		cut = true
		if b.flood == nil {
			b.flood = way.NewFlood(b.snapshot)
		}
		square := func(i graphstore.Index) [2]float64 {
			cube := geom.RegionCube(r3.Sub(b.snapshot.Pos(i), low))
			return [2]float64{cube.X, cube.Y}
		}
		room := b.hierarchy.Parent(part.children[0])
		joins := func(from, to graphstore.Index) bool {
			return b.hierarchy.Parent(to) == room && square(to) == square(from)
		}
		for _, start := range part.children {
			members := slices.Clone(b.flood.From(start, joins))
			if members == nil {
				continue
			}
			b.snapshot.SortByID(members)
			regions = append(regions, &group{component: part.component, children: members, places: int32(len(members))})
		}
	}
	return regions, cut
}

// bounds returns the corners of the rectangle around some places, in X and Y.
func (b *grouper) bounds(places []graphstore.Index) (low, high r3.Vec) {
	low = b.pos(places[0])
	high = low
	for _, i := range places {
		p := b.pos(i)
		low.X, low.Y = min(low.X, p.X), min(low.Y, p.Y)
		high.X, high.Y = max(high.X, p.X), max(high.Y, p.Y)
	}
	return low, high
}
