package draw

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// On the floor a region is the Index of a room, or this.
const noRoom region = -1

// The regions by which the floor is hatched.
const (
	detailedArea region = iota + 1
	prunedArea
)

// paintFloor gives the region of each place the ground around it and its edges.
func (p *picture) paintFloor(panel panel, regionOf func(graphstore.Index) region) *raster {
	const (
		mostRadius   = 1.0 // metres; bounds the time that one place takes
		edgeHandicap = 1e3 // places have the first say, or rooms whose edges cross would fray
	)
	reach := p.reach(panel.places) * panel.scale
	r := newRaster(panel, min(max(reach/4, 1), 2))
	for _, i := range panel.places {
		at, to := panel.at(p.s.Pos(i)), regionOf(i)
		r.disc(at, max(reach, min(p.s.At(i).Clearance.Metres(), mostRadius)*panel.scale), to, 0)
		for k, arc := range p.s.Arcs(i) {
			if p.s.ArcEdge(i, k).Detour > p.s.ArcLength(i, k)/5 {
				continue // a leg that bends this much may have its chord in a wall
			}
			other := panel.at(p.s.Pos(arc.To))
			r.stroke(at, point{(at.x + other.x) / 2, (at.y + other.y) / 2}, reach, to, edgeHandicap)
		}
	}
	return r
}

// hatchPruned covers the floor of the places that have more legs than edges.
func (p *picture) hatchPruned(panel panel) {
	r := p.paintFloor(panel, func(i graphstore.Index) region {
		legs := 0
		for k := range p.s.Arcs(i) {
			if p.s.ArcEdge(i, k).IsLeg() {
				legs++
			}
		}
		if 2*legs > len(p.s.Arcs(i)) {
			return prunedArea
		}
		return detailedArea
	})
	var outline path
	r.outlines(func(inside region, corners []point) {
		if inside == prunedArea {
			outline.polygon(corners...)
		}
	})
	p.mark(&outline, "pruned")
}

// reach returns the metres of floor to paint around an edge: enough to fill
// the gaps between edges of the usual length, and too little to cross a wall.
func (p *picture) reach(places []graphstore.Index) float64 {
	const samples, least, most = 1000, 0.25, 0.5
	var lengths []graphstore.Cost
	for n := 0; n < len(places); n += 1 + len(places)/samples {
		for k := range p.s.Arcs(places[n]) {
			lengths = append(lengths, p.s.ArcLength(places[n], k))
		}
	}
	if len(lengths) == 0 {
		return least
	}
	slices.Sort(lengths)
	return min(max(0.48*lengths[len(lengths)/2].Metres(), least), most)
}

func (p *picture) roomOf(place graphstore.Index) region {
	if room, _ := p.s.Room(place); room != graphstore.None {
		return region(room)
	}
	return noRoom
}

func (p *picture) drawFloor(r *raster) {
	// XML parsers limit the length of an attribute, so each region has its own path.
	outlines, order := map[region]*path{}, []region(nil)
	r.outlines(func(inside region, corners []point) {
		if outlines[inside] == nil {
			outlines[inside], order = &path{}, append(order, inside)
		}
		outlines[inside].polygon(corners...)
	})
	for _, inside := range order {
		p.draw(outlines[inside], "floor", p.floorStyle(inside))
	}
}

func (p *picture) floorStyle(inside region) string {
	switch {
	case p.Costs && inside != noRoom:
		shade := shadeOf(p.s.At(graphstore.Index(inside)).Factor)
		return p.legend.swatch(shade.name, "fill:"+shade.floor)
	case inside == noRoom:
		return p.legend.swatch("no room", "fill:#f7f4ec")
	case isCorridor(p.s.At(graphstore.Index(inside))):
		return p.legend.swatch("corridor", "fill:"+plainFloor)
	}
	p.legend.swatch("room", "fill:"+roomColours[0])
	// By id, so that a room has the same colour in every picture.
	return "fill:" + roomColours[p.s.ID(graphstore.Index(inside)).Number()%uint64(len(roomColours))]
}
