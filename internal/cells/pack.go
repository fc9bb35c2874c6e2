package cells

import (
	"errors"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// This file is the format of a cell's record; docs/storage.md describes it.
// Changing it takes a new version of the store.

// maxUnpackedBytes bounds one part of a record once it is decompressed.
const maxUnpackedBytes = 64 << 20

var errMalformed = errors.New("its record is malformed")

var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithAllLitEntropyCompression(true), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(64<<10), zstd.WithLowerEncoderMem(true), zstd.WithEncoderCRC(false)) // the options are valid
		return e
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(2), zstd.WithDecoderMaxMemory(maxUnpackedBytes))
		return d
	})
)

// history is what a record says beside the map.
type history struct {
	born uint64 // the revision at which the cell last gained a node
	thin uint64 // how often it was thinned since then
}

// pack returns a record: the history, the matrix and the content.
func pack(h history, m *matrix, c *content) []byte {
	var record, costs writer
	for from := range m.size {
		previous := uint32(0)
		for _, cost := range m.row(from)[:from] {
			costs.signed(int64(cost) - int64(previous))
			previous = cost
		}
	}
	costs = compressor().EncodeAll(costs, nil)
	record.put(h.born, h.thin, uint64(m.narrowest), uint64(m.size), uint64(len(costs)))
	return compressor().EncodeAll(c.encode(), append(record, costs...))
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// parts is a record whose matrix and content are still compressed.
type parts struct {
	history
	narrowest      graphstore.Clearance
	borders        uint64
	costs, content []byte
}

func split(record []byte) (p parts) {
	r := reader{data: record}
	p.born, p.thin, p.narrowest, p.borders = r.number(), r.number(), graphstore.Clearance(r.number()), r.number()
	p.costs = r.bytes()
	p.content = r.data[r.at:]
	return p
}

func (p parts) unpackMatrix() (*matrix, error) {
	data, err := decompressor().DecodeAll(p.costs, nil)
	if err != nil || p.borders > 1<<15 || p.borders*p.borders > 2*uint64(len(data))+p.borders {
		return nil, errMalformed
	}
	m, r := newMatrix(int(p.borders)), reader{data: data}
	m.narrowest = p.narrowest
	for from := range m.size {
		cost := int64(0)
		for to := range from {
			cost += r.signed()
			m.row(from)[to], m.row(to)[from] = uint32(cost), uint32(cost)
		}
	}
	return m, r.err
}

func (c *content) encode() (w writer) {
	w.put(uint64(len(c.ids)), uint64(len(c.arcs)/2), uint64(len(c.kinds)), uint64(len(c.extras)), bit(c.details != nil))
	for _, k := range c.kinds {
		w.put(bits.RotateLeft64(uint64(k.parent), 8), uint64(k.factor), uint64(k.layer), bit(k.ghost))
		w.text(k.name)
		w.text(k.label)
	}
	previous := id(0)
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
	var details, extras writer
	for v := range c.size() {
		last := v
		for k, a := range c.row(v) {
			if a.to < v {
				continue
			}
			w.put(uint64(a.to - last))
			e := c.edge(v, k)
			if last = a.to; c.details != nil {
				details.put(uint64(e.Clearance), uint64(e.Factor^graphstore.Usual))
			}
			if e.IsLeg() || e.Cost != 0 {
				extras.put(uint64(v), uint64(a.to), uint64(e.Detour), uint64(e.Cost))
				extras.text(e.Way)
			}
		}
		w.put(0)
	}
	return slices.Concat(w, details, extras)
}

func (p parts) unpackContent() (*content, error) {
	data, err := decompressor().DecodeAll(p.content, nil)
	if err != nil {
		return nil, errMalformed
	}
	r := reader{data: data}
	c, edges := newContent(r.count()), make([]edge, 0, r.count())
	c.kinds = make([]kind, r.count())
	extras, detailed := r.count(), r.number() != 0
	for k := range c.kinds {
		c.kinds[k] = kind{
			parent: id(bits.RotateLeft64(r.number(), -8)), factor: graphstore.Factor(r.number()), layer: graphstore.Layer(r.number()),
			ghost: r.number() != 0, name: string(r.bytes()), label: string(r.bytes()),
		}
	}
	previous := id(0)
	for v := range c.ids {
		previous += id(r.number())
		c.ids[v] = previous
	}
	for v := range c.kindOf {
		c.kindOf[v] = r.below(r.number(), len(c.kinds))
	}
	for v := range c.clearances {
		c.clearances[v] = graphstore.Clearance(r.number())
	}
	for axis := range 3 {
		r.axis(c.pos, axis)
	}
	for v := range c.size() {
		for w, step := v, r.number(); step != 0; step = r.number() {
			w = r.below(uint64(w)+step, len(c.ids))
			edges = append(edges, edge{v, w, usualDetail})
		}
	}
	for n := 0; detailed && n < len(edges); n++ {
		edges[n].detail = detail{graphstore.Clearance(r.number()), graphstore.Factor(r.number()) ^ graphstore.Usual}
	}
	for range extras {
		ends := [2]int32{int32(r.number()), int32(r.number())}
		c.extras[ends] = graphstore.Edge{Detour: graphstore.Cost(r.number()), Cost: graphstore.Cost(r.number()), Way: string(r.bytes())}
	}
	if r.err != nil {
		return nil, r.err
	}
	c.join(edges)
	return c, nil
}

func coordinate(p *r3.Vec, axis int) *float64 { return [...]*float64{&p.X, &p.Y, &p.Z}[axis] }

// axis writes the distinct values of a coordinate, and which one each node has.
// Mappers put places on a grid, so the values are few.
func (w *writer) axis(positions []r3.Vec, axis int) {
	values, all := make([]uint64, len(positions)), uint64(1<<63)
	for v := range positions {
		values[v] = math.Float64bits(*coordinate(&positions[v], axis))
		all |= values[v]
	}
	distinct, zeros := slices.Compact(slices.Sorted(slices.Values(values))), bits.TrailingZeros64(all)
	w.put(uint64(len(distinct)), uint64(zeros))
	var previous, step uint64
	for _, value := range distinct {
		w.signed(int64(value>>zeros - previous - step))
		previous, step = value>>zeros, value>>zeros-previous
	}
	last := 0
	for _, value := range values {
		rank, _ := slices.BinarySearch(distinct, value)
		w.signed(int64(rank - last))
		last = rank
	}
}

func (r *reader) axis(positions []r3.Vec, axis int) {
	distinct, zeros := make([]float64, max(1, r.count())), r.number()
	var value, step uint64
	for n := range distinct {
		step += uint64(r.signed())
		value += step
		distinct[n] = math.Float64frombits(value << zeros)
	}
	rank := int32(0)
	for v := range positions {
		rank = r.below(uint64(int64(rank)+r.signed()), len(distinct))
		*coordinate(&positions[v], axis) = distinct[rank]
	}
}
