package draw

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"image"
	"image/png"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

const stylesheet = `
text{font-family:Inter,"Helvetica Neue",Arial,"DejaVu Sans",sans-serif;font-size:12px;fill:#39424e}
path{fill:none;stroke-linecap:round;stroke-linejoin:round}
.title{font-size:20px;font-weight:600;fill:#1b222b}
.note{font-size:13px;fill:#66707d}
.room,.thing,.end,.zone{text-anchor:middle;paint-order:stroke;` +
	`stroke:#fff;stroke-width:3;stroke-opacity:.75;stroke-linejoin:round}
.thing{font-size:9px;fill:#7a6a55}
.end{font-size:13px;font-weight:600;fill:#1b222b;stroke-width:4;stroke-opacity:.95}
.zone{font-weight:600;fill:#7a1420;stroke-opacity:.9}
.floor{fill-rule:evenodd;stroke:#5b6675;stroke-opacity:.4;stroke-width:.8}
.edge{stroke:#39424e;stroke-opacity:.16;stroke-width:.6}
.place{stroke:#39424e;stroke-opacity:.35;stroke-width:2}
.leg{stroke:#6b542e;stroke-opacity:.35;stroke-width:.6}
.pruned{fill:url(#pruned);fill-rule:evenodd}
.closed{fill:#d92d43;fill-opacity:.28;stroke:#b3261e;stroke-width:1.5}
.slow{fill:#f2b705;fill-opacity:.3;stroke:#a87400;stroke-width:1.5}
.learned{stroke-width:1.1;stroke-opacity:.5}
.object{stroke:#8f7a5e;stroke-width:4.5;stroke-linecap:square}
.halo{stroke:#fff;stroke-opacity:.85;stroke-width:7}
.route{stroke:#1f4fd8;stroke-width:3}
.abstract{stroke:#1f4fd8;stroke-width:2;stroke-dasharray:1 5}
.join{stroke:#f7a531;stroke-width:18}
.waypoint{fill:#fff;stroke:#1f4fd8;stroke-width:2}
.area{fill:#c9d6fa;stroke:#1f4fd8;stroke-width:2}
.source{fill:#0c9463;stroke:#fff;stroke-width:2}
.target{fill:#d92d43;stroke:#fff;stroke-width:2}
.bar{stroke:#39424e;stroke-width:1.5}
`

const hatching = `<pattern id="pruned" width="5" height="5" ` +
	`patternUnits="userSpaceOnUse" patternTransform="rotate(45)">` +
	`<rect width="5" height="5" fill="#fff" opacity=".35"/>` +
	`<rect width=".8" height="5" fill="#8a6d3b" opacity=".3"/>` +
	`</pattern>`

// point is a position on the page, in pixels.
type point struct{ x, y float64 }

// canvas holds what is drawn, in order.
type canvas struct {
	shapes []shape
	height float64 // known only at the end
}

// shape is a path, a text or a bitmap.
type shape struct {
	class, style string
	path         path
	text         string
	at           point // of a text, or a bitmap's corner
	upright      bool
	bitmap       image.Image // with pixelRatio pixels for each of the page's
}

const pixelRatio = 2

func (c *canvas) text(at point, class, text string) {
	c.shapes = append(c.shapes, shape{class: class, text: text, at: at})
}

// draw adds a path, unless it is empty. The style may be empty too.
func (c *canvas) draw(p *path, class, style string) {
	if !p.empty() {
		c.shapes = append(c.shapes, shape{class: class, style: style, path: *p})
	}
}

func (c *canvas) writeSVG(to io.Writer, title string) error {
	w := bufio.NewWriter(to)
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%.0f" viewBox="0 0 %[1]d %.0[2]f">`+"\n",
		pageWidth, c.height)
	if title != "" {
		fmt.Fprintf(w, "<title>%s</title>\n", escape(title))
	}
	fmt.Fprintf(w, "<style>%s</style>\n<defs>%s</defs>\n", stylesheet, hatching)
	fmt.Fprintf(w, `<rect width="100%%" height="100%%" fill="#fff"/>`+"\n")
	for _, s := range c.shapes {
		extra := ""
		if s.style != "" {
			extra = ` style="` + s.style + `"`
		} else if s.upright {
			extra = fmt.Sprintf(` transform="rotate(-90 %.1f %.1f)"`, s.at.x, s.at.y)
		}
		switch {
		case s.bitmap != nil:
			var encoded bytes.Buffer
			if err := png.Encode(&encoded, s.bitmap); err != nil {
				return err
			}
			size := s.bitmap.Bounds().Size().Div(pixelRatio)
			fmt.Fprintf(w, `<image x="%.1f" y="%.1f" width="%d" height="%d" href="data:image/png;base64,%s"/>`+"\n",
				s.at.x, s.at.y, size.X, size.Y, base64.StdEncoding.EncodeToString(encoded.Bytes()))
		case s.path.empty():
			fmt.Fprintf(w, `<text class="%s" x="%.1f" y="%.1f"%s>%s</text>`+"\n",
				s.class, s.at.x, s.at.y, extra, escape(s.text))
		default:
			fmt.Fprintf(w, `<path class="%s"%s d="%s"/>`+"\n", s.class, extra, s.path.data)
		}
	}
	fmt.Fprintln(w, "</svg>")
	return w.Flush()
}

// escape also replaces what XML cannot hold, such as control characters.
func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder never fails
	return b.String()
}

// path is SVG path data in relative steps of a tenth of a pixel, which is short.
type path struct {
	data  []byte
	x, y  int
	lines [][]point // the same, for painting
}

func (p *path) empty() bool { return len(p.data) == 0 }

func (p *path) step(command byte, to point) {
	x, y := int(math.Round(to.x*10)), int(math.Round(to.y*10))
	p.data = append(p.data, command)
	p.data = strconv.AppendFloat(p.data, float64(x-p.x)/10, 'f', -1, 64)
	if y >= p.y {
		p.data = append(p.data, ' ')
	}
	p.data = strconv.AppendFloat(p.data, float64(y-p.y)/10, 'f', -1, 64)
	p.x, p.y = x, y
}

func (p *path) line(points ...point) *path {
	p.lines = append(p.lines, slices.Clone(points))
	p.step('m', points[0])
	for _, to := range points[1:] {
		p.step('l', to)
	}
	return p
}

func (p *path) polygon(points ...point) *path {
	p.line(append(slices.Clip(points), points[0])...)
	p.data = append(p.data, 'z')
	return p
}

// dot is a line too short to see but for its caps.
func (p *path) dot(at point) *path { return p.line(at, point{at.x + 0.1, at.y}) }

func (p *path) circle(at point, r int) *path {
	p.lines = append(p.lines, ring(at, float64(r)))
	p.step('m', point{at.x - float64(r), at.y})
	p.data = fmt.Appendf(p.data, "a%d %[1]d 0 0 0 %d 0a%[1]d %[1]d 0 0 0-%[2]d 0z", r, 2*r)
	return p
}

func (p *path) square(at point, r float64) *path {
	left, right := at.x-r, at.x+r
	top, bottom := at.y-r, at.y+r
	return p.polygon(point{left, top}, point{right, top}, point{right, bottom}, point{left, bottom})
}

func (p *path) diamond(at point, r float64) *path {
	return p.polygon(point{at.x, at.y - r}, point{at.x + r, at.y}, point{at.x, at.y + r}, point{at.x - r, at.y})
}
