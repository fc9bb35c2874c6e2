package rosbridge

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unsafe"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// OccupancyGrid is a nav_msgs/OccupancyGrid.
type OccupancyGrid struct {
	Header Header `json:"header"`
	Info   struct {
		Resolution float64 `json:"resolution"`
		Width      int     `json:"width"`
		Height     int     `json:"height"`
		Origin     Pose    `json:"origin"`
	} `json:"info"`
	Data Cells `json:"data"`
}

// grid returns the message as a valid grid with some free ground.
func (m *OccupancyGrid) grid() (*grid.Grid, error) {
	g := &grid.Grid{
		Width:      m.Info.Width,
		Height:     m.Info.Height,
		Resolution: shortestDecimal(m.Info.Resolution),
		Origin:     r3.Vec(m.Info.Origin.Position),
		Cells:      m.Data,
		FreeUpTo:   grid.LiveFreeUpTo,
	}
	if q := m.Info.Origin.Orientation; q.Z != 0 {
		// Rounding drops the last bits, which differ between architectures.
		g.Yaw = math.Round(2*math.Atan2(q.Z, q.W)*1e6) / 1e6
	}
	if err := g.Validate(); err != nil {
		return nil, malformed("%v", err)
	}
	if !slices.ContainsFunc(g.Cells, g.IsFree) {
		return nil, malformed("the grid has no free cell")
	}
	return g, nil
}

// shortestDecimal undoes a passage through float32: 0.05000000074505806 becomes 0.05 again.
func shortestDecimal(value float64) float64 {
	text := strconv.FormatFloat(value, 'g', -1, 32)
	value, _ = strconv.ParseFloat(text, 64) // whatever FormatFloat writes can be parsed
	return value
}

// occupancyGridUpdate is a map_msgs/OccupancyGridUpdate, which replaces a rectangle of cells.
type occupancyGridUpdate struct {
	Header Header `json:"header"`
	X      int    `json:"x"`
	Y      int    `json:"y"`
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Data   Cells  `json:"data"`
}

// applyTo returns a patched copy of a grid.
func (u *occupancyGridUpdate) applyTo(g *grid.Grid) (*grid.Grid, error) {
	if min(u.X, u.Y, u.Width, u.Height) < 0 || u.Width > g.Width-u.X || u.Height > g.Height-u.Y {
		return nil, malformed("an update of %d by %d cells at %d,%d is outside the grid of %d by %d",
			u.Width, u.Height, u.X, u.Y, g.Width, g.Height)
	}
	if len(u.Data) != u.Width*u.Height {
		return nil, malformed("an update has %d values for %d by %d cells", len(u.Data), u.Width, u.Height)
	}
	patched := *g
	patched.Cells = slices.Clone(g.Cells)
	for row := range u.Height {
		start := (u.Y+row)*g.Width + u.X
		copy(patched.Cells[start:], u.Data[row*u.Width:][:u.Width])
	}
	return &patched, nil
}

// Cells is an int8[].
type Cells []int8

// UnmarshalJSON allocates once and uses no reflection, unlike the general decoder.
func (c *Cells) UnmarshalJSON(text []byte) error {
	list, isList := bytes.CutPrefix(text, []byte("["))
	if !isList {
		return errors.New("its data is not a list")
	}
	list = bytes.TrimSuffix(list, []byte("]"))
	if len(bytes.TrimSpace(list)) == 0 {
		*c = nil
		return nil
	}
	*c = make(Cells, 0, bytes.Count(list, []byte(","))+1)
	for number := range bytes.SplitSeq(list, []byte(",")) {
		value, err := strconv.ParseInt(string(bytes.TrimSpace(number)), 10, 8)
		if err != nil {
			return fmt.Errorf("the cell %d is %.20q", len(*c), number)
		}
		*c = append(*c, int8(value))
	}
	return nil
}

// UnmarshalCBOR reads a typed array of RFC 8746. It keeps the bytes that it is
// given and copies nothing, which is safe because each Message has its own memory.
func (c *Cells) UnmarshalCBOR(data []byte) error {
	const (
		int8ArrayTag = "\xd8\x48"
		// A byte string's first byte holds a length of up to 23. The next four
		// values say that a length of 1, 2, 4 or 8 bytes follows.
		shortString   = 0x40
		lengthFollows = shortString + 24
		lastString    = lengthFollows + 3
	)
	item, tagged := bytes.CutPrefix(data, []byte(int8ArrayTag))
	if !tagged || item[0] < shortString || item[0] > lastString {
		return errors.New("its data is not an array of int8")
	}
	headBytes := 1
	if item[0] >= lengthFollows {
		headBytes += 1 << (item[0] - lengthFollows)
	}
	values := item[headBytes:]
	*c = unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(values))), len(values))
	return nil
}
