package draw

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cairn-robotics/cairn/graphstore"
)

var fontSizes = map[string]float64{"end": 14, "room": 12, "thing": 9}

type box struct{ left, top, right, bottom float64 }

// labels records which tiles of the page are taken, so that no texts overlap.
type labels struct{ taken map[[2]int]bool }

const tilePixels = 3

func (b box) tiles(yield func([2]int) bool) {
	for y := int(b.top / tilePixels); y <= int(b.bottom/tilePixels); y++ {
		for x := int(b.left / tilePixels); x <= int(b.right/tilePixels); x++ {
			if !yield([2]int{x, y}) {
				return
			}
		}
	}
}

func (l *labels) reserve(b box) {
	if l.taken == nil {
		l.taken = map[[2]int]bool{}
	}
	for tile := range b.tiles {
		l.taken[tile] = true
	}
}

func (l *labels) reserveLine(a, b point) {
	steps := math.Ceil(math.Hypot(b.x-a.x, b.y-a.y) / tilePixels)
	for n := 1.0; n < steps; n++ {
		x, y := a.x+(b.x-a.x)*n/steps, a.y+(b.y-a.y)*n/steps
		l.reserve(box{x, y, x, y})
	}
}

func (l *labels) free(b box) bool {
	for tile := range b.tiles {
		if l.taken[tile] {
			return false
		}
	}
	return b.left >= 0 && b.right <= pageWidth
}

// textWidth is a guess, as the viewer chooses the font.
func textWidth(text string, size float64) float64 {
	return 0.57 * size * float64(utf8.RuneCountInString(text))
}

func shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return text
}

// label centres a text on the first of some points where there is room for it.
func (p *picture) label(class, text string, choices ...point) {
	text = shorten(text, 32)
	size := fontSizes[class]
	half := textWidth(text, size) / 2
	for _, at := range choices {
		if b := (box{at.x - half, at.y - size/2, at.x + half, at.y + size/2}); text != "" && p.labels.free(b) {
			p.labels.reserve(b)
			p.text(point{at.x, at.y + 0.35*size}, class, text)
			return
		}
	}
}

func (p *picture) labelBeside(at point, gap float64, class, text string) {
	dx, dy := gap+tilePixels+textWidth(text, fontSizes[class])/2, gap+tilePixels+fontSizes[class]/2
	p.label(class, text, point{at.x, at.y - dy}, point{at.x, at.y + dy}, point{at.x + dx, at.y}, point{at.x - dx, at.y})
}

// nameRooms writes each name deep inside its room, if the room is large enough.
func (p *picture) nameRooms(r *raster) {
	const leastPixels = 1500
	type spot struct{ cells, deepest int }
	spots, depths := map[region]*spot{}, r.depths()
	for offset, inside := range r.regions {
		if inside <= 0 {
			continue
		}
		if spots[inside] == nil {
			spots[inside] = &spot{deepest: offset}
		}
		s := spots[inside]
		centre := r.panel.at(p.s.Pos(graphstore.Index(inside)))
		better := cmp.Or(cmp.Compare(depths[offset], depths[s.deepest]),
			cmp.Compare(apart(r.centre(s.deepest), centre), apart(r.centre(offset), centre)))
		if s.cells++; better > 0 {
			s.deepest = offset
		}
	}
	largestFirst := func(a, b region) int {
		return cmp.Or(spots[b].cells-spots[a].cells, spots[a].deepest-spots[b].deepest)
	}
	for _, room := range slices.SortedFunc(maps.Keys(spots), largestFirst) {
		if float64(spots[room].cells)*r.cell*r.cell >= leastPixels {
			at := r.centre(spots[room].deepest)
			p.label("room", p.roomName(graphstore.Index(room)),
				at, point{at.x, at.y - 12}, point{at.x, at.y + 12}, point{at.x, at.y - 22}, point{at.x, at.y + 22})
		}
	}
}

func apart(a, b point) float64 { return math.Abs(a.x-b.x) + math.Abs(a.y-b.y) }

func (p *picture) roomName(i graphstore.Index) string {
	room := p.s.At(i)
	name := room.Name
	if name == "" {
		name = room.ID.String()
		// Many mappers give all rooms one label, "room" or its number.
		if room.Label != "room" && strings.ContainsFunc(room.Label, unicode.IsLetter) {
			name += " " + room.Label
		}
	}
	if p.Costs && rankOf(room.Factor) != usualRank {
		return fmt.Sprintf("%s ×%.1f", shorten(name, 24), float64(room.Factor)/float64(graphstore.Usual))
	}
	return name
}

func (p *picture) nameObjects(panel panel) {
	const leastScale = 25 // pixels a metre
	if panel.scale < leastScale {
		return
	}
	for _, i := range p.objectsOn(panel) {
		p.labelBeside(panel.at(p.s.Pos(i)), 1, "thing", p.s.At(i).Label)
	}
}
