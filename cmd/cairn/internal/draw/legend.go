package draw

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
)

// key is one entry of the legend.
type key struct {
	class, style, name string
	symbol             func(*path, point) *path
}

func stroke(p *path, at point) *path { return p.line(point{at.x - 8, at.y}, point{at.x + 8, at.y}) }
func block(p *path, at point) *path  { return p.square(at, 6) }

var keys = []key{
	{class: "pruned", name: "pruned area", symbol: block},
	{class: "closed", name: "closed zone", symbol: block},
	{class: "slow", name: "slow zone", symbol: block},
	{class: "place", name: "place", symbol: (*path).dot},
	{class: "edge", name: "edge", symbol: stroke},
	{class: "leg", name: "leg over pruned places", symbol: stroke},
	{class: "object", name: "object", symbol: (*path).dot},
	{class: "source", name: "source", symbol: func(p *path, at point) *path { return p.circle(at, 7) }},
	{class: "target", name: "target", symbol: func(p *path, at point) *path { return p.diamond(at, 9) }},
	{class: "waypoint", name: "waypoint", symbol: func(p *path, at point) *path { return p.circle(at, 4) }},
	{class: "route", name: "leg of the reply", symbol: stroke},
	{class: "area", name: "room in the reply", symbol: block},
	{class: "abstract", name: "way through a room", symbol: stroke},
	{class: "join", name: "join between robots", symbol: (*path).dot},
}

// legend collects what was drawn, so that it explains nothing else.
type legend struct {
	swatches []key
	classes  []string
}

// swatch notes a style of floor and returns it.
func (l *legend) swatch(name, style string) string {
	if !slices.ContainsFunc(l.swatches, func(k key) bool { return k.name == name }) {
		l.swatches = append(l.swatches, key{"floor", style, name, block})
	}
	return style
}

// mark draws a path of one of the classes in keys.
func (p *picture) mark(lines *path, class string) {
	if !lines.empty() {
		p.legend.classes = append(p.legend.classes, class)
		p.draw(lines, class, "")
	}
}

func (l *legend) entries() []key {
	rank := func(k key) int { return slices.IndexFunc(shades[:], func(s shade) bool { return s.name == k.name }) }
	slices.SortStableFunc(l.swatches, func(a, b key) int { return rank(a) - rank(b) })
	drawn := slices.DeleteFunc(slices.Clone(keys), func(k key) bool { return !slices.Contains(l.classes, k.class) })
	return slices.Concat(l.swatches, drawn)
}

// drawFooter draws the scale bar and the legend, and returns the page's height.
func (p *picture) drawFooter() float64 {
	const rowHeight = 24
	y := p.layout.bottom + rowHeight
	left := p.drawScaleBar(point{margin, y}) + 36
	x := left
	for _, k := range p.legend.entries() {
		width := 24 + textWidth(k.name, 12)
		if x+width > pageWidth-margin {
			x, y = left, y+rowHeight
		}
		p.draw(k.symbol(&path{}, point{x + 8, y}), k.class, k.style)
		p.text(point{x + 22, y + 4}, "key", k.name)
		x += width + 14
	}
	return y + rowHeight + 4
}

// drawScaleBar draws 1, 2 or 5 times a power of ten, and returns where it ends.
func (p *picture) drawScaleBar(at point) float64 {
	const mostPixels = 140
	most := mostPixels / p.layout.scale
	metres := math.Pow10(int(math.Floor(math.Log10(most))))
	if 5*metres <= most {
		metres *= 5
	} else if 2*metres <= most {
		metres *= 2
	}
	end := at.x + metres*p.layout.scale
	top, bottom := at.y-3, at.y+3
	var bar path
	bar.line(point{at.x, top}, point{at.x, bottom}, point{end, bottom}, point{end, top})
	p.draw(&bar, "bar", "")
	text := fmt.Sprintf("%.8g m", metres)
	p.text(point{end + 8, at.y + 4}, "key", text)
	return end + 8 + textWidth(text, 12)
}

func (p *picture) drawHeader() {
	p.text(point{margin, 40}, "title", shorten(cmp.Or(p.Title, "Map"), 80))
	p.text(point{margin, 62}, "note", shorten(cmp.Or(p.Caption, p.counts()), 140))
}

func (p *picture) counts() string {
	return fmt.Sprintf("places: %d · edges: %d · rooms: %d · objects: %d", p.s.Count(graphstore.Places),
		p.s.EdgeCount(graphstore.Places), p.s.Count(graphstore.Rooms), p.s.Count(graphstore.Objects))
}

const plainFloor = "#eceef1"

// Their number is prime, so that rooms numbered in a pattern still differ.
var roomColours = [...]string{
	"#cfe3f5", "#fbe3c0", "#d3ebcf", "#f6d3d6", "#dfd8f2", "#f6f0bf",
	"#c8ebe6", "#f3d7ec", "#e3ecc0", "#f8d8c4", "#d2daf7",
}

func isCorridor(room graphstore.Node) bool {
	words := strings.ToLower(room.Name + " " + room.Label)
	return strings.Contains(words, "corridor") || strings.Contains(words, "hallway")
}

// shade is the colour of the learned factors below a limit.
type shade struct {
	below             graphstore.Factor
	name, floor, line string
}

const usualRank = 1

var shades = [...]shade{
	{850, "faster than usual", "#cfe3f5", "#2c7bb6"},
	{1200, "usual pace or not driven", plainFloor, ""},
	{2000, "1.2 to 2 times slower", "#fdeab4", "#e3a008"},
	{4000, "2 to 4 times slower", "#fbc79a", "#e8590c"},
	{0, "over 4 times slower", "#f5b3ae", "#b91c1c"},
}

func rankOf(f graphstore.Factor) int {
	return slices.IndexFunc(shades[:], func(s shade) bool { return f < s.below || s.below == 0 })
}

func shadeOf(f graphstore.Factor) shade { return shades[rankOf(f)] }
