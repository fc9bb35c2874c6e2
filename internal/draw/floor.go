package draw

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// A region above 0 is the Index of a room. These are the others.
const (
	noRoom     region = -1
	prunedArea region = -2
)

// paintFloor gives each room the ground around its places and their edges.
func (p *picture) paintFloor(panel panel) *raster {
	const (
		mostRadius = 1.0 // metres; bounds the time that one place takes
		// Places have the first say, or rooms whose edges cross would fray.
		edgeHandicap, legHandicap = 1e3, 1e6
	)
	reach := p.reach(panel.places) * panel.scale
	r := newRaster(panel, min(max(reach/4, 1), 3))
	for _, i := range panel.places {
		at, room := panel.at(p.s.Pos(i)), p.regionOf(i)
		r.disc(at, max(reach, min(p.s.At(i).Clearance.Metres(), mostRadius)*panel.scale), room, 0)
		for k, arc := range p.s.Arcs(i) {
			other := panel.at(p.s.Pos(arc.To))
			middle := point{(at.x + other.x) / 2, (at.y + other.y) / 2}
			switch {
			case !p.s.ArcEdge(i, k).IsLeg():
				r.stroke(at, middle, reach, room, edgeHandicap)
				r.disc(middle, reach, room, edgeHandicap)
			case p.Pruned:
				r.stroke(at, middle, 2*reach, prunedArea, legHandicap)
				r.disc(middle, 2*reach, prunedArea, legHandicap)
			}
		}
	}
	return r
}

// reach returns the metres of floor to paint around an edge: enough to fill
// the gaps between edges of the usual length, and too little to cross a wall.
func (p *picture) reach(places []graphstore.Index) float64 {
	const samples, least, most = 1000, 0.25, 0.6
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

func (p *picture) regionOf(place graphstore.Index) region {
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
	case inside == prunedArea:
		return p.legend.swatch("pruned area", "fill:url(#pruned);stroke:none")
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
