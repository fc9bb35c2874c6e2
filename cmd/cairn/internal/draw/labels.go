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
	"github.com/cairn-robotics/cairn/greedy"
)

const mostLetters = 32 // of a name

var fontSizes = map[string]float64{"end": 14, "room": 12, "zone": 12, "thing": 9}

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
		at := between(a, b, n, steps)
		l.reserve(box{at.x, at.y, at.x, at.y})
	}
}

// between returns the point that is n of a number of equal steps along the way from a to b.
func between(a, b point, n, steps float64) point {
	return point{a.x + (b.x-a.x)*n/steps, a.y + (b.y-a.y)*n/steps}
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

// label is a text, centred on a point.
type label struct {
	class, text string
	at          point
	upright     bool // it reads from bottom to top
}

func (l label) box() box {
	size := fontSizes[l.class]
	dx, dy := textWidth(l.text, size)/2, size/2
	if l.upright {
		dx, dy = dy, dx
	}
	return box{l.at.x - dx, l.at.y - dy, l.at.x + dx, l.at.y + dy}
}

// write writes a label if there is room for it, and reports whether there was.
func (p *picture) write(l label) bool {
	if !p.labels.free(l.box()) {
		return false
	}
	p.labels.reserve(l.box())
	drop := 0.35 * fontSizes[l.class] // from the middle of a line to its baseline
	baseline := point{l.at.x, l.at.y + drop}
	if l.upright {
		baseline = point{l.at.x + drop, l.at.y}
	}
	p.shapes = append(p.shapes, shape{class: l.class, text: l.text, at: baseline, upright: l.upright})
	return true
}

// writeBeside writes a text on the first side of a point that has room for it.
func (p *picture) writeBeside(at point, gap float64, class, text string) bool {
	if text == "" {
		return true
	}
	l := label{class: class, text: shorten(text, mostLetters)}
	half := l.box()
	dx, dy := gap+tilePixels+half.right, gap+tilePixels+half.bottom
	for _, side := range [...]point{{0, -1}, {0, 1}, {1, 0}, {-1, 0}, {1, -1}, {-1, -1}, {1, 1}, {-1, 1}} {
		l.at = point{at.x + side.x*dx, at.y + side.y*dy}
		if p.write(l) {
			return true
		}
	}
	return false
}

// nameRooms names the rooms that are large enough, the largest first.
func (p *picture) nameRooms(r *raster) {
	const leastPixels, spotPixels = 1200, 5
	spots := map[region][]int{} // the raster's offsets at which each room's name may stand
	depths := r.depths()
	step := int(math.Ceil(spotPixels / r.cell))
	for y := 0; y < r.height; y += step {
		for offset := y * r.width; offset < (y+1)*r.width; offset += step {
			if inside := r.regions[offset]; inside > 0 {
				spots[inside] = append(spots[inside], offset)
			}
		}
	}
	largestFirst := func(a, b region) int { return cmp.Or(len(spots[b])-len(spots[a]), spots[a][0]-spots[b][0]) }
	side := float64(step) * r.cell
	for _, room := range slices.SortedFunc(maps.Keys(spots), largestFirst) {
		if area := float64(len(spots[room])) * side * side; area < leastPixels {
			return
		}
		centre := r.panel.at(p.s.Pos(graphstore.Index(room)))
		badness := func(offset int) float64 { // deep inside, and then near the centre
			at := r.centre(offset)
			return math.Hypot(at.x-centre.x, at.y-centre.y) - 5*r.cell*float64(depths[offset])
		}
		slices.SortStableFunc(spots[room], func(a, b int) int { return cmp.Compare(badness(a), badness(b)) })
		p.nameRoom(r, room, spots[room])
	}
}

// nameRoom takes the first spot at which the name stays within the room, level
// or else upright. Failing that, it lets the name stick out.
func (p *picture) nameRoom(r *raster, room region, spots []int) {
	l := label{class: "room", text: p.roomName(graphstore.Index(room))}
	for _, upright := range []bool{false, true} {
		l.upright = upright
		for _, offset := range spots {
			l.at = r.centre(offset)
			if r.encloses(room, l.box()) && p.write(l) {
				return
			}
		}
	}
	l.at = r.centre(spots[0])
	l.upright = false
	p.write(l)
}

func (p *picture) roomName(i graphstore.Index) string {
	room := p.s.At(i)
	name := room.ID.String()
	room.Name = cmp.Or(p.givenNames[i], room.Name)
	if telling(room.Name) {
		name = room.Name
	} else if telling(room.Label) {
		name += " " + room.Label
	}
	if p.Costs && rankOf(room.Factor) != usualRank {
		return fmt.Sprintf("%s ×%.1f", shorten(name, 24), float64(room.Factor)/float64(graphstore.Usual))
	}
	return shorten(name, mostLetters)
}

// telling is false for what many mappers call every room: "room", or that label's number.
func telling(text string) bool {
	return text != "room" && strings.ContainsFunc(text, unicode.IsLetter)
}

func (p *picture) nameObjects(panel panel) {
	const leastScale = 25 // pixels a metre
	for _, i := range p.objectsOn(panel) {
		if n := p.s.At(i); n.IsMarker() && n.Label == graphstore.SpotLabel {
			p.writeBeside(panel.at(n.Pos), 4, "room", n.Name)
		} else if panel.scale >= leastScale && !n.IsMarker() {
			p.writeBeside(panel.at(n.Pos), 1, "thing", n.Label)
		}
	}
}

// givenNames returns what people's markers call the rooms.
func givenNames(s *graphstore.Snapshot) map[graphstore.Index]string {
	names := map[graphstore.Index]string{}
	for _, i := range s.InLayer(graphstore.Objects) {
		if marker := s.At(i); marker.IsMarker() && marker.Label == graphstore.RoomLabel {
			place, _ := greedy.Match(s, greedy.Terminal{ID: marker.ID}, 0) // one off the map names no room
			room, _ := s.Room(place)
			names[room] = marker.Name
		}
	}
	return names
}
