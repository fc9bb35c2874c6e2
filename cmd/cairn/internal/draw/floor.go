package draw

import (
	"image"
	"image/color"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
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
		at := panel.at(p.s.Pos(i))
		to := regionOf(i)
		clearance := p.s.At(i).Clearance.Metres()
		if p.Grid != nil {
			// The grid's walls will trim the floor. A place with more clearance has the stronger claim.
			const overlapMetres = 0.7
			free := clearance * panel.scale
			r.disc(at, free+overlapMetres*panel.scale, to, -float32(2*free*free/r.cell/r.cell))
			continue
		}
		radius := max(reach, min(clearance, mostRadius)*panel.scale)
		r.disc(at, radius, to, 0)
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
	median := lengths[len(lengths)/2].Metres()
	return min(max(0.48*median, least), most)
}

func (p *picture) roomOf(place graphstore.Index) region {
	if room, _ := p.s.Room(place); room != graphstore.None {
		return region(room)
	}
	return noRoom
}

func (p *picture) drawFloor(r *raster) {
	// XML parsers limit the length of an attribute, so each region has its own path.
	outlines := map[region]*path{}
	var order []region
	r.outlines(func(inside region, corners []point) {
		if outlines[inside] == nil {
			outlines[inside] = &path{}
			order = append(order, inside)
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
	number := p.s.ID(graphstore.Index(inside)).Number()
	return "fill:" + roomColours[number%uint64(len(roomColours))]
}

// drawGrid lays the grid's walls and unknown ground over the floor, which shows through where it is free.
func (p *picture) drawGrid(panel panel) {
	const unknown, wall = 1, 2 // in the palette
	palette := color.Palette{color.Transparent, unknown: color.Gray{0xec}, wall: color.RGBA{0x2b, 0x32, 0x3c, 0xff}}
	width := (int(panel.width) + 1) * pixelRatio
	height := (int(panel.height) + 1) * pixelRatio
	bitmap := image.NewPaletted(image.Rect(0, 0, width, height), palette)
	at := p.Grid.Sampler()
	metres := 1 / (panel.scale * pixelRatio)           // of a pixel
	samples := min(int(metres/p.Grid.Resolution)+1, 4) // along each side of a pixel, so that thin walls stay
	for n := range bitmap.Pix {
		for k := range samples * samples {
			x := float64(n%bitmap.Stride) + (float64(k%samples)+0.5)/float64(samples)
			y := float64(n/bitmap.Stride) + (float64(k/samples)+0.5)/float64(samples)
			value := at(r3.Vec{X: panel.west + x*metres, Y: panel.north - y*metres})
			if value > grid.Occupied/2 {
				bitmap.Pix[n] = wall
			} else if k == 0 && !p.Grid.IsFree(value) {
				bitmap.Pix[n] = unknown
			}
		}
	}
	p.shapes = append(p.shapes, shape{at: panel.corner, bitmap: bitmap})
}
