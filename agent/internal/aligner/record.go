package aligner

import (
	"bytes"
	"encoding/json"
	"hash/crc32"
	"slices"

	"github.com/cairn-robotics/cairn/mqtt"
)

// MaxCopyBytes limits the copy of its grid that a robot keeps. Few maps need half as much for cells of 0.1 m.
const MaxCopyBytes = 16 << 10

// Copy is the encoded copy of a map's grid, or nil. It is replaced, and never changed in place.
type Copy []byte

// MarshalBinary implements encoding.BinaryMarshaler.
func (c *Copy) MarshalBinary() ([]byte, error) { return *c, nil }

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (c *Copy) UnmarshalBinary(data []byte) error {
	*c = bytes.Clone(data)
	return nil
}

// Checksum tells copies apart. It is never 0.
func (c *Copy) Checksum() uint64 { return uint64(crc32.Checksum(*c, castagnoli)) + 1 }

// castagnoli differs from the checksum that ends a copy, under which all copies would sum to the same.
var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Found is what a robot has found about the frame of its present map. The zero value is for a robot without a grid.
// Its slice is replaced, and never changed in place.
type Found struct {
	Map   uint64           // identifies the frame: the checksum of its first copy
	Links []mqtt.FrameLink // in order of frame
}

// MarshalBinary implements encoding.BinaryMarshaler.
func (f *Found) MarshalBinary() ([]byte, error) {
	if f.Map == 0 {
		return nil, nil
	}
	return json.Marshal(f)
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (f *Found) UnmarshalBinary(data []byte) error {
	*f = Found{}
	if len(data) == 0 {
		return nil
	}
	return json.Unmarshal(data, f)
}

// Record is all that aligning needs of a robot's own map, at one time.
type Record struct {
	Found
	Copy Copy
}

// Status returns what teammates are told of the copy, or nil if there is none.
func (r *Record) Status() *mqtt.GridStatus {
	if len(r.Copy) == 0 {
		return nil
	}
	return &mqtt.GridStatus{Map: r.Map, Version: r.Copy.Checksum()}
}

// link returns the link to a robot's frame, and whether there is one.
func (f *Found) link(robot string) (mqtt.FrameLink, bool) {
	i := slices.IndexFunc(f.Links, func(l mqtt.FrameLink) bool { return l.Frame == mqtt.RobotFrame(robot) })
	if i < 0 {
		return mqtt.FrameLink{}, false
	}
	return f.Links[i], true
}
