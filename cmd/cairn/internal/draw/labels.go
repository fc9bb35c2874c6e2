package draw

import (
	"fmt"
	"math"
	"unicode/utf8"
)

const mostLetters = 32 // of a name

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
	baseline := point{l.at.x, l.at.y + 0.35*fontSizes[l.class]}
	if !l.upright {
		p.text(baseline, l.class, l.text)
		return true
	}
	fmt.Fprintf(&p.body, `<g transform="rotate(-90 %.1f %.1f)">`, l.at.x, l.at.y)
	p.text(baseline, l.class, l.text)
	p.body.WriteString("</g>\n")
	return true
}

// writeBeside writes a text on the first side of a point that has room for it.
func (p *picture) writeBeside(at point, gap float64, class, text string) bool {
	l := label{class: class, text: shorten(text, mostLetters)}
	half := l.box()
	dx, dy := gap+tilePixels+half.right, gap+tilePixels+half.bottom
	for _, side := range [...]point{{0, -1}, {0, 1}, {1, 0}, {-1, 0}, {1, -1}, {-1, -1}, {1, 1}, {-1, 1}} {
		if l.at = (point{at.x + side.x*dx, at.y + side.y*dy}); text == "" || p.write(l) {
			return true
		}
	}
	return false
}
