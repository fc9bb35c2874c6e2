package cells

import (
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// spool holds nodes and edges in a scratch, in the order in which they came. It is a Sink.
type spool struct {
	scratch *scratch
	parts   []source
	last    writer // the part that is being filled
}

const spoolPartBytes = 8 << 10

// edgeTag starts an edge in a spool. A node starts with its layer plus 1.
const edgeTag = 0

func (s *spool) AddNode(n graphstore.Node) error {
	s.last.put(uint64(n.Layer)+1, uint64(n.ID), uint64(n.Parent), uint64(n.Clearance), uint64(n.Factor))
	s.last.put(math.Float64bits(n.Pos.X), math.Float64bits(n.Pos.Y), math.Float64bits(n.Pos.Z))
	s.last.text(n.Name)
	s.last.text(n.Label)
	return s.flushIfFull()
}

func readSpooledNode(r *reader, tag uint64) graphstore.Node {
	n := graphstore.Node{Layer: graphstore.Layer(tag - 1)}
	n.ID = id(r.number())
	n.Parent = id(r.number())
	n.Clearance = graphstore.Clearance(r.number())
	n.Factor = graphstore.Factor(r.number())
	n.Pos.X = math.Float64frombits(r.number())
	n.Pos.Y = math.Float64frombits(r.number())
	n.Pos.Z = math.Float64frombits(r.number())
	n.Name = r.text()
	n.Label = r.text()
	return n
}

func (s *spool) AddEdge(e graphstore.Edge) error {
	s.last.put(edgeTag)
	s.last.id(e.A)
	s.last.id(e.B)
	s.last.put(uint64(e.Detour), uint64(e.Cost), uint64(e.Clearance), uint64(e.Factor))
	s.last.text(e.Way)
	return s.flushIfFull()
}

func readSpooledEdge(r *reader) graphstore.Edge {
	var e graphstore.Edge
	e.A = r.id()
	e.B = r.id()
	e.Detour = graphstore.Cost(r.number())
	e.Cost = graphstore.Cost(r.number())
	e.Clearance = graphstore.Clearance(r.number())
	e.Factor = graphstore.Factor(r.number())
	e.Way = r.text()
	return e
}

func (s *spool) flushIfFull() error {
	if len(s.last) < spoolPartBytes {
		return nil
	}
	part, err := s.scratch.put(slices.Clone(s.last))
	if err != nil {
		return err
	}
	s.parts = append(s.parts, part)
	s.last = s.last[:0]
	return nil
}

// replay gives a sink all that was added, in the same order.
func (s *spool) replay(ctx context.Context, sink Sink) error {
	readLast := func() ([]byte, error) { return s.last, nil }
	for _, read := range append(s.parts, readLast) {
		data, err := read()
		if err != nil {
			return err
		}
		if err := replayPart(data, sink); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

func replayPart(data []byte, sink Sink) error {
	r := reader{data: data}
	var err error
	for err == nil && r.left() > 0 {
		if tag := r.number(); tag == edgeTag {
			err = sink.AddEdge(readSpooledEdge(&r))
		} else {
			err = sink.AddNode(readSpooledNode(&r, tag))
		}
	}
	return err
}

// sinkFuncs makes a Sink of two functions.
type sinkFuncs struct {
	node func(graphstore.Node) error
	edge func(graphstore.Edge) error
}

func (s sinkFuncs) AddNode(n graphstore.Node) error { return s.node(n) }
func (s sinkFuncs) AddEdge(e graphstore.Edge) error { return s.edge(e) }
