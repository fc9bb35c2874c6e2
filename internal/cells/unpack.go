package cells

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// This file reads what pack.go writes. It trusts nothing in a record: each count is checked against the bytes that
// are left before memory is allocated for it, and a content that it returns is safe to search.

const (
	// maxUnpackedBytes bounds the matrix or the content of a record once it is decompressed.
	maxUnpackedBytes = 64 << 20

	// greatestRatio is how many times its size a large part may expand to.
	greatestRatio = 64
)

// unpackedLimit returns the most bytes that a compressed part of a record may expand to. A full cell has well under
// the least limit, so only a record that is itself large can claim much memory.
func unpackedLimit(packedBytes int) uint64 {
	const leastLimit = 2 << 20
	return min(max(leastLimit, greatestRatio*uint64(packedBytes)), maxUnpackedBytes)
}

var errMalformed = errors.New("its record is malformed")

var decompressor = sync.OnceValue(func() *zstd.Decoder {
	decoder, _ := zstd.NewReader(nil, // It fails only for invalid options.
		zstd.WithDecoderConcurrency(2),
		zstd.WithDecoderMaxMemory(maxUnpackedBytes),
		zstd.WithDecodeAllCapLimit(true),
	)
	return decoder
})

// unpackBuffers hold what is needed only while one record is unpacked. Reusing them spares the collector a third of
// its work in a query.
type unpackBuffers struct {
	data  []byte
	edges []edge
}

var unpackPool = sync.Pool{New: func() any { return new(unpackBuffers) }}

// decompress returns a reader of one compressed part of a record.
func (b *unpackBuffers) decompress(part []byte) (reader, error) {
	const spareBytes = 1 << 10 // A frame of under 256 bytes does not state its size, and the decoder is quicker with room.
	var header zstd.Header
	if header.Decode(part) == nil && header.FrameContentSize > unpackedLimit(len(part)) {
		return reader{}, errMalformed
	}
	room := int(min(header.FrameContentSize, maxUnpackedBytes)) + spareBytes
	b.data = slices.Grow(b.data[:0], room)
	data, err := decompressor().DecodeAll(part, b.data[:0:room])
	if err != nil {
		return reader{}, errMalformed
	}
	return reader{data: data}, nil
}

// recordParts is a record whose matrix and content are still compressed.
type recordParts struct {
	history
	narrowest       graphstore.Clearance
	matrixSize      uint64
	matrix, content []byte
}

// splitRecord reads a record's header. If that is cut short, the content is empty and fails to unpack.
func splitRecord(record []byte) recordParts {
	r := reader{data: record}
	var p recordParts
	p.born = r.number()
	p.grade = r.number() >> gradeShift
	p.narrowest = graphstore.Clearance(r.number())
	p.matrixSize = r.number()
	p.matrix = r.bytes()
	p.content = r.data[r.at:]
	return p
}

func (p recordParts) unpackMatrix() (*matrix, error) {
	const maxSize = 1 << 15 // Its square fits an int on every architecture.
	b := unpackPool.Get().(*unpackBuffers)
	defer unpackPool.Put(b)
	r, err := b.decompress(p.matrix)
	if err != nil {
		return nil, err
	}
	storedCosts := p.matrixSize * (p.matrixSize - 1) / 2
	if p.matrixSize > maxSize || storedCosts > uint64(r.left()) {
		return nil, errMalformed
	}
	m := newMatrix(int(p.matrixSize))
	m.narrowest = p.narrowest
	for from := range m.size {
		var cost int64
		for to := range from {
			cost += r.signed()
			m.set(from, to, uint32(cost))
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return m, nil
}

func (p recordParts) unpackContent() (*content, error) {
	b := unpackPool.Get().(*unpackBuffers)
	defer unpackPool.Put(b)
	r, err := b.decompress(p.content)
	if err != nil {
		return nil, err
	}
	return b.decodeContent(&r)
}

// decodeContent reads what content.encode writes.
func (b *unpackBuffers) decodeContent(r *reader) (*content, error) {
	nodes := r.count()
	edgeCount := r.count()
	kinds := r.count()
	extras := r.count()
	hasDetails := r.flag()

	// These are the fewest bytes that each can be written in. An edge takes one.
	const nodeBytes, kindBytes, extraBytes = 7, 6, 5
	leastBytes := nodeBytes*nodes + edgeCount + kindBytes*kinds + extraBytes*extras
	if nodes == 0 || leastBytes > r.left() {
		return nil, errMalformed
	}

	c := newContent(nodes)
	c.kinds = r.kinds(kinds)
	r.nodes(c)
	b.edges = slices.Grow(b.edges[:0], edgeCount)
	edges := r.appendEdges(b.edges, c.size(), edgeCount)
	if hasDetails {
		for n := range edges {
			edges[n].clearance = graphstore.Clearance(r.number())
			edges[n].factor = graphstore.Factor(r.number()) ^ graphstore.Usual
		}
	}
	r.extras(c, extras)
	if r.err != nil {
		return nil, r.err
	}
	c.setEdges(edges)
	if !c.wellFormed() {
		return nil, errMalformed
	}
	return c, nil
}

func (r *reader) kinds(count int) []kind {
	kinds := make([]kind, count)
	for n := range kinds {
		k := &kinds[n]
		k.parent = r.id()
		k.factor = graphstore.Factor(r.number())
		k.layer = graphstore.Layer(r.number())
		k.halo = r.flag()
		k.name = r.text()
		k.label = r.text()
		if k.layer != graphstore.Places && k.layer != graphstore.Objects {
			r.fail()
		}
	}
	return kinds
}

func (r *reader) nodes(c *content) {
	var previous id
	for v := range c.ids {
		c.ids[v] = previous + id(r.number())
		if c.ids[v] <= previous {
			r.fail()
		}
		previous = c.ids[v]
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
}

func (r *reader) axis(positions []r3.Vec, axis int) {
	count := r.below(r.number(), len(positions)+1)
	shift := r.number()
	if count == 0 {
		r.fail()
		return
	}
	distinct := make([]float64, count)
	var value, gap uint64
	for n := range distinct {
		gap += uint64(r.signed())
		value += gap
		distinct[n] = math.Float64frombits(value << shift)
		if !graphstore.ValidPosition(r3.Vec{X: distinct[n]}) {
			r.fail()
		}
	}
	var rank int32
	for v := range positions {
		next := int64(rank) + r.signed()
		rank = r.below(uint64(next), len(distinct))
		*coordinate(&positions[v], axis) = distinct[rank]
	}
}

// appendEdges reads the ends of count edges among so many nodes into an empty slice.
func (r *reader) appendEdges(edges []edge, nodes int32, count int) []edge {
	for v := range nodes {
		w := v
		for gap := r.number(); gap != 0; gap = r.number() {
			if gap >= uint64(nodes-w) || len(edges) == count {
				r.fail()
				return nil
			}
			w += int32(gap)
			edges = append(edges, edge{v, w, usualDetail})
		}
	}
	return edges
}

func (r *reader) extras(c *content, count int) {
	const costLimit = int(graphstore.MaxCost) + 1
	for range count {
		a := r.below(r.number(), len(c.ids))
		b := r.below(r.number(), len(c.ids))
		var e graphstore.Edge
		e.Detour = graphstore.Cost(r.below(r.number(), costLimit))
		e.Cost = graphstore.Cost(r.below(r.number(), costLimit))
		e.Way = r.text()
		if !isExtra(e) {
			r.fail()
		}
		c.extras[[2]int32{a, b}] = e
	}
}

// wellFormed reports whether the content has a member, and every edge stays in one layer and has a member at one
// end at least.
func (c *content) wellFormed() bool {
	hasMember := false
	for v := range c.size() {
		k := c.kind(v)
		hasMember = hasMember || !k.halo
		if !k.halo && k.layer == graphstore.Places {
			continue // Most nodes are such, and a faulty edge has an end that is not.
		}
		for _, a := range c.row(v) {
			other := c.kind(a.to)
			if other.layer != k.layer || (k.halo && other.halo) {
				return false
			}
		}
	}
	return hasMember
}
