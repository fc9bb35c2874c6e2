package sim

import (
	"fmt"
	"image"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// A floor plan draws each cell of a block as planCells cells of planResolution metres.
const planCells, planResolution = 16, 0.05

// Plan is the occupancy grid of one floor of a generated building.
type Plan struct {
	*grid.Grid
	Rooms []r3.Vec // the middle of each room; corridors are not among them
}

// FloorPlan returns a plan of about a size in metres, which should be 10 or more.
func FloorPlan(width, height float64, seed uint64) Plan {
	const margin = 2 // cells of the block around it, which are unknown
	b := newBlock(style{
		width:     int(width / planCells / planResolution),
		height:    int(height / planCells / planResolution),
		corridor:  2,
		leastRoom: 4,
	}, newRand(seed))
	g := &grid.Grid{
		Width:      (b.width + 2*margin) * planCells,
		Height:     (b.height + 2*margin) * planCells,
		Resolution: planResolution,
	}
	g.Origin = r3.Vec{X: -margin * planCells * planResolution, Y: -margin * planCells * planResolution}
	g.Cells = slices.Repeat([]int8{grid.Unknown}, g.Width*g.Height)
	paint := func(r rect, grow int, value int8) {
		for y := (r.y0+margin)*planCells - grow; y < (r.y1+margin)*planCells+grow; y++ {
			for x := (r.x0+margin)*planCells - grow; x < (r.x1+margin)*planCells+grow; x++ {
				g.Cells[y*g.Width+x] = value
			}
		}
	}
	const intoWall = planCells/2 - 2
	for _, area := range b.areas {
		paint(area, planCells/2, grid.Occupied)
	}
	plan := Plan{Grid: g}
	for n, area := range b.areas {
		paint(area, intoWall, grid.Free)
		if n >= b.corridors {
			twiceMiddle := r3.Vec{X: float64(area.x0 + area.x1), Y: float64(area.y0 + area.y1)}
			plan.Rooms = append(plan.Rooms, r3.Scale(planCells*planResolution/2, twiceMiddle))
		}
	}
	for offset, holds := range b.cells {
		c := cell{offset % b.width, offset / b.width}
		if holds == doorway {
			paint(rect{c.x, c.y, c.x + 1, c.y + 1}, 1, grid.Free)
		} else if b.objects[c] != "" {
			paint(rect{c.x, c.y, c.x + 1, c.y + 1}, -5, grid.Occupied)
		}
	}
	return plan
}

// Laser maps a grid as a robot's range sensor would. Use NewLaser.
type Laser struct {
	truth *grid.Grid
	seen  []int8
	box   image.Rectangle
}

// NewLaser returns a sensor that has seen nothing of a grid, whose yaw must be 0.
func NewLaser(truth *grid.Grid) *Laser {
	return &Laser{truth: truth, seen: slices.Repeat([]int8{grid.Unknown}, len(truth.Cells))}
}

// Scan looks all around a position, up to a range in metres.
func (l *Laser) Scan(pos r3.Vec, metres float64) {
	g := l.truth
	x := (pos.X - g.Origin.X) / g.Resolution
	y := (pos.Y - g.Origin.Y) / g.Resolution
	reach := metres / g.Resolution
	for degrees := 0.0; degrees < 360; degrees += 30 / reach {
		sin, cos := geom.SinCos(degrees)
		for t := 0.0; t < reach; t += 0.5 {
			c := image.Pt(int(x+float64(t*cos)), int(y+float64(t*sin)))
			if !c.In(image.Rect(0, 0, g.Width, g.Height)) {
				break
			}
			l.box = l.box.Union(image.Rectangle{c, c.Add(image.Pt(1, 1))})
			offset := c.Y*g.Width + c.X
			if g.Cells[offset] != grid.Free {
				l.seen[offset] = grid.Occupied
				break
			}
			l.seen[offset] = grid.Free
		}
	}
}

// Map returns what was seen, cropped as slam_toolbox crops it, so that its size and origin change as it grows.
func (l *Laser) Map() *grid.Grid {
	g := &grid.Grid{Width: l.box.Dx(), Height: l.box.Dy(), Resolution: l.truth.Resolution}
	g.Origin = geom.Along(l.truth.Origin, r3.Vec{X: float64(l.box.Min.X), Y: float64(l.box.Min.Y)}, g.Resolution)
	for y := l.box.Min.Y; y < l.box.Max.Y; y++ {
		g.Cells = append(g.Cells, l.seen[y*l.truth.Width+l.box.Min.X:][:g.Width]...)
	}
	return g
}

// Saved returns the YAML file and the picture that map_saver would write for a grid.
func Saved(g *grid.Grid, pictureName string) (yaml, pgm []byte) {
	const format = "image: %s\nmode: trinary\nresolution: %g\norigin: [%g, %g, %g]\n" +
		"negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
	yaml = fmt.Appendf(nil, format, pictureName, g.Resolution, g.Origin.X, g.Origin.Y, g.Yaw)
	pgm = fmt.Appendf(make([]byte, 0, len(g.Cells)+32), "P5\n%d %d\n255\n", g.Width, g.Height)
	shades := [256]byte{grid.Free: 254, uint8(256 + grid.Unknown): 205}
	for y := g.Height - 1; y >= 0; y-- {
		for _, value := range g.Cells[y*g.Width:][:g.Width] {
			pgm = append(pgm, shades[uint8(value)])
		}
	}
	return yaml, pgm
}
