package geom

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// RegionMetres is the side of the cubes that cut a map without rooms, or an oversized room, into regions.
const RegionMetres = 8

// RegionCube returns the whole-number coordinates of the cube that holds a position.
// The cubes are centred on height 0, so that a floor at that height is not cut in two.
func RegionCube(p r3.Vec) r3.Vec {
	return r3.Vec{
		X: math.Floor(p.X / RegionMetres),
		Y: math.Floor(p.Y / RegionMetres),
		Z: math.Floor(p.Z/RegionMetres + 0.5),
	}
}
