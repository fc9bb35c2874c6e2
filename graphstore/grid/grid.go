package grid

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on a Grid.
const (
	MaxCells      = 1 << 27 // 134 million
	MaxSide       = 1 << 16 // cells
	MinResolution = 0.001   // metres
	MaxResolution = 1.0
)

// The values of a cell, between which lie the chances of an obstacle in per cent.
const (
	Unknown  = -1
	Free     = 0
	Occupied = 100
)

// LiveFreeUpTo is the FreeUpTo that suits a mapper's probabilities. It is where
// Nav2's map_saver draws the line. See also [Grid.MayBeFree].
const LiveFreeUpTo = 25

// evenOdds is the value of a cell that is as likely free as occupied.
const evenOdds = 50

// ErrInvalid is wrapped by the error for a grid or an option that is refused.
var ErrInvalid = errors.New("invalid grid")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// Grid is an occupancy grid, laid out as in nav_msgs/OccupancyGrid.
type Grid struct {
	Width, Height int
	Resolution    float64 // metres a cell
	Origin        r3.Vec  // the outer corner of the first cell; its height is ignored
	Yaw           float64 // radians from the world's x axis to the rows
	Cells         []int8  // row by row
	FreeUpTo      int8    // the greatest value that counts as free
}

// CheckSize returns an error unless a Grid may have so many cells.
func CheckSize(width, height int) error {
	switch {
	case width < 1 || height < 1:
		return invalid("it has %d by %d cells", width, height)
	case max(width, height) > MaxSide:
		return invalid("a side of %d cells is over the limit of %d", max(width, height), MaxSide)
	case int64(width)*int64(height) > MaxCells:
		return invalid("%d by %d cells are over the limit of %d in all", width, height, MaxCells)
	}
	return nil
}

// Validate returns an error that names what is wrong with the grid.
func (g *Grid) Validate() error {
	if err := CheckSize(g.Width, g.Height); err != nil {
		return err
	}
	if err := g.checkPose(); err != nil {
		return err
	}
	if len(g.Cells) != g.Width*g.Height {
		return invalid("it has %d values for %d by %d cells", len(g.Cells), g.Width, g.Height)
	}
	return nil
}

// checkPose checks the resolution, the origin and the yaw. Its comparisons refuse NaN too.
func (g *Grid) checkPose() error {
	const (
		maxOrigin = graphstore.MaxCoordinate - 2*MaxSide*MaxResolution // metres; leaves room for the largest grid
		maxYaw    = 1000                                               // radians
	)
	if !(MinResolution <= g.Resolution && g.Resolution <= MaxResolution) {
		return invalid("the resolution %g is outside %g to %g m", g.Resolution, MinResolution, MaxResolution)
	}
	inRange := math.Abs(g.Origin.X) <= maxOrigin && math.Abs(g.Origin.Y) <= maxOrigin && math.Abs(g.Yaw) <= maxYaw
	if !inRange {
		return invalid("the origin [%g, %g, %g] is not a position within %.0f m and an angle",
			g.Origin.X, g.Origin.Y, g.Yaw, maxOrigin)
	}
	return nil
}

// IsFree reports whether a cell's value counts as free.
func (g *Grid) IsFree(value int8) bool { return Free <= value && value <= g.FreeUpTo }

// MayBeFree reports whether a cell's value is free or faint. A grid has faint cells if its FreeUpTo is
// at least LiveFreeUpTo: those under 50, which the mapper has seen to be free, but seldom.
// The builder takes them for free unless they touch a wall.
func (g *Grid) MayBeFree(value int8) bool {
	isFaint := g.FreeUpTo >= LiveFreeUpTo && Free <= value && value < evenOdds
	return isFaint || g.IsFree(value)
}

// Sampler returns a function that gives the value under a position, which off the grid is Unknown.
func (g *Grid) Sampler() func(pos r3.Vec) int8 {
	f := newFrame(g.Origin, g.Yaw, g.Resolution)
	return func(pos r3.Vec) int8 {
		x, y := f.toCells(pos)
		onGrid := x >= 0 && y >= 0 && x < float64(g.Width) && y < float64(g.Height)
		if !onGrid {
			return Unknown
		}
		return g.Cells[int(y)*g.Width+int(x)]
	}
}
