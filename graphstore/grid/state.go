package grid

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

const stateVersion = 1

// state is what a Builder knows beyond the graph.
type state struct {
	digests map[tile]uint32
	doors   []savedDoor
}

// The saved state is these records, little-endian.
type (
	savedHead struct {
		Version      uint8
		Tiles, Doors uint32
	}
	savedTile struct {
		Tile   tile
		Digest uint32
	}
	savedDoor [2]struct{ X, Y float64 } // in the world
)

func (s *state) doorsOn(f *floor) (doors []door) {
	for _, saved := range s.doors {
		d := door{f.pointAt(r3.Vec{X: saved[0].X, Y: saved[0].Y}), f.pointAt(r3.Vec{X: saved[1].X, Y: saved[1].Y})}
		if f.isFree(d.middle().cell()) && d[0].to(d[1]) <= f.unitsIn(longestEdge+2*MaxResolution) {
			doors = append(doors, d)
		}
	}
	return doors
}

func (s *state) remember(f *floor, digests map[tile]uint32, doors []door) {
	s.digests, s.doors = digests, make([]savedDoor, len(doors))
	for n, d := range doors {
		for end, p := range d {
			pos := f.position(p)
			s.doors[n][end].X, s.doors[n][end].Y = pos.X, pos.Y
		}
	}
}

// MarshalBinary returns what the Builder remembers: about 5 bytes a square metre of floor.
func (b *Builder) MarshalBinary() ([]byte, error) {
	if b.digests == nil {
		return nil, nil
	}
	tiles := make([]savedTile, 0, len(b.digests))
	for t, digest := range b.digests {
		tiles = append(tiles, savedTile{t, digest})
	}
	slices.SortFunc(tiles, func(a, b savedTile) int {
		return cmp.Or(cmp.Compare(a.Tile.Y, b.Tile.Y), cmp.Compare(a.Tile.X, b.Tile.X))
	})
	var data bytes.Buffer
	write := func(part any) error { return binary.Write(&data, binary.LittleEndian, part) }
	err := errors.Join(write(savedHead{stateVersion, uint32(len(tiles)), uint32(len(b.doors))}), write(tiles), write(b.doors))
	return data.Bytes(), err
}

// UnmarshalBinary restores that, and keeps the options. No data is a new Builder's.
func (b *Builder) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		b.state = state{}
		return nil
	}
	var head savedHead
	in := bytes.NewReader(data)
	err := binary.Read(in, binary.LittleEndian, &head)
	size := int64(head.Tiles)*int64(binary.Size(savedTile{})) + int64(head.Doors)*int64(binary.Size(savedDoor{}))
	if err != nil || head.Version != stateVersion || size != int64(in.Len()) {
		return fmt.Errorf("the grid builder's state of %d bytes is damaged, or not of version %d", len(data), stateVersion)
	}
	tiles, doors := make([]savedTile, head.Tiles), make([]savedDoor, head.Doors)
	if err := errors.Join(binary.Read(in, binary.LittleEndian, tiles), binary.Read(in, binary.LittleEndian, doors)); err != nil {
		return err
	}
	b.state = state{make(map[tile]uint32, len(tiles)), doors}
	for _, t := range tiles {
		b.digests[t.Tile] = t.Digest
	}
	return nil
}

// Bytes estimates the memory that the Builder holds between updates, with its masks.
func (b *Builder) Bytes() int64 {
	const perTile, perDoor = 32, 32
	bytes := perTile*len(b.digests) + perDoor*len(b.doors)
	for _, mask := range [...]*Grid{b.Keepout, b.Speed} {
		if mask != nil {
			bytes += len(mask.Cells)
		}
	}
	return int64(bytes)
}
