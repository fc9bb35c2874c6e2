package grid

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/flate"
	"gonum.org/v1/gonum/spatial/r3"
)

// The versions of the saved state. A Builder that has read the first takes its next grid for the ground.
const (
	versionWithoutGround = 1
	versionWithGround    = 2
)

// state is what a Builder knows beyond the graph.
type state struct {
	digests    map[tile]uint32 // of the tiles as they were built; a tile whose digest differs is built again
	doors      []savedDoor
	maskDigest uint64 // of the masks that gave the edges their costs
	ground     ground
}

// The saved state is a header, its tiles and its doors. From the second version on, a
// savedGround follows, and the words of its bitmap in DEFLATE. All is little-endian.
type (
	savedHeader struct {
		Version      uint8
		Tiles, Doors uint32 // how many follow
	}
	savedTile struct {
		Tile   tile
		Digest uint32
	}
	savedDoor   [2]struct{ X, Y float64 } // its ends in the world, in metres
	savedGround struct {
		MaskDigest    uint64
		Lattice       lattice
		FirstTile     tile
		Columns, Rows uint16
	}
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
		if f.free.has(d.middle().cell()) && d.width() <= maxWidth {
			doors = append(doors, d)
		}
	}
	return doors
}

func saveDoors(doors []door, f frame) []savedDoor {
	saved := make([]savedDoor, len(doors))
	for n, d := range doors {
		for end, p := range d {
			pos := f.position(p)
			saved[n][end].X, saved[n][end].Y = pos.X, pos.Y
		}
	}
	return saved
}

func compareTiles(a, b tile) int { return cmp.Or(cmp.Compare(a.Y, b.Y), cmp.Compare(a.X, b.X)) }

// MarshalBinary returns what the Builder remembers, without the obstacles that have not lasted yet.
func (b *Builder) MarshalBinary() ([]byte, error) {
	if b.digests == nil {
		return nil, nil
	}
	tiles := make([]savedTile, 0, len(b.digests))
	for t, digest := range b.digests {
		tiles = append(tiles, savedTile{t, digest})
	}
	slices.SortFunc(tiles, func(a, b savedTile) int { return compareTiles(a.Tile, b.Tile) })
	free := b.ground.free
	var data bytes.Buffer
	for _, part := range []any{
		savedHeader{versionWithGround, uint32(len(tiles)), uint32(len(b.doors))},
		tiles,
		b.doors,
		savedGround{b.maskDigest, b.ground.lattice, free.firstTile, uint16(free.columns), uint16(free.rows)},
	} {
		if err := binary.Write(&data, binary.LittleEndian, part); err != nil {
			return nil, err
		}
	}
	if err := packBitmap(&data, free); err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

// packBitmap compresses a row of tiles at a time, which takes little memory.
func packBitmap(out io.Writer, b bitmap) error {
	packer := flate.NewStatelessWriter(out)
	for y := range b.rows {
		if err := binary.Write(packer, binary.LittleEndian, b.tileRow(y)); err != nil {
			return err
		}
	}
	return packer.Close()
}

// UnmarshalBinary restores what MarshalBinary returned, and keeps the options.
// Empty data gives the state of a new Builder.
func (b *Builder) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		b.state = state{}
		return nil
	}
	s, err := readState(bytes.NewReader(data))
	if err != nil {
		return fmt.Errorf("the grid builder's state of %d bytes is damaged: %w", len(data), err)
	}
	b.state = s
	return nil
}

func readState(in *bytes.Reader) (state, error) {
	var header savedHeader
	if err := binary.Read(in, binary.LittleEndian, &header); err != nil {
		return state{}, err
	}
	if header.Version != versionWithoutGround && header.Version != versionWithGround {
		return state{}, fmt.Errorf("its version %d is unknown", header.Version)
	}
	tileBytes := int64(header.Tiles) * int64(binary.Size(savedTile{}))
	doorBytes := int64(header.Doors) * int64(binary.Size(savedDoor{}))
	if tileBytes+doorBytes > int64(in.Len()) {
		return state{}, io.ErrUnexpectedEOF
	}
	tiles := make([]savedTile, header.Tiles)
	s := state{digests: make(map[tile]uint32, len(tiles)), doors: make([]savedDoor, header.Doors)}
	for _, part := range []any{tiles, s.doors} {
		if err := binary.Read(in, binary.LittleEndian, part); err != nil {
			return state{}, err
		}
	}
	for _, t := range tiles {
		s.digests[t.Tile] = t.Digest
	}
	if header.Version == versionWithGround {
		if err := s.readGround(in); err != nil {
			return state{}, err
		}
	}
	if in.Len() > 0 {
		return state{}, errors.New("it goes on after its end")
	}
	return s, nil
}

func (s *state) readGround(in *bytes.Reader) error {
	var saved savedGround
	if err := binary.Read(in, binary.LittleEndian, &saved); err != nil {
		return err
	}
	const (
		maxBytes     = 2 * MaxCells / 8 // allows for the padding to whole tiles
		maxInflation = 1032             // no DEFLATE stream grows by more
	)
	l := layout{saved.FirstTile, int(saved.Columns), int(saved.Rows)}
	if l.bitmapBytes() > min(maxBytes, maxInflation*int64(in.Len())) {
		return fmt.Errorf("it cannot hold a ground of %d by %d tiles", l.columns, l.rows)
	}
	free := newBitmap(l)
	unpacker := flate.NewReader(in)
	for y := range free.rows {
		if err := binary.Read(unpacker, binary.LittleEndian, free.tileRow(y)); err != nil {
			return err
		}
	}
	if _, err := io.ReadFull(unpacker, make([]byte, 1)); !errors.Is(err, io.EOF) {
		return errors.New("its ground does not end where it should")
	}
	s.maskDigest = saved.MaskDigest
	s.ground = ground{lattice: saved.Lattice, free: free}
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
	return int64(bytes) + b.ground.bytes()
}
