package pruned

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/greedy"
)

// maxRounds limits the parts in which a file is read, each of which reads it through.
const maxRounds = 200

// LoadOptions say how much of a file to keep.
type LoadOptions struct {
	// Memory bounds all that Load holds, the map included, beside the ledger.
	Memory int64

	// MapBytes is the largest map that is loaded whole. It should leave room in Memory to prune it.
	MapBytes int64

	// Prune is for a larger one. Its Bytes is lowered to what Memory allows.
	Prune greedy.PruneOptions
}

// Loaded is what Load returns.
type Loaded struct {
	Map     *graphstore.Snapshot
	Info    sparkdsg.Info       // with DroppedEdges, if the map is whole
	Pruning *greedy.PruneReport // the sum of all prunings, with the greatest stretch; nil if the map is whole
}

// Load reads a file into an empty ledger. Each call of read must stream the
// whole file into the sink, as sparkdsg.Read does.
//
// A map above MapBytes is read in parts, outwards from its first node, and
// pruned whenever it fills its share. If that cannot be done, the error is a
// *TooLargeError whose Needed is the size of the whole map.
func (l *Ledger) Load(ctx context.Context, read func(sparkdsg.Sink) (sparkdsg.Info, error), o LoadOptions) (Loaded, error) {
	whole := &wholeSink{ctx: ctx, builder: graphstore.NewBuilder(), limit: o.Memory - o.Memory/8}
	info, err := read(whole)
	if err != nil {
		return Loaded{}, err
	}
	loaded := Loaded{Info: info}
	if loaded.Map, err = whole.build(&loaded.Info, o.MapBytes); err != nil {
		return Loaded{}, err
	}
	if loaded.Map == nil {
		p := &partLoader{ledger: l, LoadOptions: o, read: read, whole: whole, s: &graphstore.Snapshot{}}
		if err := p.load(ctx, info.Pace); err != nil {
			l.Reset()
			return Loaded{}, err
		}
		loaded.Map, loaded.Pruning = p.s, &p.report
	}
	l.Adopt(loaded.Map)
	return loaded, nil
}

// wholeSink builds a map for as long as it fits, and measures it in any case.
type wholeSink struct {
	ctx     context.Context
	builder *graphstore.Builder
	limit   int64

	nodes, edges, textBytes int64
	first                   r3.Vec
	edgesFirst              bool
}

// mapBytes estimates Snapshot.Bytes, taking most nodes to have an edge to a parent.
func (w *wholeSink) mapBytes() int64 {
	const nodeBytes, edgeBytes = 100, 38
	return nodeBytes*w.nodes + edgeBytes*max(0, w.edges-w.nodes*3/4) + w.textBytes
}

func (w *wholeSink) feed(add func(*graphstore.Builder) error) error {
	if w.builder != nil && w.builder.Bytes() > w.limit || w.mapBytes() > w.limit {
		w.builder = nil
	}
	if w.builder == nil {
		return w.ctx.Err()
	}
	return cmp.Or(add(w.builder), w.ctx.Err())
}

func (w *wholeSink) AddNode(n graphstore.Node) error {
	if w.nodes == 0 {
		w.first, w.edgesFirst = n.Pos, w.edges > 0
	}
	w.nodes, w.textBytes = w.nodes+1, w.textBytes+int64(len(n.Name))
	return w.feed(func(b *graphstore.Builder) error { return b.AddNode(n) })
}

func (w *wholeSink) AddEdge(e graphstore.Edge) error {
	w.edges, w.textBytes = w.edges+1, w.textBytes+int64(len(e.Way))
	return w.feed(func(b *graphstore.Builder) error { return b.AddEdge(e) })
}

func (w *wholeSink) SkipNode(id graphstore.ID) error {
	return w.feed(func(b *graphstore.Builder) error { return b.SkipNode(id) })
}

// build returns the map, or nil if it takes more than limit bytes.
func (w *wholeSink) build(info *sparkdsg.Info, limit int64) (*graphstore.Snapshot, error) {
	b := w.builder
	if w.builder = nil; b == nil {
		return nil, nil
	}
	if err := b.SetPace(info.Pace); err != nil {
		return nil, err
	}
	s, err := b.Build()
	if err != nil || s.Bytes() > limit {
		return nil, err
	}
	info.DroppedEdges = b.Dropped()
	return s, nil
}

// partLoader reads a file part by part.
type partLoader struct {
	LoadOptions
	ledger *Ledger
	read   func(sparkdsg.Sink) (sparkdsg.Info, error)
	whole  *wholeSink
	s      *graphstore.Snapshot
	from   uint64 // the least rank that is still to be read
	report greedy.PruneReport
}

func (p *partLoader) load(ctx context.Context, pace float64) error {
	tooLarge := &TooLargeError{Allowed: p.MapBytes, Needed: max(p.whole.mapBytes(), p.MapBytes+1)}
	// The map may grow to where the rest of Memory still suffices to prune it to half.
	share := min(p.MapBytes, p.Memory*2/5)
	p.Prune.Bytes = min(cmp.Or(p.Prune.Bytes, share/2), share/2)
	p.report.Stretch = 1
	for range maxRounds {
		quota := min((p.Memory-p.s.Bytes())/intakeBytes, (share-p.s.Bytes())/mapBytes)
		if quota <= 0 || p.whole.nodes/quota > maxRounds {
			break
		}
		rim, done, err := p.readPart(ctx, int(quota), pace)
		if err == nil && (!done || p.s.Bytes() > p.MapBytes) {
			err = p.prune(ctx, rim)
		}
		var pins *greedy.PinsError
		var part *TooLargeError
		switch {
		case errors.As(err, &pins) && len(rim) > 0, errors.As(err, &part):
			return tooLarge
		case err != nil || done:
			p.report.Places, p.report.Edges = p.s.Count(graphstore.Places), p.s.EdgeCount(graphstore.Places)
			return err
		}
	}
	return tooLarge
}

// readPart adds the nearest quota nodes that are still to be read.
func (p *partLoader) readPart(ctx context.Context, quota int, pace float64) (rim []graphstore.ID, done bool, err error) {
	part := &partSink{partLoader: p, ctx: ctx, intake: intake{quota: quota}, takesNodes: true, takesEdges: !p.whole.edgesFirst}
	if _, err := p.read(part); err != nil {
		return nil, false, err
	}
	if part.admit(); !part.takesEdges {
		part.takesNodes, part.takesEdges = false, true
		if _, err := p.read(part); err != nil {
			return nil, false, err
		}
	}
	part.update.Pace = pace
	if p.s, err = p.ledger.Apply(p.s, part.update); err != nil {
		return nil, false, err
	}
	if len(part.update.Nodes) > 0 {
		p.from = rankOf(part.update.Nodes[0], p.whole.first) + 1
	}
	return part.Rim(), part.deferred == 0, nil
}

// prune makes room for the next part if there is little.
func (p *partLoader) prune(ctx context.Context, rim []graphstore.ID) error {
	if p.s.Bytes() <= p.Prune.Bytes+p.Prune.Bytes/2 {
		return nil
	}
	o, free := p.Prune, p.Memory-p.s.Bytes()
	o.Keep, o.Places = slices.Concat(o.Keep, rim), 0
	if o = Within(p.s, o, free); greedy.PruneFootprint(p.s, o) > free {
		return &TooLargeError{}
	}
	next, report, err := p.ledger.Prune(ctx, p.s, o)
	if err != nil {
		return err
	}
	p.s, p.report.Stretch = next, max(p.report.Stretch, report.Stretch)
	p.report.RoomsRemoved += report.RoomsRemoved
	p.report.ObjectsRemoved += report.ObjectsRemoved
	p.report.IslandsRemoved += report.IslandsRemoved
	return nil
}

// partSink gathers the update that adds one part.
type partSink struct {
	intake
	*partLoader
	ctx                    context.Context
	takesNodes, takesEdges bool
	update                 graphstore.Update
	wayBytes               int64
}

func (p *partSink) AddNode(n graphstore.Node) error {
	if rank := rankOf(n, p.whole.first); p.takesNodes && p.admitted == nil && rank >= p.from {
		p.offer(n, rank)
	}
	return p.ctx.Err()
}

func (p *partSink) admit() {
	if p.admitted != nil {
		return
	}
	p.update.Nodes = p.close()
	p.update.Edges = make([]graphstore.Edge, 0, 4*len(p.update.Nodes))
	for _, n := range p.update.Nodes {
		if n.Layer == graphstore.Places {
			p.report.PlacesBefore++
		}
	}
}

func (p *partSink) AddEdge(e graphstore.Edge) error {
	if !p.takesEdges || e.A == e.B {
		return p.ctx.Err()
	}
	p.admit()
	a, b := p.layerOf(p.s, e.A), p.layerOf(p.s, e.B)
	near, far := e.A, e.B
	if a == 0 {
		a, b, near, far = b, a, far, near
	}
	switch {
	case a == 0:
	case b == 0 && !p.ledger.knows(far):
		if a == graphstore.Places {
			p.noteRim(near, far)
		}
	case p.admitted[near] != 0 || p.admitted[far] != 0:
		return p.hold(e, a == graphstore.Places && b == a)
	}
	return p.ctx.Err()
}

func (p *partSink) hold(e graphstore.Edge, betweenPlaces bool) error {
	const nodeBytes, edgeBytes = 80 + mapBytes, 40 + 38
	if betweenPlaces {
		p.report.EdgesBefore++
	}
	p.update.Edges, p.wayBytes = append(p.update.Edges, e), p.wayBytes+int64(len(e.Way))
	if p.s.Bytes()+p.bytes()+nodeBytes*int64(len(p.admitted))+edgeBytes*int64(cap(p.update.Edges))+p.wayBytes > p.Memory {
		return &TooLargeError{}
	}
	return nil
}

func (p *partSink) SkipNode(graphstore.ID) error { return p.ctx.Err() }
