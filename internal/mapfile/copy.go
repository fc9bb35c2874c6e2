package mapfile

import (
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// CopyBlob is the name under which a store keeps the encoded copy of its grid.
const CopyBlob = "copy"

// LoadCopy returns the coarse copy of a map's occupancy grid, without building its graph.
// Its errors name the path.
func LoadCopy(path string, o *grid.LoadOptions) (*align.Copy, error) {
	if IsStore(path) {
		return storedCopy(path)
	}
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

func storedCopy(dir string) (*align.Copy, error) {
	_, blobs, err := diskstore.Read(dir)
	if err != nil {
		return nil, err
	}
	if blobs[CopyBlob] == nil {
		return nil, fmt.Errorf("%s: aligning needs an occupancy grid, and the store has no copy of one; "+
			"an agent makes it from the next grid that it gets", dir)
	}
	c, err := align.Decode(blobs[CopyBlob])
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return c, nil
}
