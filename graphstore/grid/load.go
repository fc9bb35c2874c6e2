package grid

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cairn-robotics/cairn/internal/textfile"
)

// maxYAMLBytes limits a map's YAML file.
const maxYAMLBytes = 64 << 10

// LoadOptions adjust Load. Nil means the defaults.
type LoadOptions struct {
	// Admit, if set, is told the memory that decoding will take, and may refuse it.
	Admit func(bytes int64) error
	// Warn, if set, is told where the file is read otherwise than Nav2 would.
	Warn func(text string)
}

// Load reads a map as nav2_map_server does, from its YAML file and the picture
// that this names: PGM, PPM, PBM, PNG, BMP, JPEG, GIF or TIFF. It departs from Nav2 in two ways:
//
//   - The grey 205, which map_saver writes for unknown, is never free.
//   - A picture that is not where the file says is sought beside the file.
func Load(path string, o *LoadOptions) (*Grid, error) {
	g, err := load(path, *cmp.Or(o, &LoadOptions{}))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

func load(path string, o LoadOptions) (*Grid, error) {
	text, err := textfile.Read(path, maxYAMLBytes)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err // Load adds the path
	}
	if err != nil {
		return nil, err
	}
	d, err := parseDescription(text)
	if err != nil {
		return nil, err
	}
	file, err := openPicture(d.image, filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	values, greyOverridden := d.values()
	reader := pictureReader{grid: &d.Grid, values: values, useAlpha: d.mode != "raw", admit: o.Admit}
	if err := reader.read(file); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name(), err)
	}
	if greyOverridden && reader.greyCells > 0 && o.Warn != nil {
		o.Warn(fmt.Sprintf("%s: %d cells have the grey %d, which map_saver writes for unknown. "+
			"They count as unknown, although Nav2 takes them for free under free_thresh %g",
			path, reader.greyCells, unknownGrey, d.free))
	}
	return &d.Grid, nil
}

// openPicture opens the picture that a YAML file in dir names, or else one of the same base name in dir.
func openPicture(name, dir string) (*os.File, error) {
	path := name
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(name, "~/") {
		path = filepath.Join(home, name[2:])
	} else if !filepath.IsAbs(name) {
		path = filepath.Join(dir, name)
	}
	baseName := name[strings.LastIndexAny(name, `/\`)+1:] // the path may be from Windows
	for _, candidate := range []string{path, filepath.Join(dir, baseName)} {
		if stat, err := os.Stat(candidate); err == nil && stat.Mode().IsRegular() {
			return os.Open(candidate)
		}
	}
	return nil, fmt.Errorf("its picture %.200q is neither there nor beside it: %w", name, fs.ErrNotExist)
}
