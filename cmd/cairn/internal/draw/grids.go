package draw

import (
	"fmt"
	"image"
	"image/color"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// What a pixel shows of two grids, as bits.
const (
	firstFloor = 1 << iota
	secondFloor
	firstWall
	secondWall
)

// gridShades are in the order of precedence: a pixel takes the first whose bits it has.
var gridShades = [...]struct {
	bits   uint8
	name   string
	colour color.RGBA
}{
	{firstWall | secondWall, "wall in both", color.RGBA{0x1b, 0x22, 0x2b, 0xff}},
	{firstWall, "wall in A", color.RGBA{0x1f, 0x6f, 0xd8, 0xff}},
	{secondWall, "wall in B", color.RGBA{0xe8, 0x59, 0x0c, 0xff}},
	{firstFloor | secondFloor, "floor in both", color.RGBA{0xd3, 0xeb, 0xcf, 0xff}},
	{firstFloor, "floor in A", color.RGBA{0xdd, 0xea, 0xf8, 0xff}},
	{secondFloor, "floor in B", color.RGBA{0xfc, 0xe8, 0xd2, 0xff}},
}

// composeGrids draws one grid over another.
func composeGrids(s *graphstore.Snapshot, o Options) *picture {
	known := &Overlay{Nodes: append(rowEnds(o.Grid), rowEnds(o.Second)...)}
	p := &picture{Options: o, s: s, layout: newLayout(s, known)}
	panel := p.layout.panels[0]
	p.shapes = append(p.shapes, shape{at: panel.corner, bitmap: paintGrids(panel, o.Grid, o.Second)})
	for _, shade := range gridShades {
		c := shade.colour
		p.legend.swatch(shade.name, fmt.Sprintf("fill:#%02x%02x%02x", c.R, c.G, c.B))
	}
	p.height = p.drawFooter()
	p.drawHeader()
	return p
}

// rowEnds returns a node at the first and the last known cell of each row, for the layout to make room for.
func rowEnds(g *grid.Grid) []Node {
	sin, cos := math.Sincos(g.Yaw)
	var ends []Node
	for y := range g.Height {
		first, last := g.Width, -1
		for x, value := range g.Cells[y*g.Width:][:g.Width] {
			if value != grid.Unknown {
				first, last = min(first, x), x
			}
		}
		if last < 0 {
			continue
		}
		for _, x := range [...]int{first, last} {
			offset := r3.Vec{X: cos*float64(x) - sin*float64(y), Y: sin*float64(x) + cos*float64(y)}
			ends = append(ends, Node{Pos: r3.Add(g.Origin, r3.Scale(g.Resolution, offset))})
		}
	}
	return ends
}

func paintGrids(panel panel, first, second *grid.Grid) image.Image {
	palette := make(color.Palette, 2*secondWall)
	for bits := range palette {
		palette[bits] = gridColour(uint8(bits))
	}
	width := (int(panel.width) + 1) * pixelRatio
	height := (int(panel.height) + 1) * pixelRatio
	bitmap := image.NewPaletted(image.Rect(0, 0, width, height), palette)

	metres := 1 / (panel.scale * pixelRatio) // of a pixel
	paint := func(g *grid.Grid, floor, wall uint8) {
		at := g.Sampler()
		for n := range bitmap.Pix {
			x, y := float64(n%width)+0.5, float64(n/width)+0.5
			value := at(r3.Vec{X: panel.west + x*metres, Y: panel.north - y*metres})
			if g.IsFree(value) {
				bitmap.Pix[n] |= floor
			} else if value > grid.Occupied/2 {
				bitmap.Pix[n] |= wall
			}
		}
	}
	paint(first, firstFloor, firstWall)
	paint(second, secondFloor, secondWall)
	return bitmap
}

func gridColour(bits uint8) color.Color {
	for _, shade := range gridShades {
		if bits&shade.bits == shade.bits {
			return shade.colour
		}
	}
	return color.Transparent
}
