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

// ParseTerminal reads a terminal as a person types it: p12, p(12), x,y[,z] or a name.
func ParseTerminal(text string) (Terminal, error) {
	parts := strings.Split(text, ",")
	if _, err := strconv.ParseFloat(strings.TrimSpace(parts[0]), 64); err != nil || len(parts) == 1 {
		if text == "" || len(text) > graphstore.MaxNameBytes {
			return Terminal{}, fmt.Errorf("a terminal of %d bytes is outside the limits of 1 to %d", len(text), graphstore.MaxNameBytes)
		}
		return spelled(text), nil
	}
	var xyz [3]float64
	for i, part := range parts {
		x, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil || i >= len(xyz) {
			return Terminal{}, fmt.Errorf("%.60q is not a position such as 1.5,2 or 1.5,2,0", text)
		}
		xyz[i] = x
	}
	t := Terminal{Pos: r3.Vec{X: xyz[0], Y: xyz[1], Z: xyz[2]}, Planar: len(parts) == 2}
	if !graphstore.ValidPosition(t.Pos) {
		return Terminal{}, fmt.Errorf("the position %.60q is not finite numbers within %g m of the origin", text, float64(graphstore.MaxCoordinate))
	}
	return t, nil
}

func spelled(text string) Terminal {
	if id, err := graphstore.ParseID(text); err == nil {
		return Terminal{ID: id}
	}
	return Terminal{Name: text}
}

// IsPosition reports whether the terminal is neither an id nor a name.
func (t Terminal) IsPosition() bool { return t.ID == 0 && t.Name == "" }

// String spells the terminal as ParseTerminal reads it.
func (t Terminal) String() string {
	switch {
	case t.ID != 0:
		return t.ID.String()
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
	case t.ID == 0 && t.Name != "" && spelled(t.Name).ID != 0: // a room may be called R2
		return msgp.AppendMapStrStr(b, map[string]string{"name": t.Name}), nil
	case !t.IsPosition():
		return msgp.AppendString(b, t.String()), nil
	case t.Planar:
		return msgp.AppendFloat64(msgp.AppendFloat64(msgp.AppendArrayHeader(b, 2), t.Pos.X), t.Pos.Y), nil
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
		t = spelled(d.text(graphstore.MaxNameBytes))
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
