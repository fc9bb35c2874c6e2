package mqtt

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tinylib/msgp/msgp"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Here is the name of the answering robot's own position, unless its map has a node of that name.
const Here = "here"

// Terminal is one end of a trip: a node if it has an ID, else whatever has the
// name or label Name, else a position.
type Terminal struct {
	ID     graphstore.ID
	Name   string
	Pos    r3.Vec
	Planar bool // Pos has no z
}

// namePrefix marks a name that might be taken for something else.
const namePrefix = "name:"

// ParseTerminal reads a terminal as a person types it: p12 or p(12); a position
// such as 3,14 or (3, 14, 0) or 3 14; or a name, which after name: is never anything else.
func ParseTerminal(text string) (Terminal, error) {
	name, prefixed := strings.CutPrefix(text, namePrefix)
	if name == "" || len(name) > graphstore.MaxNameBytes {
		return Terminal{}, fmt.Errorf("a terminal of %d bytes is outside the limits of 1 to %d",
			len(name), graphstore.MaxNameBytes)
	}
	if prefixed {
		return Terminal{Name: name}, nil
	}
	if id, ok := parseID(text); ok {
		return Terminal{ID: id}, nil
	}
	parts, commas := splitPosition(text)
	xyz := leadingNumbers(parts)
	isPosition := len(xyz) == len(parts) && (len(xyz) == 2 || len(xyz) == 3)
	switch {
	case !isPosition && commas && len(xyz) > 0:
		return Terminal{}, fmt.Errorf(
			"%.60q is not a position such as 1.5,2 or 1.5,2,0; if it is a name, put %s before it", text, namePrefix)
	case !isPosition:
		return Terminal{Name: text}, nil
	}
	t := Terminal{Pos: r3.Vec{X: xyz[0], Y: xyz[1]}, Planar: len(xyz) == 2}
	if !t.Planar {
		t.Pos.Z = xyz[2]
	}
	if !graphstore.ValidPosition(t.Pos) {
		return Terminal{}, fmt.Errorf("the position %.60q is not finite numbers within %g m of the origin",
			text, float64(graphstore.MaxCoordinate))
	}
	return t, nil
}

// parseID reads an id only in a spelling that is unlikely to be meant as a name: not A012, for example.
func parseID(text string) (graphstore.ID, bool) {
	id, err := graphstore.ParseID(text)
	if err != nil {
		return 0, false
	}
	hydraSpelling := strings.HasSuffix(text, ")")
	wholeInteger := id.Letter() != 0 && text[0] <= '9' // Spark-DSG's uint64, with the letter in its top byte
	return id, id.String() == text || hydraSpelling || wholeInteger
}

// splitPosition takes off any brackets, and splits at commas or, if there are none, at spaces.
func splitPosition(text string) (parts []string, commas bool) {
	text = strings.TrimSpace(text)
	if last := len(text) - 1; last > 0 {
		ends := text[:1] + text[last:]
		if ends == "()" || ends == "[]" {
			text = text[1:last]
		}
	}
	if strings.Contains(text, ",") {
		return strings.Split(text, ","), true
	}
	return strings.Fields(text), false
}

// leadingNumbers parses parts up to the first that is not a number.
func leadingNumbers(parts []string) (numbers []float64) {
	for _, part := range parts {
		x, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil {
			break
		}
		numbers = append(numbers, x)
	}
	return numbers
}

// ambiguous reports whether the terminal is a name that would be read as something else.
func (t Terminal) ambiguous() bool {
	read, _ := ParseTerminal(t.Name)
	return t.ID == 0 && t.Name != "" && read.Name != t.Name
}

// IsPosition reports whether the terminal is neither an id nor a name.
func (t Terminal) IsPosition() bool { return t.ID == 0 && t.Name == "" }

// String spells the terminal as ParseTerminal reads it.
func (t Terminal) String() string {
	switch {
	case t.ID != 0:
		return t.ID.String()
	case t.ambiguous():
		return namePrefix + t.Name
	case t.Name != "":
		return t.Name
	case t.Planar:
		return fmt.Sprintf("%g,%g", t.Pos.X, t.Pos.Y)
	}
	return fmt.Sprintf("%g,%g,%g", t.Pos.X, t.Pos.Y, t.Pos.Z)
}

// MarshalMsg implements msgp.Marshaler.
func (t Terminal) MarshalMsg(b []byte) ([]byte, error) {
	switch {
	case t.ambiguous(): // a room may be called R2
		return msgp.AppendMapStrStr(b, map[string]string{"name": t.Name}), nil
	case !t.IsPosition():
		return msgp.AppendString(b, t.String()), nil
	case t.Planar:
		b = msgp.AppendArrayHeader(b, 2)
		b = msgp.AppendFloat64(b, t.Pos.X)
		return msgp.AppendFloat64(b, t.Pos.Y), nil
	}
	return point(t.Pos).MarshalMsg(b)
}

// Msgsize implements msgp.Sizer.
func (t Terminal) Msgsize() int { return point{}.Msgsize() + len(t.Name) }

func (d *decoder) terminal() (t Terminal) {
	switch d.peek() {
	case listToken:
		t.Pos, t.Planar = d.position()
		return t
	case numberToken:
		t.ID = d.nodeID()
	case textToken:
		text := d.text(graphstore.MaxNameBytes)
		if t, err := ParseTerminal(text); err == nil {
			return t
		}
		t.Name = text
	case mapToken:
		d.object(func(key string) {
			if key == "name" {
				t.Name = d.text(graphstore.MaxNameBytes)
			}
		})
	}
	if t.IsPosition() {
		d.fail("a terminal is a node id, a name or a position")
	}
	return t
}
