package sim

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// personRadius is in metres.
const personRadius = 0.25

// WithPeople returns a copy of a grid, which must have no yaw, with an occupied disc at each position.
func WithPeople(g *grid.Grid, people ...r3.Vec) *grid.Grid {
	result := *g
	result.Cells = slices.Clone(g.Cells)
	reach := int(personRadius/g.Resolution) + 1
	for _, pos := range people {
		column := int((pos.X - g.Origin.X) / g.Resolution)
		row := int((pos.Y - g.Origin.Y) / g.Resolution)
		for y := max(0, row-reach); y <= min(g.Height-1, row+reach); y++ {
			for x := max(0, column-reach); x <= min(g.Width-1, column+reach); x++ {
				if geom.PlanarDistance(cellCentre(g, x, y), pos) <= personRadius {
					result.Cells[y*g.Width+x] = grid.Occupied
				}
			}
		}
	}
	return &result
}

// FreeSpots returns the centres of so many random free cells of a grid, which must have some and no yaw.
func FreeSpots(g *grid.Grid, random *rand.Rand, count int) []r3.Vec {
	var spots []r3.Vec
	for len(spots) < count {
		if n := random.IntN(len(g.Cells)); g.IsFree(g.Cells[n]) {
			spots = append(spots, cellCentre(g, n%g.Width, n/g.Width))
		}
	}
	return spots
}

func cellCentre(g *grid.Grid, x, y int) r3.Vec {
	return geom.Along(g.Origin, r3.Vec{X: float64(x) + 0.5, Y: float64(y) + 0.5}, g.Resolution)
}
