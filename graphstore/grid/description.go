package grid

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// unknownGrey is the shade that map_saver writes for an unknown cell.
const unknownGrey = 205

// description is what a map's YAML file says.
type description struct {
	Grid
	image, mode    string
	free, occupied float64 // thresholds of occupancy, from 0 to 1
	negate         bool
}

func parseDescription(text []byte) (*description, error) {
	// Comments come in any code page, and spaces pasted from a web page may be non-breaking ones.
	text = bytes.ToValidUTF8(text, []byte("?"))
	text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))
	var f fields
	if err := yaml.Unmarshal(text, &f.keys); err != nil {
		message := strings.Replace(err.Error(), "unmarshal errors:\n  ", "", 1)
		firstLine, _, _ := strings.Cut(message, "\n")
		return nil, invalid("it is not the YAML file of a ROS map: %.200q", strings.TrimPrefix(firstLine, "yaml: "))
	}

	d := &description{image: f.text("image"), mode: "trinary"}
	d.Resolution = f.number("resolution")
	d.free = f.number("free_thresh")
	d.occupied = f.number("occupied_thresh")
	if origin := f.node("origin"); len(origin.Content) == 3 && origin.Kind == yaml.SequenceNode {
		d.Origin.X = f.numberIn("origin", origin.Content[0])
		d.Origin.Y = f.numberIn("origin", origin.Content[1])
		d.Yaw = f.numberIn("origin", origin.Content[2])
	} else {
		f.reject("origin", origin, "a list of x, y and yaw")
	}
	negate := f.node("negate")
	if err := negate.Decode(&d.negate); err != nil { // not a boolean, so a number
		d.negate = f.numberIn("negate", negate) != 0
	}
	if _, given := f.keys["mode"]; given {
		d.mode = strings.ToLower(f.text("mode"))
	}
	if !slices.Contains([]string{"trinary", "scale", "raw"}, d.mode) {
		f.reject("mode", f.node("mode"), "trinary, scale or raw")
	}
	if f.err != nil {
		return nil, f.err
	}

	if d.mode == "raw" {
		d.FreeUpTo = LiveFreeUpTo
	} else if !(0 <= d.free && d.free <= d.occupied && d.occupied <= 1) {
		return nil, invalid("free_thresh %g and occupied_thresh %g are not in that order between 0 and 1",
			d.free, d.occupied)
	}
	return d, d.checkPose()
}

// values returns the cell for each shade. It also reports whether the
// thresholds would have made unknownGrey free, which it overrides.
func (d *description) values() (values [256]int8, greyOverridden bool) {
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
	if values[unknownGrey] == Free {
		values[unknownGrey] = Unknown
		return values, true
	}
	return values, false
}

// fields reads the keys of a YAML file and keeps the first error.
type fields struct {
	keys map[string]yaml.Node
	err  error
}

func (f *fields) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

// reject notes that the value of a key is not of the kind that is wanted.
func (f *fields) reject(key string, n *yaml.Node, want string) {
	f.fail(invalid("line %d: %s is not %s", n.Line, key, want))
}

func (f *fields) node(key string) *yaml.Node {
	n, given := f.keys[key]
	if !given {
		f.fail(invalid("the key %s is missing", key))
	}
	return cmp.Or(n.Alias, &n)
}

func (f *fields) text(key string) string {
	n := f.node(key)
	if n.Value == "" {
		f.reject(key, n, "a name")
	}
	return n.Value
}

func (f *fields) number(key string) float64 { return f.numberIn(key, f.node(key)) }

// numberIn takes a quoted number too, as Nav2's parser does.
func (f *fields) numberIn(key string, n *yaml.Node) float64 {
	text := cmp.Or(n.Alias, n).Value
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		f.reject(key, n, fmt.Sprintf("a number such as 0.05, but %.40q", n.Value))
	}
	return x
}
