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

	"github.com/cairn-robotics/cairn/graphstore"
)

// The versions of the saved state. A Builder that has read the first takes its next grid for the ground.
const (
	versionWithoutGround = 1
	versionWithGround    = 2
)

// The saved state is a header, its tiles and its doors. From the second version on, a
// savedGround follows, and the words of its bitmap in DEFLATE. If there is a baseline,
// a savedBaseline and its lists come last. All is little-endian.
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
	savedBaseline struct {
		Fingerprint                                          uint64
		Tiles, Doors, Places, Edges, AddedPlaces, AddedEdges uint32 // how many follow
	}
)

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
	err := writeParts(&data,
		savedHeader{versionWithGround, uint32(len(tiles)), uint32(len(b.doors))},
		tiles,
		b.doors,
		savedGround{b.maskDigest, b.ground.lattice, free.firstTile, uint16(free.columns), uint16(free.rows)},
	)
	if err != nil {
		return nil, err
	}
	if err := packBitmap(&data, free); err != nil {
		return nil, err
	}
	if err := b.baseline.write(&data); err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

func writeParts(out io.Writer, parts ...any) error {
	for _, part := range parts {
		if err := binary.Write(out, binary.LittleEndian, part); err != nil {
			return err
		}
	}
	return nil
}

// write writes nothing if there is no baseline.
func (b *baseline) write(out io.Writer) error {
	if b.tiles == nil {
		return nil
	}
	header := savedBaseline{
		Fingerprint: b.fingerprint,
		Tiles:       uint32(len(b.tiles)),
		Doors:       uint32(len(b.doors)),
		Places:      uint32(len(b.places)),
		Edges:       uint32(len(b.edges)),
		AddedPlaces: uint32(len(b.addedPlaces)),
		AddedEdges:  uint32(len(b.addedEdges)),
	}
	return writeParts(out, header, b.tiles, b.doors, b.places, b.edges, b.addedPlaces, b.addedEdges)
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

// listReader reads lists one after another. After its first error it reads nothing.
type listReader struct {
	in  *bytes.Reader
	err error
}

// readList allocates only if the input is long enough for so many entries.
func readList[T any](r *listReader, count uint32) []T {
	var entry T
	if r.err == nil && int64(count)*int64(binary.Size(entry)) > int64(r.in.Len()) {
		r.err = io.ErrUnexpectedEOF
	}
	if r.err != nil {
		return nil
	}
	list := make([]T, count)
	r.err = binary.Read(r.in, binary.LittleEndian, list)
	return list
}

func readState(in *bytes.Reader) (state, error) {
	var header savedHeader
	if err := binary.Read(in, binary.LittleEndian, &header); err != nil {
		return state{}, err
	}
	if header.Version != versionWithoutGround && header.Version != versionWithGround {
		return state{}, fmt.Errorf("its version %d is unknown", header.Version)
	}
	lists := &listReader{in: in}
	tiles := readList[savedTile](lists, header.Tiles)
	doors := readList[savedDoor](lists, header.Doors)
	if lists.err != nil {
		return state{}, lists.err
	}
	s := state{digests: make(map[tile]uint32, len(tiles)), doors: doors}
	for _, t := range tiles {
		s.digests[t.Tile] = t.Digest
	}
	if header.Version == versionWithGround {
		if err := s.readGround(in); err != nil {
			return state{}, err
		}
		if err := s.baseline.read(in); err != nil {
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

// read leaves no baseline if the input is at its end.
func (b *baseline) read(in *bytes.Reader) error {
	if in.Len() == 0 {
		return nil
	}
	var header savedBaseline
	if err := binary.Read(in, binary.LittleEndian, &header); err != nil {
		return err
	}
	lists := &listReader{in: in}
	b.fingerprint = header.Fingerprint
	b.tiles = readList[savedTile](lists, header.Tiles)
	b.doors = readList[savedDoor](lists, header.Doors)
	b.places = readList[savedPlace](lists, header.Places)
	b.edges = readList[savedEdge](lists, header.Edges)
	b.addedPlaces = readList[graphstore.ID](lists, header.AddedPlaces)
	b.addedEdges = readList[[2]graphstore.ID](lists, header.AddedEdges)
	return lists.err
}
