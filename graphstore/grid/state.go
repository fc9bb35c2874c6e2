package grid

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

const stateVersion = 1

// state is what a Builder knows beyond the graph.
type state struct {
	digests map[tile]uint32 // of the free space that the graph was built on
	doors   []savedDoor
}

// The saved state is a header, its tiles and its doors, all little-endian.
type (
	savedHeader struct {
		Version      uint8
		Tiles, Doors uint32 // how many follow
	}
	savedTile struct {
		Tile   tile
		Digest uint32
	}
	savedDoor [2]struct{ X, Y float64 } // its ends in the world, in metres
)

// doorsOn returns the remembered doors that are still open.
func (s *state) doorsOn(f *freeSpace) []door {
	maxWidth := f.unitsIn(longestEdge + 2*MaxResolution) // only a damaged state has a wider one
	var doors []door
	for _, saved := range s.doors {
		var d door
		for end, pos := range saved {
			d[end] = f.pointAt(r3.Vec{X: pos.X, Y: pos.Y})
		}
		if f.isFree(d.middle().cell()) && d.width() <= maxWidth {
			doors = append(doors, d)
		}
	}
	return doors
}

func (s *state) remember(f *freeSpace, digests map[tile]uint32, doors []door) {
	s.digests = digests
	s.doors = make([]savedDoor, len(doors))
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
	header := savedHeader{stateVersion, uint32(len(tiles)), uint32(len(b.doors))}
	var data bytes.Buffer
	for _, part := range []any{header, tiles, b.doors} {
		if err := binary.Write(&data, binary.LittleEndian, part); err != nil {
			return nil, err
		}
	}
	return data.Bytes(), nil
}

// UnmarshalBinary restores what MarshalBinary returned, and keeps the options.
// Empty data gives the state of a new Builder.
func (b *Builder) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		b.state = state{}
		return nil
	}
	var header savedHeader
	in := bytes.NewReader(data)
	err := binary.Read(in, binary.LittleEndian, &header)
	tileBytes := int64(header.Tiles) * int64(binary.Size(savedTile{}))
	doorBytes := int64(header.Doors) * int64(binary.Size(savedDoor{}))
	if err != nil || header.Version != stateVersion || tileBytes+doorBytes != int64(in.Len()) {
		return fmt.Errorf("the grid builder's state of %d bytes is damaged, or not of version %d",
			len(data), stateVersion)
	}
	tiles := make([]savedTile, header.Tiles)
	doors := make([]savedDoor, header.Doors)
	for _, part := range []any{tiles, doors} {
		if err := binary.Read(in, binary.LittleEndian, part); err != nil {
			return err
		}
	}
	b.state = state{digests: make(map[tile]uint32, len(tiles)), doors: doors}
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
