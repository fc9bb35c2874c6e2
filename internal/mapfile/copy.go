package mapfile

import (
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// LoadCopy returns the coarse copy of a map's occupancy grid, without building its graph.
// Its errors name the path.
func LoadCopy(path string, o *grid.LoadOptions) (*align.Copy, error) {
	if !IsGrid(path) {
		return nil, fmt.Errorf("%s: aligning needs an occupancy grid, "+
			"since a scene graph does not tell a wall from unexplored ground", Name(path))
	}
	g, err := grid.Load(path, o)
	if err != nil {
		return nil, err
	}
	return align.NewCopy(g)
}
