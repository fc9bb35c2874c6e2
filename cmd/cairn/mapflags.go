package main

import (
	"fmt"
	"strconv"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/mqtt"
)

// mapFlags name a map to read.
type mapFlags struct {
	Map        string `arg:"" help:"${map}"`
	Learn      bool   `help:"Learn costs from the poses in the file."`
	MapVersion string `placeholder:"X.Y.Z" help:"Read the file as this Spark-DSG version, whatever it says."`
	gridFlags  `embed:"" group:"Occupancy grids"`
}

// gridFlags say how an occupancy grid becomes a graph.
type gridFlags struct {
	Radius    metres `placeholder:"METRES" help:"The robot's radius: a grid's graph is built for it (default: 0.22), and routes must fit it."`
	Keepout   string `placeholder:"MASK.yaml" help:"Close the ground that this keepout mask of Nav2's marks."`
	SpeedMask string `placeholder:"MASK.yaml" help:"Take costs from this speed mask of Nav2's."`
}

func (f gridFlags) options() mapfile.GridOptions {
	return mapfile.GridOptions{Radius: float64(f.Radius), Keepout: f.Keepout, Speed: f.SpeedMask}
}

// metres is a distance that is above 0 if it is given.
type metres float64

func (m *metres) UnmarshalText(text []byte) error {
	x, err := strconv.ParseFloat(string(text), 64)
	if err != nil || !(x > 0 && x <= 1000) { // The negation also refuses NaN.
		return fmt.Errorf("%.40q is not a number of metres above 0 and up to 1000", text)
	}
	*m = metres(x)
	return nil
}

func (f mapFlags) load() (*mapfile.File, error) {
	return loadMap(f.Map, mapfile.Options{Learn: f.Learn, Version: f.MapVersion, Grid: f.options()})
}

// loadWithZones is load, but applies a data directory's zones and closures to its map, and returns those zones.
func (f mapFlags) loadWithZones() (*mapfile.File, []mqtt.Zone, error) {
	if !mapfile.IsStore(f.Map) {
		file, err := f.load()
		return file, nil, err
	}
	a, file, err := f.answerer(agent.Compression{}, true)
	if err != nil {
		return nil, nil, err
	}
	return file, a.Zones(), nil
}

// answerer opens the map for queries. A data directory is answered from as it stands,
// with its pins, zones and closures, and its file is nil unless wantFile is set.
func (f mapFlags) answerer(c agent.Compression, wantFile bool) (*agent.Answerer, *mapfile.File, error) {
	// A data directory holds no poses, so loading it is what refuses --learn.
	if !mapfile.IsStore(f.Map) || f.Learn {
		file, err := f.load()
		if err != nil {
			return nil, nil, err
		}
		a, err := agent.NewAnswerer(file.Map, c)
		return a, file, err
	}
	a, err := agent.OpenAnswerer(f.Map, c)
	if err != nil || !wantFile {
		return a, nil, err
	}
	return a, &mapfile.File{Map: a.Snapshot()}, nil
}

// loadMap reads a map, with progress and warnings on standard error.
func loadMap(path string, o mapfile.Options) (*mapfile.File, error) {
	o.Terminal = mapfile.Terminal()
	o.Grid.Warn = warn
	file, err := mapfile.Load(path, o)
	if err != nil {
		return nil, err
	}
	if file.Info.DroppedEdges > 0 {
		warnf("%s: dropped %d edges to nodes that are missing", mapfile.Name(path), file.Info.DroppedEdges)
	}
	if file.Info.Newer {
		warnf("%s: %s", mapfile.Name(path), file.Info.Warning())
	}
	return file, nil
}
