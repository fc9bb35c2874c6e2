package cells

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// Near returns a submap with only the places within some metres of a position in the plane. It is much quicker than
// Around where cells are skeletons, since each of those covers far more ground.
func (m *Map) Near(pos r3.Vec, metres float64) (*snapshot, error) {
	return m.gather(m.cellsAround(pos, metres), math.MaxInt, false, func(c *content, v int32) bool {
		return c.isPlace(v) && geom.PlanarDistance(c.pos[v], pos) <= metres
	})
}
