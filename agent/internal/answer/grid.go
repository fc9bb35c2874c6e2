package answer

import (
	"encoding/base64"
	"sort"

	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/mqtt"
)

// grid answers with the coarse copy of the map's occupancy grid, as fine as the budget allows.
func (j *job) grid() (*mqtt.Reply, error) {
	stored := j.storedGrid()
	switch {
	case stored == nil:
		return nil, mqtt.Errorf(mqtt.BadQuery, "the robot has no copy of an occupancy grid")
	case !j.toQuery.upright():
		return nil, mqtt.Errorf(mqtt.FrameMismatch, "a grid is flat, and the frame %q is tilted", j.header.Frame)
	}
	// The payload grows with the copy, so the first length that does not fit is one more than the room.
	room := sort.Search(align.MaxBytes+1, func(n int) bool { return j.sizeWithGrid(n) > j.byteLimit() }) - 1
	if room < align.MinBytes {
		return nil, &greedy.BudgetError{Bytes: j.sizeWithGrid(align.MinBytes)}
	}

	reply := j.header
	move := j.toQuery.planar()
	inOwnFrame := move == align.Transform{}
	if inOwnFrame && len(stored) <= room {
		reply.Grid = stored
		return &reply, nil
	}
	c, err := align.Decode(stored)
	if err == nil && !inOwnFrame {
		c, err = align.NewCopy(move.ApplyToGrid(c.Grid()))
	}
	if err != nil {
		return nil, err
	}
	reply.Grid, err = c.Encode(room)
	return &reply, err
}

func (j *job) storedGrid() []byte {
	if j.Grid == nil {
		return nil
	}
	return j.Grid()
}

// sizeWithGrid returns the bytes of the payload that would hold a copy of n bytes.
func (j *job) sizeWithGrid(n int) int {
	const longerLength = 3 // bytes by which MessagePack's prefix may outgrow that of a single byte
	reply := j.header
	reply.Grid = []byte{0}
	bare := len(reply.Encode(j.q.Encoding))
	if j.q.Encoding == mqtt.JSON {
		return bare + base64.StdEncoding.EncodedLen(n) - base64.StdEncoding.EncodedLen(1)
	}
	return bare + n - 1 + longerLength
}

// gridBytes bounds the memory that answering with the grid takes.
func (j *job) gridBytes() int64 {
	const payloadBytes = 8 * mqtt.MaxGridBytes
	return align.CodingBytes(j.storedGrid()) + payloadBytes
}
