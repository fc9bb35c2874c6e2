// Package mapfile opens what a command's MAP names: a file, standard input or
// a data directory.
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
	if err != nil || !o.Learn {
		return f, err
	}
	if len(f.Poses) == 0 {
		return nil, fmt.Errorf("%s: it has no timed poses to learn from", Name(path))
	}
	f.Map, err = learn.FromPoses(f.Map, f.Poses)
	return f, err
}

func read(path string, o Options) (*File, error) {
	f := &File{}
	if IsStore(path) {
		var err error
		f.Info.Format = "store"
		f.Map, _, err = diskstore.Read(path)
		return f, err
	}
	if IsGrid(path) {
		return f, f.readGrid(path, o)
	}
	if o.Grid.Keepout != "" || o.Grid.Speed != "" {
		return nil, fmt.Errorf("%s: masks apply only to the YAML file of an occupancy grid", Name(path))
	}
	options := sparkdsg.Options{Version: o.Version}
	if o.Poses || o.Learn {
		options.OnPose = func(p graphstore.Pose) {
			if len(f.Poses) <= maxPoses {
				f.Poses = append(f.Poses, p)
			}
		}
	}
	return f, Stream(path, o.Terminal, func(r io.Reader) (err error) {
		f.Map, f.Info, err = sparkdsg.Load(r, &options)
		if len(f.Poses) > maxPoses {
			err = errors.Join(err, fmt.Errorf("its %d poses are over the limit of %d", f.Info.Poses, maxPoses))
		}
		return err
	})
}

// IsFile reports whether a path names a regular file, as a pipe does not.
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
		if file, err = os.Open(path); err != nil {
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
