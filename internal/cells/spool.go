package cells

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// spool holds nodes and edges in a scratch, in the order in which they came.
type spool struct {
	scratch *scratch
	parts   []source
	last    writer
}

const spoolPartBytes = 8 << 10

func (s *spool) AddNode(n graphstore.Node) error {
	s.last.put(uint64(n.Layer)+1, uint64(n.ID), uint64(n.Parent), uint64(n.Clearance), uint64(n.Factor),
		math.Float64bits(n.Pos.X), math.Float64bits(n.Pos.Y), math.Float64bits(n.Pos.Z))
	s.last.text(n.Name)
	s.last.text(n.Label)
	return s.flush()
}

func (s *spool) AddEdge(e graphstore.Edge) error {
	s.last.put(0, bits.RotateLeft64(uint64(e.A), 8), bits.RotateLeft64(uint64(e.B), 8), uint64(e.Detour), uint64(e.Cost), uint64(e.Clearance), uint64(e.Factor))
	s.last.text(e.Way)
	return s.flush()
}

func (s *spool) flush() error {
	if len(s.last) < spoolPartBytes {
		return nil
	}
	part, err := s.scratch.put(slices.Clone(s.last))
	s.parts, s.last = append(s.parts, part), s.last[:0]
	return err
}

func (s *spool) replay(ctx context.Context, sink Sink) error {
	for _, part := range append(s.parts, func() ([]byte, error) { return s.last, nil }) {
		data, err := part()
		for r := (reader{data: data}); err == nil && r.left() > 0; {
			if layer := r.number(); layer > 0 {
				err = sink.AddNode(graphstore.Node{
					Layer: graphstore.Layer(layer - 1), ID: id(r.number()), Parent: id(r.number()),
					Clearance: graphstore.Clearance(r.number()), Factor: graphstore.Factor(r.number()),
					Pos:  r3.Vec{X: math.Float64frombits(r.number()), Y: math.Float64frombits(r.number()), Z: math.Float64frombits(r.number())},
					Name: string(r.bytes()), Label: string(r.bytes()),
				})
				continue
			}
			err = sink.AddEdge(graphstore.Edge{
				A: id(bits.RotateLeft64(r.number(), -8)), B: id(bits.RotateLeft64(r.number(), -8)),
				Detour: graphstore.Cost(r.number()), Cost: graphstore.Cost(r.number()),
				Clearance: graphstore.Clearance(r.number()), Factor: graphstore.Factor(r.number()), Way: string(r.bytes()),
			})
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// sinkFuncs makes a Sink of two functions.
type sinkFuncs struct {
	node func(graphstore.Node) error
	edge func(graphstore.Edge) error
}

func (s sinkFuncs) AddNode(n graphstore.Node) error { return s.node(n) }
func (s sinkFuncs) AddEdge(e graphstore.Edge) error { return s.edge(e) }
