package draw

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/cairn-robotics/cairn/graphstore"
)

// nameRooms names the rooms that are large enough, the largest first.
func (p *picture) nameRooms(r *raster) {
	const leastPixels, spotPixels = 1200, 5
	spots, depths := map[region][]int{}, r.depths()
	step := int(math.Ceil(spotPixels / r.cell))
	for y := 0; y < r.height; y += step {
		for offset := y * r.width; offset < (y+1)*r.width; offset += step {
			if inside := r.regions[offset]; inside > 0 {
				spots[inside] = append(spots[inside], offset)
			}
		}
	}
	largestFirst := func(a, b region) int { return cmp.Or(len(spots[b])-len(spots[a]), spots[a][0]-spots[b][0]) }
	for _, room := range slices.SortedFunc(maps.Keys(spots), largestFirst) {
		if side := float64(step) * r.cell; float64(len(spots[room]))*side*side < leastPixels {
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
	for _, l.upright = range []bool{false, true} {
		for _, offset := range spots {
			if l.at = r.centre(offset); r.encloses(room, l.box()) && p.write(l) {
				return
			}
		}
	}
	l.at, l.upright = r.centre(spots[0]), false
	p.write(l)
}

func (p *picture) roomName(i graphstore.Index) string {
	room := p.s.At(i)
	name := room.ID.String()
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
func telling(text string) bool { return text != "room" && strings.ContainsFunc(text, unicode.IsLetter) }

func (p *picture) nameObjects(panel panel) {
	const leastScale = 25 // pixels a metre
	if panel.scale < leastScale {
		return
	}
	for _, i := range p.objectsOn(panel) {
		p.writeBeside(panel.at(p.s.Pos(i)), 1, "thing", p.s.At(i).Label)
	}
}
