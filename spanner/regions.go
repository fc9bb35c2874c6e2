package spanner

import (
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

// A room is oversized beyond roomMetres across. Its regions are the connected parts of squares.
const roomMetres, regionMetres = 12, 8

// regions cuts the oversized parts of a room, and reports whether there was one.
func (b *grouper) regions(parts []*group) (cut []*group, some bool) {
	for _, part := range parts {
		low, high := b.pos(part.children[0]), b.pos(part.children[0])
		for _, i := range part.children {
			p := b.pos(i)
			low.X, low.Y, high.X, high.Y = min(low.X, p.X), min(low.Y, p.Y), max(high.X, p.X), max(high.Y, p.Y)
		}
		if max(high.X-low.X, high.Y-low.Y) <= roomMetres {
			cut = append(cut, part)
			continue
		}
		square := func(i graphstore.Index) [2]float64 {
			return [2]float64{math.Floor((b.pos(i).X - low.X) / regionMetres), math.Floor((b.pos(i).Y - low.Y) / regionMetres)}
		}
		room, taken := b.hierarchy.Parent(part.children[0]), map[graphstore.Index]bool{}
		for _, start := range part.children {
			if taken[start] {
				continue
			}
			members := []graphstore.Index{start}
			taken[start] = true
			for n := 0; n < len(members); n++ {
				for _, arc := range b.snapshot.Arcs(members[n]) {
					if !taken[arc.To] && b.hierarchy.Parent(arc.To) == room && square(arc.To) == square(start) {
						members, taken[arc.To] = append(members, arc.To), true
					}
				}
			}
			b.snapshot.SortByID(members)
			cut, some = append(cut, &group{component: part.component, children: members, places: int32(len(members))}), true
		}
	}
	return cut, some
}
