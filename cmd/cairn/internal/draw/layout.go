package draw

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/floors"
	"github.com/cairn-robotics/cairn/graphstore"
)

// Measures of the page, in pixels.
const (
	pageWidth    = 1100
	margin       = 32
	headerHeight = 88
	mostHeight   = 900 // of all panels together
	panelGap     = 28
)

// layout puts the storeys on the page, all at one scale.
type layout struct {
	floors floors.Floors
	panels []panel
	scale  float64 // pixels a metre
	bottom float64
}

// panel is the part of the page that shows one storey.
type panel struct {
	floor         int
	low, high     float64 // it holds the heights from low up to but not including high
	places        []graphstore.Index
	corner        point
	width, height float64
	scale         float64
	west, north   float64 // the corner, in metres
}

func (p panel) at(pos r3.Vec) point {
	return point{p.corner.x + (pos.X-p.west)*p.scale, p.corner.y + (p.north-pos.Y)*p.scale}
}

func (p panel) holds(pos r3.Vec) bool { return p.low <= pos.Z && pos.Z < p.high }

func (p panel) name() string {
	switch {
	case math.IsInf(p.low, 0):
		return fmt.Sprintf("below z = %.1f m", p.high)
	case math.IsInf(p.high, 0):
		return fmt.Sprintf("above z = %.1f m", p.low)
	}
	return fmt.Sprintf("z = %.1f to %.1f m", p.low, p.high)
}

func newLayout(s *graphstore.Snapshot, overlay *Overlay) layout {
	places := s.InLayer(graphstore.Places)
	storeys := floors.Of(s)
	limits := slices.Concat([]float64{math.Inf(-1)}, storeys.Ceilings, []float64{math.Inf(1)})
	count := storeys.Count()
	box := extent(s, overlay)
	size := box.Size()
	columns, scale := bestColumns(count, size)
	width, height := size.X*scale, size.Y*scale
	left := (pageWidth - float64(columns)*(width+panelGap) + panelGap) / 2

	l := layout{floors: storeys, scale: scale}
	for n := range count {
		column, row := float64(n%columns), float64(n/columns)
		p := panel{
			floor: n, low: limits[n], high: limits[n+1],
			corner: point{left + column*(width+panelGap), headerHeight + row*(height+panelGap)},
			width:  width, height: height, scale: scale,
			west: box.Min.X, north: box.Max.Y,
		}
		p.places = slices.DeleteFunc(slices.Clone(places), func(i graphstore.Index) bool { return !p.holds(s.Pos(i)) })
		l.panels = append(l.panels, p)
		l.bottom = p.corner.y + height
	}
	return l
}

// bestColumns returns the number of columns in which some panels of one size,
// in metres, are drawn largest, and the pixels a metre that this gives.
func bestColumns(panels int, size r3.Vec) (columns int, scale float64) {
	for c := 1; c <= panels; c++ {
		rows := (panels + c - 1) / c
		room := pageWidth - 2*margin - float64((c-1)*panelGap)
		across := room / (float64(c) * size.X)
		down := mostHeight / (float64(rows) * size.Y)
		if fit := min(across, down); fit > scale {
			columns, scale = c, fit
		}
	}
	return columns, scale
}

// extent returns the box around all that is drawn, with a border.
func extent(s *graphstore.Snapshot, overlay *Overlay) r3.Box {
	box := s.Bounds()
	empty := s.Count(graphstore.Places) == 0
	include := func(p r3.Vec) {
		if empty {
			box = r3.Box{Min: p, Max: p}
			empty = false
		}
		box.Min.X, box.Min.Y = min(box.Min.X, p.X), min(box.Min.Y, p.Y)
		box.Max.X, box.Max.Y = max(box.Max.X, p.X), max(box.Max.Y, p.Y)
	}
	for _, i := range s.InLayer(graphstore.Objects) {
		include(s.Pos(i))
	}
	for _, n := range overlay.Nodes {
		include(n.Pos)
	}
	border := max(1.2, 0.02*max(box.Size().X, box.Size().Y))
	pad := r3.Vec{X: border, Y: border}
	return r3.Box{Min: r3.Sub(box.Min, pad), Max: r3.Add(box.Max, pad)}
}
