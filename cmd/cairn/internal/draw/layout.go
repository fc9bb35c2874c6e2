package draw

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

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
	panels []panel
	scale  float64 // pixels a metre
	bottom float64
}

// panel is the part of the page that shows one storey.
type panel struct {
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
	limits := slices.Concat([]float64{math.Inf(-1)}, storeyCuts(s, places), []float64{math.Inf(1)})
	count := len(limits) - 1
	box := extent(s, overlay)
	size := box.Size()
	columns, scale := bestColumns(count, size)
	width, height := size.X*scale, size.Y*scale
	left := (pageWidth - float64(columns)*(width+panelGap) + panelGap) / 2

	l := layout{scale: scale}
	for n := range count {
		column, row := float64(n%columns), float64(n/columns)
		p := panel{
			low: limits[n], high: limits[n+1],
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

const (
	leastStorey = 2.0 // metres between the middles of two storeys
	mostStoreys = 24
)

// storeyCuts returns, in order, the heights at which one storey ends and the next begins.
func storeyCuts(s *graphstore.Snapshot, places []graphstore.Index) []float64 {
	heights := make([]float64, len(places))
	for n, i := range places {
		heights[n] = s.Pos(i).Z
	}
	slices.Sort(heights)
	if cuts := sparseBands(heights); len(cuts) > 0 {
		return cuts
	}
	return betweenStackedRooms(s)
}

// betweenStackedRooms finds the storeys that an atrium hides from sparseBands.
func betweenStackedRooms(s *graphstore.Snapshot) (cuts []float64) {
	var middles []float64
	for _, lower := range s.InLayer(graphstore.Rooms) {
		centre := s.Pos(lower)
		for place := range s.Near(centre, 1) {
			upper, _ := s.Room(place)
			if upper != graphstore.None && s.Pos(upper).Z-centre.Z >= leastStorey {
				middles = append(middles, (centre.Z+s.Pos(upper).Z)/2)
			}
		}
	}
	slices.Sort(middles)
	for _, z := range middles {
		if len(cuts) == 0 || z-cuts[len(cuts)-1] >= leastStorey && len(cuts)+1 < mostStoreys {
			cuts = append(cuts, z)
		}
	}
	return cuts
}

// sparseBands returns the heights that part storeys, given those of all places
// in order. A cut is a band that holds few places, such as those on stairs,
// between two well-filled ones; a slope or one tall hall has none.
func sparseBands(heights []float64) []float64 {
	const band = 0.5 // metres
	var split func(z []float64) []float64
	split = func(z []float64) []float64 {
		least := max(8, len(heights)/mostStoreys)
		filled := make([]int, len(z)) // the places in the band above each
		end := 0
		for n := range z {
			for end < len(z) && z[end] < z[n]+band {
				end++
			}
			filled[n] = end - n
		}
		best := 0
		for n := least; n <= len(z)-least; n++ {
			apart := z[(n+len(z))/2]-z[n/2] >= leastStorey
			if apart && z[n] > z[n-1] && (best == 0 || filled[n-1] < filled[best-1]) {
				best = n
			}
		}
		if best == 0 {
			return nil
		}
		below, above := slices.Max(filled[:best]), slices.Max(filled[best:])
		if 4*filled[best-1] > min(below, above) {
			return nil
		}
		cut := (z[best-1] + z[best]) / 2
		return slices.Concat(split(z[:best]), []float64{cut}, split(z[best:]))
	}
	return split(heights)
}
