package mapfile

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// GridOptions say how an occupancy grid becomes a graph.
type GridOptions struct {
	Radius         float64
	Keepout, Speed string // the YAML files of masks
	grid.LoadOptions
}

// IsGrid reports whether a path names the YAML file of a ROS map.
func IsGrid(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yaml" || extension == ".yml"
}

// Open reads the masks.
func (o GridOptions) Open() (options grid.Options, err error) {
	options.Radius = o.Radius
	quiet := &grid.LoadOptions{Admit: o.Admit} // to a mask, unknown is as good as free
	if o.Keepout != "" {
		options.Keepout, err = grid.Load(o.Keepout, quiet)
	}
	if o.Speed != "" && err == nil {
		options.Speed, err = grid.Load(o.Speed, quiet)
	}
	return options, cmp.Or(err, options.Validate())
}

func (f *File) readGrid(path string, o Options) error {
	options, err := o.Grid.Open()
	if err != nil {
		return err
	}
	if f.Grid, err = grid.Load(path, &o.Grid.LoadOptions); err != nil {
		return err
	}
	f.Info.Format = "occupancy grid"
	While(o.Terminal, "building the graph:", func() { f.Map, err = grid.Build(context.Background(), f.Grid, options) })
	if err == nil && f.Map.Count(graphstore.Places) == 0 && o.Grid.Warn != nil {
		o.Grid.Warn(fmt.Sprintf("%s: a robot with a radius of %g m fits nowhere; see --radius, and the file's negate and free_thresh",
			path, cmp.Or(options.Radius, grid.DefaultRadius)))
	}
	return err
}
