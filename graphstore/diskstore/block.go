package diskstore

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

const (
	// Mappers number places as they meet them, so neighbours share a block, and
	// about four blocks fill a page.
	blockBits = 4
	blockSize = 1 << blockBits

	usual = uint16(graphstore.Usual)

	// statedCostBit marks a leg whose Detour field holds a stated cost.
	statedCostBit = 1 << 31
)

// blockID is the depth of a layer below the highest, then the high bits of an
// id. In this order parents come before their children and the far end of an
// edge before the edge, so that a Builder has nothing to hold back.
type blockID uint64

const depthShift = 64 - blockBits

func blockOf(s *graphstore.Snapshot, i graphstore.Index) blockID {
	return blockID(graphstore.MaxLayer-s.Layer(i))<<depthShift | blockID(s.ID(i)>>blockBits)
}

func (b blockID) layer() graphstore.Layer {
	return graphstore.MaxLayer - graphstore.Layer(b>>depthShift)
}

func (b blockID) id(low uint8) graphstore.ID { return graphstore.ID(b)<<blockBits | graphstore.ID(low) }

// members yields the nodes of s that belong in the block.
func (b blockID) members(s *graphstore.Snapshot) iter.Seq[graphstore.Index] {
	return func(yield func(graphstore.Index) bool) {
		for low := range uint8(blockSize) {
			if i := s.Find(b.id(low)); s.Layer(i) == b.layer() && !yield(i) {
				return
			}
		}
	}
}

// allBlocks yields the blocks of a map in order, holding four bytes for each.
func allBlocks(s *graphstore.Snapshot) iter.Seq[blockID] {
	return func(yield func(blockID) bool) {
		var firsts []graphstore.Index
		for i := range s.All() {
			for first := range blockOf(s, i).members(s) {
				if first == i {
					firsts = append(firsts, i)
				}
				break
			}
		}
		slices.SortFunc(firsts, func(a, b graphstore.Index) int { return cmp.Compare(blockOf(s, a), blockOf(s, b)) })
		for _, i := range firsts {
			if !yield(blockOf(s, i)) {
				return
			}
		}
	}
}

// blockCodec turns blocks into records and back, reusing its memory.
type blockCodec struct {
	block   block
	payload []byte
}

// encode returns the record of a block, which has no value if s has no node in it.
func (c *blockCodec) encode(s *graphstore.Snapshot, b blockID) record {
	nodes := slices.Grow(c.block.Nodes[:0], blockSize)
	for i := range b.members(s) {
		nodes = nodes[:len(nodes)+1]
		nodes[len(nodes)-1].set(s, i)
	}
	c.block.Nodes = nodes
	key := binary.BigEndian.AppendUint64(nil, uint64(b))
	if len(nodes) == 0 {
		return record{bucket: mapBucket, key: key}
	}
	c.payload, _ = c.block.MarshalMsg(c.payload[:0]) // numbers and strings cannot fail
	return seal(mapBucket, key, c.payload)
}

func (n *node) set(s *graphstore.Snapshot, i graphstore.Index) {
	from := s.At(i)
	*n = node{
		LowID: uint8(from.ID % blockSize), X: from.Pos.X, Y: from.Pos.Y, Z: from.Pos.Z,
		Parent: bits.RotateLeft64(uint64(from.Parent), 8), Name: from.Name, Label: from.Label,
		Clearance: uint16(from.Clearance), Factor: uint16(from.Factor) ^ usual,
		Edges: n.Edges[:0], Legs: n.Legs[:0],
	}
	for k := range s.Arcs(i) {
		e := s.ArcEdge(i, k)
		if e.B > e.A {
			break
		}
		plain := edge{Below: uint64(e.A - e.B), Clearance: uint16(e.Clearance), Factor: uint16(e.Factor) ^ usual}
		switch {
		case e.Cost != 0:
			n.Legs = append(n.Legs, leg{plain, uint32(e.Cost) | statedCostBit, nil})
		case e.IsLeg():
			n.Legs = append(n.Legs, leg{plain, uint32(e.Detour), []byte(e.Way)})
		default:
			n.Edges = append(n.Edges, plain)
		}
	}
}

// decode adds the nodes and edges of a block to a map.
func (c *blockCodec) decode(key, payload []byte, to cells.Sink) error {
	if len(key) != 8 {
		return damaged("the key %.20x is not a block's", key)
	}
	_, err := c.block.UnmarshalMsg(payload)
	for k := 0; err == nil && k < len(c.block.Nodes); k++ {
		err = c.block.Nodes[k].addTo(to, blockID(binary.BigEndian.Uint64(key)))
	}
	if err != nil {
		return damaged("the block %x: %v", key, err)
	}
	return nil
}

func (n *node) addTo(to cells.Sink, b blockID) error {
	id := b.id(n.LowID)
	err := to.AddNode(graphstore.Node{
		ID: id, Layer: b.layer(), Pos: r3.Vec{X: n.X, Y: n.Y, Z: n.Z},
		Parent: graphstore.ID(bits.RotateLeft64(n.Parent, -8)), Name: n.Name, Label: n.Label,
		Clearance: graphstore.Clearance(n.Clearance), Factor: graphstore.Factor(n.Factor ^ usual),
	})
	if err != nil {
		return err
	}
	for _, plain := range n.Edges {
		if err := to.AddEdge(plain.from(id)); err != nil {
			return err
		}
	}
	for _, l := range n.Legs {
		if err := to.AddEdge(l.from(id)); err != nil {
			return err
		}
	}
	return nil
}

func (l leg) from(id graphstore.ID) graphstore.Edge {
	e := l.Edge.from(id)
	e.Way = string(l.Way)
	if l.Detour&statedCostBit != 0 {
		e.Cost = graphstore.Cost(l.Detour &^ statedCostBit)
	} else {
		e.Detour = graphstore.Cost(l.Detour)
	}
	return e
}

func (e edge) from(id graphstore.ID) graphstore.Edge {
	return graphstore.Edge{
		A: id, B: id - graphstore.ID(e.Below),
		Clearance: graphstore.Clearance(e.Clearance), Factor: graphstore.Factor(e.Factor ^ usual),
	}
}
