package grid

import (
	"image"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// frame relates the world to a lattice of square cells.
type frame struct {
	origin   r3.Vec
	sin, cos float64 // of the yaw
	cellSize float64 // metres
}

func newFrame(origin r3.Vec, yaw, cellSize float64) frame {
	sin, cos := geom.SinCos(yaw * 180 / math.Pi)
	return frame{r3.Vec{X: origin.X, Y: origin.Y}, sin, cos, cellSize}
}

// toCells returns a position as cells from the origin, along the rows and across them.
func (f frame) toCells(pos r3.Vec) (x, y float64) {
	dx, dy := pos.X-f.origin.X, pos.Y-f.origin.Y
	x = (float64(f.cos*dx) + float64(f.sin*dy)) / f.cellSize
	y = (float64(f.cos*dy) - float64(f.sin*dx)) / f.cellSize
	return x, y
}

// toWorld is the inverse of toCells.
func (f frame) toWorld(x, y float64) r3.Vec {
	rotated := r3.Vec{X: float64(f.cos*x) - float64(f.sin*y), Y: float64(f.sin*x) + float64(f.cos*y)}
	return geom.Along(f.origin, rotated, f.cellSize)
}

// cellsIn rounds metres to cells, of which it returns at least one.
func (f frame) cellsIn(metres float64) int { return max(1, int(math.Round(metres/f.cellSize))) }

// unitsIn rounds metres to the units of a point.
func (f frame) unitsIn(metres float64) int {
	return int(math.Round(metres / f.cellSize * unitsPerCell))
}

// unitsInCM rounds centimetres to the units of a point.
func (f frame) unitsInCM(centimetres int) int { return f.unitsIn(float64(centimetres) / 100) }

// pointAt returns the point that is nearest to a position in the world.
func (f frame) pointAt(pos r3.Vec) point {
	const limit = 1 << 28 // units; keeps an int of 32 bits from overflowing
	round := func(cells float64) int { return int(max(-limit, min(math.Round(cells*unitsPerCell), limit))) }
	x, y := f.toCells(pos)
	return point{round(x), round(y)}
}

// position returns where a point is in the world, rounded to millimetres.
func (f frame) position(p point) r3.Vec {
	// Going through an integer turns -0 into 0.
	round := func(metres float64) float64 { return float64(int64(math.Round(metres*1000))) / 1000 }
	pos := f.toWorld(float64(p.x)/unitsPerCell, float64(p.y)/unitsPerCell)
	return r3.Vec{X: round(pos.X), Y: round(pos.Y)}
}

// A unit is a sixteenth of a cell.
const (
	unitBits     = 4
	unitsPerCell = 1 << unitBits
)

// point is a position or a vector in units. Integers make every choice the same on every architecture.
type point struct{ x, y int }

// centre returns the middle of a cell.
func centre(c image.Point) point {
	return point{c.X*unitsPerCell + unitsPerCell/2, c.Y*unitsPerCell + unitsPerCell/2}
}

// squareAround returns the cells that are at most so many rows and columns from one.
func squareAround(c image.Point, cells int) image.Rectangle {
	return image.Rectangle{Min: c, Max: c.Add(image.Pt(1, 1))}.Inset(-cells)
}

// boxAround returns a rectangle with all cells that are within margin units of the line from a to b.
func boxAround(a, b point, margin int) image.Rectangle {
	return squareAround(a.cell(), 0).Union(squareAround(b.cell(), 0)).Inset(-margin/unitsPerCell - 1)
}

func (p point) cell() image.Point { return image.Pt(p.x>>unitBits, p.y>>unitBits) }

func (p point) minus(q point) point { return point{p.x - q.x, p.y - q.y} }

// along returns p + v·n/d.
func (p point) along(v point, n, d int) point { return point{p.x + v.x*n/d, p.y + v.y*n/d} }

func (p point) dot(q point) int64 { return int64(p.x)*int64(q.x) + int64(p.y)*int64(q.y) }

func (p point) cross(q point) int64 { return int64(p.x)*int64(q.y) - int64(p.y)*int64(q.x) }

// perpendicular returns the vector turned left by a right angle.
func (p point) perpendicular() point { return point{-p.y, p.x} }

func (p point) length() int { return int(math.Sqrt(float64(p.dot(p))) + 0.5) }

func (p point) distanceTo(q point) int { return p.minus(q).length() }

// distanceToSegment returns the distance to the nearest point of the line from a to b.
func (p point) distanceToSegment(a, b point) int {
	line := b.minus(a)
	ahead := line.dot(p.minus(a))
	if ahead <= 0 {
		return p.distanceTo(a)
	}
	if ahead >= line.dot(line) {
		return p.distanceTo(b)
	}
	aside := line.cross(p.minus(a))
	return int(max(aside, -aside) / int64(line.length()))
}

// headingLength is the length of each of the headings.
const headingLength = 256

// headings are 16 directions that are spread evenly over half a turn.
var headings = [...]point{
	{256, 0}, {251, 50}, {237, 98}, {213, 142}, {181, 181}, {142, 213}, {98, 237}, {50, 251},
	{0, 256}, {-50, 251}, {-98, 237}, {-142, 213}, {-181, 181}, {-213, 142}, {-237, 98}, {-251, 50},
}
