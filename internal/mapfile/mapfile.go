// Package mapfile opens what a command's MAP names: a Spark-DSG file, the YAML
// file of an occupancy grid, standard input or a data directory.
//
// [Load] tells these apart and returns a [File], which holds the graph. [Summary]
// counts what is in it. Long jobs show their progress on a terminal.
package mapfile

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

// Stdin is the path of standard input.
const Stdin = "-"

// maxPoses limits the trajectory that is held: over five days at 10 Hz.
const maxPoses = 5_000_000

// Options adjust Load. The zero value reads the map alone, silently.
type Options struct {
	Poses    bool      // keep the trajectory
	Learn    bool      // keep it, and learn costs from it
	Version  string    // of Spark-DSG, whatever the file says
	Terminal io.Writer // shows progress
	Grid     GridOptions
}

// File is a loaded map.
type File struct {
	Map   *graphstore.Snapshot
	Info  sparkdsg.Info     // of a data directory, only the Format "store"
	Poses []graphstore.Pose // if asked for
	Grid  *grid.Grid        // if the map was built from one
}

// Load reads a map. Its errors name the path.
func Load(path string, o Options) (*File, error) {
	f, err := read(path, o)
	if err != nil {
		return nil, err
	}
	if !o.Learn {
		return f, nil
	}
	if len(f.Poses) == 0 {
		return nil, fmt.Errorf("%s: it has no timed poses to learn from", Name(path))
	}
	f.Map, err = learn.FromPoses(f.Map, f.Poses)
	return f, err
}

func read(path string, o Options) (*File, error) {
	switch {
	case IsStore(path):
		s, _, err := diskstore.Read(path)
		return &File{Map: s, Info: sparkdsg.Info{Format: "store"}}, err
	case IsGrid(path):
		return readGrid(path, o)
	case o.Grid.Keepout != "" || o.Grid.Speed != "":
		return nil, fmt.Errorf("%s: masks apply only to the YAML file of an occupancy grid", Name(path))
	}
	return readSparkDSG(path, o)
}

func readSparkDSG(path string, o Options) (*File, error) {
	f := &File{}
	options := sparkdsg.Options{Version: o.Version}
	if o.Poses || o.Learn {
		options.OnPose = func(p graphstore.Pose) {
			if len(f.Poses) <= maxPoses { // one more than the limit shows that it was passed
				f.Poses = append(f.Poses, p)
			}
		}
	}
	err := Stream(path, o.Terminal, func(r io.Reader) error {
		var err error
		f.Map, f.Info, err = sparkdsg.Load(r, &options)
		if len(f.Poses) > maxPoses {
			err = errors.Join(err, fmt.Errorf("its %d poses are over the limit of %d", f.Info.Poses, maxPoses))
		}
		return err
	})
	return f, err
}

// IsFile reports whether a path names a regular file, and not a pipe or standard input.
func IsFile(path string) bool {
	stat, err := os.Stat(path)
	return path != Stdin && err == nil && stat.Mode().IsRegular()
}

// IsStore reports whether a path names a directory, and so can only be a store.
func IsStore(path string) bool {
	stat, err := os.Stat(path)
	return path != Stdin && err == nil && stat.IsDir()
}

// Stream gives use the bytes of a file or of standard input, showing progress
// on terminal unless that is nil. Its errors name the path.
func Stream(path string, terminal io.Writer, use func(io.Reader) error) error {
	file := os.Stdin
	if path != Stdin {
		var err error
		file, err = os.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
	}
	var size int64
	if stat, err := file.Stat(); err == nil && stat.Mode().IsRegular() {
		size = stat.Size()
	}
	meter := startMeter(terminal, "reading the map:")
	defer meter.Stop()
	if err := use(meter.Reader(file, size)); err != nil {
		return fmt.Errorf("%s: %w", Name(path), err)
	}
	return nil
}

// Name returns what to call a path in a message.
func Name(path string) string {
	if path == Stdin {
		return "standard input"
	}
	return path
}
