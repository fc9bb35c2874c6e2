package mapfile

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

// GridOptions say how an occupancy grid becomes a graph.
type GridOptions struct {
	Radius         float64 // the robot's, in metres
	Keepout, Speed string  // the YAML files of masks
	grid.LoadOptions
}

// IsGrid reports whether a path names the YAML file of a ROS map.
func IsGrid(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yaml" || extension == ".yml"
}

// Open reads the masks, and returns the options for a builder.
func (o GridOptions) Open() (grid.Options, error) {
	keepout, err := o.loadMask(o.Keepout)
	if err != nil {
		return grid.Options{}, err
	}
	speed, err := o.loadMask(o.Speed)
	if err != nil {
		return grid.Options{}, err
	}
	options := grid.Options{Radius: o.Radius, Keepout: keepout, Speed: speed}
	return options, options.Validate()
}

// loadMask returns nil for an empty path. It gives no warning of unknown cells, which in a mask are as good as free.
func (o GridOptions) loadMask(path string) (*grid.Grid, error) {
	if path == "" {
		return nil, nil
	}
	return grid.Load(path, &grid.LoadOptions{Admit: o.Admit})
}

// readGrid loads an occupancy grid and builds its graph.
func readGrid(path string, o Options) (*File, error) {
	options, err := o.Grid.Open()
	if err != nil {
		return nil, err
	}
	g, err := grid.Load(path, &o.Grid.LoadOptions)
	if err != nil {
		return nil, err
	}
	var s *graphstore.Snapshot
	While(o.Terminal, "building the graph:", func() {
		s, err = grid.Build(context.Background(), g, options)
	})
	if err != nil {
		return nil, err
	}
	if s.Count(graphstore.Places) == 0 && o.Grid.Warn != nil {
		o.Grid.Warn(fmt.Sprintf("%s: a robot with a radius of %g m fits nowhere; "+
			"see --radius, and the file's negate and free_thresh", path, cmp.Or(options.Radius, grid.DefaultRadius)))
	}
	return &File{Map: s, Info: sparkdsg.Info{Format: "occupancy grid"}, Grid: g}, nil
}
