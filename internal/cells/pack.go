package cells

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// This file writes a cell's record, and unpack.go reads it. docs/storage.md describes the format. Changing it takes a
// new version of the store.

var compressor = sync.OnceValue(func() *zstd.Encoder {
	encoder, _ := zstd.NewWriter(nil, // It fails only for invalid options.
		zstd.WithEncoderLevel(zstd.SpeedFastest),
		zstd.WithAllLitEntropyCompression(true),
		zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(64<<10),
		zstd.WithLowerEncoderMem(true),
		zstd.WithEncoderCRC(false),
	)
	return encoder
})

// history is what a record says about a cell's past. Pruning uses it to choose among cells.
type history struct {
	born  uint64 // the revision at which the cell last gained a node
	grade uint64 // of the skeleton that it was pruned to since then, or 0
}

// gradeShift puts a grade above the bits in which release 410dd1b counted how often it had thinned a cell.
// Such a cell is no skeleton, so it has the grade 0.
const gradeShift = 4

// pack returns a record: the history, the matrix and the content. The last two are compressed apart, since a search
// needs only the matrix.
func pack(h history, m *matrix, c *content) []byte {
	costs := compress(m.encode())
	var record writer
	record.put(h.born, h.grade<<gradeShift, uint64(m.narrowest), uint64(m.size), uint64(len(costs)))
	return slices.Concat(record, costs, compress(c.encode()))
}

// compress returns one part of a record. If that would expand by more than unpacking allows, it is padded.
func compress(data []byte) []byte {
	part := compressor().EncodeAll(data, nil)
	if uint64(len(data)) <= unpackedLimit(len(part)) {
		return part
	}
	padding := zstd.Header{Skippable: true, SkippableSize: uint32(len(data) / greatestRatio)}
	part, _ = padding.AppendTo(part) // It never fails.
	return append(part, make([]byte, padding.SkippableSize)...)
}

// encode writes the costs below the diagonal, each as its difference from the one before it in the row.
func (m *matrix) encode() writer {
	var w writer
	for from := range m.size {
		var previous int64
		for _, cost := range m.row(from)[:from] {
			w.signed(int64(cost) - previous)
			previous = int64(cost)
		}
	}
	return w
}

// encode writes one attribute of all nodes after another, since like values compress best side by side.
func (c *content) encode() writer {
	var w writer
	w.put(uint64(len(c.ids)), uint64(len(c.arcs)/2), uint64(len(c.kinds)), uint64(len(c.extras)))
	w.flag(c.details != nil)
	for _, k := range c.kinds {
		w.id(k.parent)
		w.put(uint64(k.factor), uint64(k.layer))
		w.flag(k.halo)
		w.text(k.name)
		w.text(k.label)
	}
	var previous id
	for _, node := range c.ids {
		w.put(uint64(node - previous))
		previous = node
	}
	for _, k := range c.kindOf {
		w.put(uint64(k))
	}
	for _, clearance := range c.clearances {
		w.put(uint64(clearance))
	}
	for axis := range 3 {
		w.axis(c.pos, axis)
	}
	return c.appendEdges(w)
}

// appendEdges writes each node's later neighbours as differences that end with a 0, then the details of all those
// edges, and then the extras.
func (c *content) appendEdges(w writer) writer {
	var details, extras writer
	for v := range c.size() {
		previous := v
		for k, a := range c.row(v) {
			if a.to < v {
				continue
			}
			w.put(uint64(a.to - previous))
			previous = a.to
			e := c.edge(v, k)
			if c.details != nil {
				details.put(uint64(e.Clearance), uint64(e.Factor^graphstore.Usual))
			}
			if isExtra(e) {
				extras.put(uint64(v), uint64(a.to), uint64(e.Detour), uint64(e.Cost))
				extras.text(e.Way)
			}
		}
		w.put(0)
	}
	return slices.Concat(w, details, extras)
}

func coordinate(p *r3.Vec, axis int) *float64 { return [...]*float64{&p.X, &p.Y, &p.Z}[axis] }

// axis writes the distinct values of one coordinate, and then which of them each node has. Mappers put places on a
// grid, so the values are few and evenly spaced.
func (w *writer) axis(positions []r3.Vec, axis int) {
	values := make([]uint64, len(positions))
	usedBits := uint64(1 << 63)
	for v := range positions {
		values[v] = math.Float64bits(*coordinate(&positions[v], axis))
		usedBits |= values[v]
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(values)))
	shift := bits.TrailingZeros64(usedBits) // These low bits are zero in every value, and are left out.
	w.put(uint64(len(distinct)), uint64(shift))

	// A value is written as the change in the gap between values, which is 0 on a grid.
	var previous, previousGap uint64
	for _, value := range distinct {
		gap := value>>shift - previous
		w.signed(int64(gap - previousGap))
		previous = value >> shift
		previousGap = gap
	}
	previousRank := 0
	for _, value := range values {
		rank, _ := slices.BinarySearch(distinct, value)
		w.signed(int64(rank - previousRank))
		previousRank = rank
	}
}
