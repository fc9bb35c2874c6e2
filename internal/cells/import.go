package cells

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ImportBytes is the memory that an Importer holds for each node.
const ImportBytes = 14

// Importer makes a map of any size from nodes and edges in any order, as a
// graphstore.Builder does. It sorts them by position on disk, and adds them a
// tile at a time, in time proportional to their number.
type Importer struct {
	MaxNodes int                           // that memory allows
	Progress func(stage string, nodes int) // is called often

	m        *Map
	all      spool
	skipped  map[id]uint64 // a bit for each id
	nodes    int
	places   int
	bytes    int64 // as a snapshot
	dropped  int
	calls    int
	tileKeys []uint32 // the least of each tile's
}

// TooManyError is returned for more nodes than Importer.MaxNodes.
type TooManyError struct{ Nodes int }

func (e *TooManyError) Error() string {
	return fmt.Sprintf("%d nodes are too many for the memory", e.Nodes)
}

// NewImporter returns an Importer of a map under m's limits.
func (m *Map) NewImporter() *Importer {
	return &Importer{m: m, MaxNodes: graphstore.MaxNodes, Progress: func(string, int) {}, all: spool{scratch: &scratch{dir: m.ScratchDir}}, skipped: map[id]uint64{}}
}

// AddNode is Builder.AddNode.
func (im *Importer) AddNode(n graphstore.Node) error {
	if im.nodes++; im.nodes > graphstore.MaxNodes {
		return fmt.Errorf("%w: %d nodes are over the limit of %d", graphstore.ErrInvalid, im.nodes, graphstore.MaxNodes)
	}
	if im.bytes += int64(wholeNodeBytes + len(n.Name) + len(n.Label)); n.Layer == graphstore.Places {
		im.places++
	}
	im.tell()
	parent := n.Parent
	n.Parent = 0
	if err := im.all.AddNode(n); err != nil || parent == 0 {
		return err
	}
	return im.all.AddEdge(graphstore.Edge{A: n.ID, B: parent})
}

// AddEdge is Builder.AddEdge.
func (im *Importer) AddEdge(e graphstore.Edge) error {
	if im.bytes += int64(wholeEdgeBytes/2 + len(e.Way)); e.A == e.B {
		return nil
	}
	im.tell()
	return im.all.AddEdge(e)
}

func (im *Importer) tell() {
	const every = 4096
	if im.calls++; im.calls%every == 0 {
		im.Progress("reading", im.nodes)
	}
}

// SkipNode is Builder.SkipNode.
func (im *Importer) SkipNode(node id) error {
	if len(im.skipped) < im.MaxNodes/16 { // beyond that, their edges merely count as dropped
		im.skipped[node/64] |= 1 << (node % 64)
	}
	return nil
}

// Dropped returns, after Build, the number of edges to nodes that never came.
func (im *Importer) Dropped() int { return im.dropped }

// Close frees the disk.
func (im *Importer) Close() { im.all.scratch.close() }

// Build returns the map.
func (im *Importer) Build(ctx context.Context, revision uint64, pace float64) (*Map, error) {
	if im.nodes > im.MaxNodes {
		return nil, &TooManyError{im.nodes}
	}
	tiles, err := im.sortIntoTiles(ctx)
	if err != nil {
		return nil, err
	}
	whole := im.places <= im.m.WholePlaces && im.bytes <= im.m.Limits.WholeBytes
	b := graphstore.NewBuilder()
	for n := 0; n < len(tiles) && (whole || n == 0); n++ {
		if err := tiles[n].replay(ctx, b); err != nil {
			return nil, err
		}
	}
	b.SetRevision(revision)
	if err := b.SetPace(pace); err != nil {
		return nil, err
	}
	top, err := b.Build()
	if err != nil {
		return nil, err
	}
	m := im.m.Replace(top)
	for n := 1; n < len(tiles) && !whole; n++ {
		if m, err = m.addTile(ctx, &tiles[n]); err != nil {
			return nil, err
		}
		im.Progress("packing", m.places+m.objects)
	}
	return m.Balanced()
}

// entry is a node's id and its place on a curve that fills the plane, in 12 bytes.
type entry struct{ high, low, key uint32 }

func (e entry) id() id { return id(e.high)<<32 | id(e.low) }

// curveKey is Morton's order of 4 m squares, which repeats every 262 km. The nodes above the places have 0.
func curveKey(n graphstore.Node) (key uint32) {
	if n.Layer > graphstore.Places {
		return 0
	}
	x, y := uint32(int64(math.Floor(n.Pos.X/4))+1<<15), uint32(int64(math.Floor(n.Pos.Y/4))+1<<15)
	for b := range 16 {
		key |= (x>>b&1)<<(2*b) | (y>>b&1)<<(2*b+1)
	}
	return max(1, key)
}

// sortIntoTiles puts each edge into the later tile of its ends. The first tile is what is above the places.
func (im *Importer) sortIntoTiles(ctx context.Context) ([]spool, error) {
	const sampleEvery = 16
	entries, sample := make([]entry, 0, im.nodes), []uint32(nil)
	err := im.all.replay(ctx, sinkFuncs{func(n graphstore.Node) error {
		if entries = append(entries, entry{uint32(n.ID >> 32), uint32(n.ID), curveKey(n)}); len(entries)%sampleEvery == 0 {
			sample = append(sample, max(1, curveKey(n)))
		}
		return nil
	}, func(graphstore.Edge) error { return nil }})
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.id(), b.id()) })
	for n := 1; n < len(entries) && err == nil; n++ {
		if entries[n].id() == entries[n-1].id() {
			err = fmt.Errorf("%w: node %v is listed twice", graphstore.ErrInvalid, entries[n].id())
		}
	}
	if err != nil {
		return nil, err
	}
	slices.Sort(sample)
	im.tileKeys = []uint32{0, 1}
	for part := range slices.Chunk(sample, max(1, im.m.StepPlaces/2/sampleEvery)) {
		im.tileKeys = append(im.tileKeys, part[0])
	}
	im.tileKeys = slices.Compact(im.tileKeys)
	tiles := slices.Repeat([]spool{{scratch: im.all.scratch}}, len(im.tileKeys))
	tileOf := func(key uint32) *spool {
		return &tiles[sort.Search(len(tiles), func(n int) bool { return im.tileKeys[n] > key })-1]
	}
	find := func(node id) (key uint32, found bool) {
		n, found := sort.Find(len(entries), func(n int) int { return cmp.Compare(node, entries[n].id()) })
		if !found {
			return 0, false
		}
		return entries[n].key, true
	}
	missing := func(node id, found bool) bool { return !found && im.skipped[node/64]>>(node%64)&1 == 0 }
	return tiles, im.all.replay(ctx, sinkFuncs{func(n graphstore.Node) error { return tileOf(curveKey(n)).AddNode(n) }, func(e graphstore.Edge) error {
		a, hasA := find(e.A)
		b, hasB := find(e.B)
		if hasA && hasB {
			return tileOf(max(a, b)).AddEdge(e)
		} else if missing(e.A, hasA) || missing(e.B, hasB) {
			im.dropped++
		}
		return nil
	}})
}

func (m *Map) addTile(ctx context.Context, tile *spool) (*Map, error) {
	var u graphstore.Update
	err := tile.replay(ctx, sinkFuncs{
		func(n graphstore.Node) error { u.Nodes = append(u.Nodes, n); return nil },
		func(e graphstore.Edge) error { u.Edges = append(u.Edges, e); return nil },
	})
	if *tile = (spool{}); err != nil {
		return nil, err
	}
	// Of several parents the last counts here, and the lowest with the least id in a Builder.
	rank := func(e graphstore.Edge) (layer graphstore.Layer, parent id) {
		a, b := m.top.Layer(m.top.Find(e.A)), m.top.Layer(m.top.Find(e.B))
		if a > b {
			return a, e.A
		}
		return b, e.B * id(min(b, 1))
	}
	var within, upward []graphstore.Edge
	for _, e := range u.Edges {
		if layer, _ := rank(e); layer == 0 {
			within = append(within, e)
		} else {
			upward = append(upward, e)
		}
	}
	slices.SortStableFunc(upward, func(x, y graphstore.Edge) int {
		xLayer, xParent := rank(x)
		yLayer, yParent := rank(y)
		return cmp.Or(cmp.Compare(yLayer, xLayer), cmp.Compare(yParent, xParent))
	})
	u.Edges = append(upward, within...)
	return m.inSteps(u)
}
