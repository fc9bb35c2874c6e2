package draw

import (
	"encoding/hex"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"math"
	"strconv"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
)

// painter turns shapes into pixels, by the rules of the stylesheet.
type painter struct {
	page  *image.RGBA
	rules map[string]string // by selector
	font  *opentype.Font
}

func (c *canvas) writePNG(w io.Writer) (err error) {
	bounds := image.Rect(0, 0, pageWidth*pixelRatio, int(c.height)*pixelRatio)
	p := painter{page: image.NewRGBA(bounds), rules: map[string]string{}}
	if p.font, err = opentype.Parse(goregular.TTF); err != nil {
		return err
	}
	for line := range strings.Lines(stylesheet) {
		selectors, rule, _ := strings.Cut(strings.TrimSpace(line), "{")
		for selector := range strings.SplitSeq(selectors, ",") {
			p.rules[selector] += strings.TrimSuffix(rule, "}") + ";"
		}
	}
	draw.Draw(p.page, p.page.Rect, image.White, image.Point{}, draw.Src)
	for _, s := range c.shapes {
		switch {
		case s.bitmap != nil:
			draw.Draw(p.page, s.bitmap.Bounds().Add(s.at.pixel()), s.bitmap, image.Point{}, draw.Over)
		case s.path.empty():
			if err := p.write(s, p.styleOf("text", s)); err != nil {
				return err
			}
		default:
			style := p.styleOf("path", s)
			p.fill(s.path.lines, style.paint("fill"))
			radius := style.number("stroke-width", 1) / 2
			p.fill(outline(s.path.lines, radius), style.paint("stroke"))
		}
	}
	return png.Encode(w, p.page)
}

func (p point) pixel() image.Point {
	return image.Pt(int(math.Round(p.x*pixelRatio)), int(math.Round(p.y*pixelRatio)))
}

// style holds the properties of one shape.
type style map[string]string

func (p *painter) styleOf(element string, s shape) style {
	properties := style{}
	for declaration := range strings.SplitSeq(p.rules[element]+p.rules["."+s.class]+s.style, ";") {
		name, value, _ := strings.Cut(declaration, ":")
		properties[name] = value
	}
	return properties
}

func (s style) number(name string, otherwise float64) float64 {
	if x, err := strconv.ParseFloat(strings.TrimSuffix(s[name], "px"), 64); err == nil {
		return x
	}
	return otherwise
}

// paint returns the fill or the stroke, or nil for none. A tint stands in for hatching.
func (s style) paint(name string) image.Image {
	digits := strings.TrimPrefix(s[name], "#")
	if strings.HasPrefix(digits, "url") {
		return image.NewUniform(color.NRGBA{0x8a, 0x6d, 0x3b, 0x40})
	}
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	rgb, err := hex.DecodeString(digits)
	if err != nil || len(rgb) != 3 {
		return nil
	}
	alpha := uint8(255 * s.number(name+"-opacity", 1))
	return image.NewUniform(color.NRGBA{rgb[0], rgb[1], rgb[2], alpha})
}

func ring(at point, radius float64) (corners []point) {
	sides := 8 + 2*int(radius)
	for n := range sides + 1 {
		sin, cos := math.Sincos(2 * math.Pi * float64(n) / float64(sides))
		corners = append(corners, point{at.x + radius*cos, at.y + radius*sin})
	}
	return corners
}

// outline returns polygons that cover lines with round ends. All wind one way, so that they add up.
func outline(lines [][]point, radius float64) (polygons [][]point) {
	for _, line := range lines {
		for n, b := range line {
			if radius >= 1 {
				polygons = append(polygons, ring(b, radius))
			}
			if a := line[max(0, n-1)]; a != b {
				length := math.Hypot(b.x-a.x, b.y-a.y)
				x, y := radius*(b.y-a.y)/length, radius*(a.x-b.x)/length
				band := []point{{a.x + x, a.y + y}, {b.x + x, b.y + y}, {b.x - x, b.y - y}, {a.x - x, a.y - y}}
				polygons = append(polygons, band)
			}
		}
	}
	return polygons
}

func (p *painter) fill(polygons [][]point, paint image.Image) {
	var box image.Rectangle
	for _, corners := range polygons {
		for _, c := range corners {
			box = box.Union(image.Rectangle{c.pixel(), c.pixel()}.Inset(-1))
		}
	}
	box = box.Intersect(p.page.Rect)
	if paint == nil || box.Empty() {
		return
	}
	r := vector.NewRasterizer(box.Dx(), box.Dy())
	for _, corners := range polygons {
		for n, c := range corners {
			x := float32(c.x*pixelRatio) - float32(box.Min.X)
			y := float32(c.y*pixelRatio) - float32(box.Min.Y)
			if n == 0 {
				r.MoveTo(x, y)
			} else {
				r.LineTo(x, y)
			}
		}
		r.ClosePath()
	}
	r.Draw(p.page, box, paint, image.Point{})
}

func (p *painter) write(s shape, style style) error {
	size := style.number("font-size", 12) * pixelRatio
	face, err := opentype.NewFace(p.font, &opentype.FaceOptions{Size: size, DPI: 72})
	if err != nil {
		return err
	}
	width := font.MeasureString(face, s.text).Ceil()
	start := 0
	if style["text-anchor"] == "middle" {
		start = -width / 2
	}
	mask := image.NewAlpha(image.Rect(start, -int(size), start+width, int(size)/2))
	drawer := font.Drawer{Dst: mask, Src: image.Opaque, Face: face, Dot: fixed.P(start, 0)}
	drawer.DrawString(s.text)
	if s.upright {
		mask = turnLeft(mask)
	}
	stamp := func(paint image.Image, shift image.Point) {
		area := mask.Rect.Add(s.at.pixel()).Add(shift)
		draw.DrawMask(p.page, area, paint, image.Point{}, mask, mask.Rect.Min, draw.Over)
	}
	if halo := style.paint("stroke"); halo != nil {
		for y := -1; y <= 1; y++ {
			for x := -1; x <= 1; x++ {
				stamp(halo, image.Pt(x, y).Mul(pixelRatio))
			}
		}
	}
	stamp(style.paint("fill"), image.Point{})
	return nil
}

// turnLeft turns a mask by a quarter about its origin, so that its text reads from bottom to top.
func turnLeft(mask *image.Alpha) *image.Alpha {
	r := mask.Rect
	turned := image.NewAlpha(image.Rect(r.Min.Y, -r.Max.X, r.Max.Y, 1-r.Min.X))
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			turned.SetAlpha(y, -x, mask.AlphaAt(x, y))
		}
	}
	return turned
}
