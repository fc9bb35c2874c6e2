package cells

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// sampleRecords returns the records of a small map that uses every field of the format.
func sampleRecords(t testing.TB) [][]byte {
	room := graphstore.Node{ID: 100, Layer: graphstore.Rooms}
	chair := graphstore.Node{ID: 101, Layer: graphstore.Objects, Parent: 1, Name: "mine", Label: "chair"}
	u := graphstore.Update{Nodes: []graphstore.Node{room, chair}}
	for n := id(1); n <= 16; n++ {
		pos := r3.Vec{X: float64(n % 4), Y: float64(n/4) * 0.7}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: n, Layer: graphstore.Places, Pos: pos, Parent: room.ID})
		if n > 4 {
			u.Edges = append(u.Edges, graphstore.Edge{A: n, B: n - 1}, graphstore.Edge{A: n, B: n - 4, Clearance: 400})
		}
	}
	u.Edges = append(u.Edges,
		graphstore.Edge{A: 1, B: 2, Detour: 500, Way: "way", Factor: 2000},
		graphstore.Edge{A: 2, B: 3, Cost: 70},
	)
	limits := &Limits{CellPlaces: 8, StepPlaces: 100, ScratchDir: t.TempDir()}
	m, err := New(&snapshot{}, limits).Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	var records [][]byte
	for _, cell := range m.cells {
		record, err := cell.Record()
		if err != nil {
			t.Fatal(err)
		}
		records = append(records, record)
	}
	return records
}

// FuzzRecord loads any bytes as a record, and uses the map if they are accepted.
func FuzzRecord(f *testing.F) {
	for _, record := range sampleRecords(f) {
		f.Add(record)
	}
	f.Fuzz(func(t *testing.T, record []byte) {
		loader := NewLoader(nil, func(Key) ([]byte, error) { return record, nil })
		if loader.Add(Key{}, record) != nil {
			return
		}
		m := loader.Map(&snapshot{})
		members := slices.Collect(m.cells[0].Members())
		costs, err := m.CostsAmong(t.Context(), []graphstore.ID{members[0], members[0]}, 0)
		if err != nil || costs[1][0] != 0 {
			t.Fatalf("from a node to itself: %v, %v", costs, err)
		}
		// A record may hold what a snapshot refuses, so this may fail. It must not panic or hang.
		trips := Trips{Sources: members[:1], Targets: members, MostPlaces: 1000, BareAbove: 1000}
		_, _ = m.Corridor(t.Context(), trips)
	})
}

// FuzzContent works beneath the compression, which few mutations of a record survive. Whatever is accepted must be
// safe to summarize and measure, and must read back the same once it is packed again.
func FuzzContent(f *testing.F) {
	for _, record := range sampleRecords(f) {
		r, err := new(unpackBuffers).decompress(splitRecord(record).content)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(r.data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := new(unpackBuffers).decodeContent(&reader{data: data})
		if err != nil {
			return
		}
		const mostBytesPerByte = 32
		if c.bytes() > mostBytesPerByte*int64(len(data)) {
			t.Fatalf("%d bytes became %d", len(data), c.bytes())
		}
		cell := summarize(c)
		for _, place := range cell.boundary {
			if !cell.members.has(place.id) {
				t.Fatalf("the boundary place %v is no member", place.id)
			}
		}
		measure(c, 500)
		costs := measure(c, 0)
		parts := splitRecord(pack(history{}, costs, c))
		again, err := parts.unpackContent()
		if err != nil || !again.sameGraph(c) || !slices.Equal(again.pos, c.pos) {
			t.Fatalf("the content does not read back: %v", err)
		}
		costsAgain, err := parts.unpackMatrix()
		if err != nil || !slices.Equal(costsAgain.costs, costs.costs) {
			t.Fatalf("the matrix does not read back: %v", err)
		}
	})
}

func TestUnpack_RefusesWhatNoMapHas(t *testing.T) {
	record := sampleRecords(t)[0]
	for name, spoil := range map[string]func(c *content){
		"an id twice":             func(c *content) { c.ids[1] = c.ids[0] },
		"ids out of order":        func(c *content) { c.ids[0], c.ids[1] = c.ids[1], c.ids[0] },
		"a position that is NaN":  func(c *content) { c.pos[0].X = math.NaN() },
		"a room as a member":      func(c *content) { c.kinds[0].layer = graphstore.Rooms },
		"an edge across layers":   func(c *content) { c.kind(c.boundary[0]).layer = graphstore.Objects },
		"an edge within the halo": func(c *content) { c.kind(c.boundary[0]).halo = true },
	} {
		c, err := splitRecord(record).unpackContent()
		if err != nil {
			t.Fatal(err)
		}
		spoil(c)
		if _, err := new(unpackBuffers).decodeContent(&reader{data: c.encode()}); !errors.Is(err, errMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestUnpack_AllocatesNothingForFalseSizes(t *testing.T) {
	const filler = 1 << 20
	var manyNodes writer
	manyNodes.put(filler, filler, filler, 0, 0)
	manyNodes = append(manyNodes, make([]byte, filler)...)
	// A zstd frame that claims 48 MiB, and has one empty block.
	largeFrame := []byte{0x28, 0xb5, 0x2f, 0xfd, 0xa0, 0, 0, 0, 3, 1, 0, 0}

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, contentErr := new(unpackBuffers).decodeContent(&reader{data: manyNodes})
	_, frameErr := new(unpackBuffers).decompress(largeFrame)
	runtime.ReadMemStats(&after)
	if contentErr == nil || frameErr == nil {
		t.Errorf("got %v and %v, want two errors", contentErr, frameErr)
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > filler {
		t.Errorf("%d bytes were allocated", allocated)
	}
}

func TestDecompress_ExpandsOnlyInProportion(t *testing.T) {
	zeros := make([]byte, 32<<20)
	small := compressor().EncodeAll(zeros[:1<<20], nil)
	for name, part := range map[string][]byte{
		"one frame":   compressor().EncodeAll(zeros, nil),
		"many frames": slices.Repeat(small, 32),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := new(unpackBuffers).decompress(part)
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; err == nil || allocated > 4<<20 {
			t.Errorf("%s of %d bytes took %d bytes, with the error %v", name, len(part), allocated, err)
		}
	}

	for _, size := range []int{0, 1, 255, 256, 1024, 70_000, len(zeros)} {
		r, err := new(unpackBuffers).decompress(compress(zeros[:size]))
		if err != nil || r.left() != size {
			t.Errorf("of %d bytes that were packed, %d came back: %v", size, r.left(), err)
		}
	}
}
