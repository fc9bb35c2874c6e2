package grid

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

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
		return nil, pathErr.Err
	} else if err != nil {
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
	values, greyIsUnknown := d.values()
	greys, err := readPicture(file, &d.Grid, &values, d.mode != "raw", o.Admit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name(), err)
	}
	if greyIsUnknown && greys > 0 && o.Warn != nil {
		o.Warn(fmt.Sprintf("%s: %d cells have the grey %d, which map_saver writes for unknown. They count as unknown, although Nav2 takes them for free under free_thresh %g",
			path, greys, unknownGrey, d.free))
	}
	return &d.Grid, nil
}

func openPicture(name, dir string) (*os.File, error) {
	path := name
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(name, "~/") {
		path = filepath.Join(home, name[2:])
	} else if !filepath.IsAbs(name) {
		path = filepath.Join(dir, name)
	}
	for _, candidate := range []string{path, filepath.Join(dir, name[strings.LastIndexAny(name, `/\`)+1:])} {
		if stat, err := os.Stat(candidate); err == nil && stat.Mode().IsRegular() {
			return os.Open(candidate)
		}
	}
	return nil, fmt.Errorf("its picture %.200q is neither there nor beside it: %w", name, fs.ErrNotExist)
}

// description is what a map's YAML file says.
type description struct {
	Grid
	image, mode    string
	free, occupied float64
	negate         bool
}

func parseDescription(text []byte) (*description, error) {
	var keys map[string]yaml.Node
	// Comments come in any code page, and spaces pasted from a web page do not break.
	text = bytes.ReplaceAll(bytes.ToValidUTF8(text, []byte("?")), []byte("\u00a0"), []byte(" "))
	if err := yaml.Unmarshal(text, &keys); err != nil {
		first, _, _ := strings.Cut(strings.Replace(err.Error(), "unmarshal errors:\n  ", "", 1), "\n")
		return nil, invalid("it is not the YAML file of a ROS map: %.200q", strings.TrimPrefix(first, "yaml: "))
	}
	f := fields{keys: keys}
	d := &description{image: f.text("image"), mode: "trinary"}
	d.Resolution, d.free, d.occupied = f.number("resolution"), f.number("free_thresh"), f.number("occupied_thresh")
	if origin := f.node("origin"); len(origin.Content) == 3 && origin.Kind == yaml.SequenceNode {
		xyz := origin.Content
		d.Origin.X, d.Origin.Y, d.Yaw = f.numberIn("origin", xyz[0]), f.numberIn("origin", xyz[1]), f.numberIn("origin", xyz[2])
	} else {
		f.fail("origin", origin, "a list of x, y and yaw")
	}
	if negate := f.node("negate"); negate.Decode(&d.negate) != nil {
		d.negate = f.numberIn("negate", negate) != 0
	}
	if _, given := keys["mode"]; given {
		if d.mode = strings.ToLower(f.text("mode")); !slices.Contains([]string{"trinary", "scale", "raw"}, d.mode) {
			f.fail("mode", f.node("mode"), "trinary, scale or raw")
		}
	}
	if d.mode == "raw" {
		d.FreeUpTo = LiveFreeUpTo
	} else if f.err == nil && !(0 <= d.free && d.free <= d.occupied && d.occupied <= 1) {
		return nil, invalid("free_thresh %g and occupied_thresh %g are not in that order between 0 and 1", d.free, d.occupied)
	}
	return d, cmp.Or(f.err, d.checkPose())
}

// fields reads the keys of a YAML file and keeps the first error.
type fields struct {
	keys map[string]yaml.Node
	err  error
}

func (f *fields) fail(key string, n *yaml.Node, want string) {
	f.err = cmp.Or(f.err, invalid("line %d: %s is not %s", n.Line, key, want))
}

func (f *fields) node(key string) *yaml.Node {
	n, given := f.keys[key]
	if !given {
		f.err = cmp.Or(f.err, invalid("the key %s is missing", key))
	}
	return cmp.Or(n.Alias, &n)
}

func (f *fields) text(key string) string {
	n := f.node(key)
	if n.Value == "" {
		f.fail(key, n, "a name")
	}
	return n.Value
}

func (f *fields) number(key string) float64 { return f.numberIn(key, f.node(key)) }

// numberIn takes a quoted number too, as yaml-cpp does.
func (f *fields) numberIn(key string, n *yaml.Node) float64 {
	x, err := strconv.ParseFloat(strings.TrimSpace(cmp.Or(n.Alias, n).Value), 64)
	if err != nil {
		f.fail(key, n, fmt.Sprintf("a number such as 0.05, but %.40q", n.Value))
	}
	return x
}

const unknownGrey = 205

// values returns the cell for each shade, and whether unknownGrey is unknown against the thresholds.
func (d *description) values() (values [256]int8, greyIsUnknown bool) {
	for shade := range values {
		occupancy := float64(255-shade) / 255
		if d.negate {
			occupancy = float64(shade) / 255
		}
		switch {
		case d.mode == "raw" && shade <= Occupied:
			values[shade] = int8(shade)
		case d.mode == "raw":
			values[shade] = Unknown
		case occupancy <= d.free:
			values[shade] = Free
		case occupancy >= d.occupied:
			values[shade] = Occupied
		case d.mode == "scale":
			values[shade] = int8(math.Round((occupancy - d.free) / (d.occupied - d.free) * 100))
		default:
			values[shade] = Unknown
		}
	}
	if greyIsUnknown = values[unknownGrey] == Free; greyIsUnknown {
		values[unknownGrey] = Unknown
	}
	return values, greyIsUnknown
}
