package match

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// byOutline matches a position in a room that was pruned to a skeleton, where the nearest place may well be behind a
// wall. It finds the nearest outline within radius metres, and returns the nearest place inside that. It returns None
// if there is no such outline, or if a place is nearer.
func (p position) byOutline(radius float64) graphstore.Index {
	var centre graphstore.Index
	var best way.Outline
	least := radius
	if nearest := p.nearest(radius); nearest != graphstore.None {
		least = p.metresTo(nearest)
	}
	for _, i := range p.near(least + way.OutlineMetres + way.Step) {
		outline := way.OutlineOf(p.s, i)
		if outline == nil {
			continue
		}
		metres := p.metresToOutline(outline)
		winsTie := metres == least && best != nil && p.fitsBetter(outline, i, best, centre)
		if metres < least || winsTie {
			centre, best, least = i, outline, metres
		}
	}
	if best == nil {
		return graphstore.None
	}
	outside := func(i graphstore.Index) bool { return !p.sharesPatch(i, centre, best) }
	return slices.MinFunc(append(slices.DeleteFunc(p.near(p.planarMetresTo(centre)), outside), centre), p.nearer)
}

// fitsBetter decides between two outlines that both hold the position. The larger may reach round a corner of its
// room and over a part of the next.
func (p position) fitsBetter(a way.Outline, ofA graphstore.Index, b way.Outline, ofB graphstore.Index) bool {
	if a.Area() != b.Area() {
		return a.Area() < b.Area()
	}
	return p.s.ID(ofA) < p.s.ID(ofB)
}

// metresToOutline counts height only beyond what the places of one floor may differ by.
func (p position) metresToOutline(outline way.Outline) float64 {
	const floorMetres = 1.5
	above := 0.0
	if !p.planar {
		above = math.Inf(1)
		for _, corner := range outline {
			above = min(above, max(0, math.Abs(p.pos.Z-corner.Z)-floorMetres))
		}
	}
	return max(outline.MetresTo(p.pos), above)
}

// sharesPatch reports whether a place lies in the outline of a centre, and in no other room.
func (p position) sharesPatch(place, centre graphstore.Index, outline way.Outline) bool {
	const marginMetres = 0.3 // an outline is only about as large as its places reach
	room := p.s.Parent(place)
	inOtherRoom := room != graphstore.None && room != p.s.Parent(centre)
	at := position{s: p.s, pos: p.s.Pos(place)}
	return !inOtherRoom && at.metresToOutline(outline) <= marginMetres
}
