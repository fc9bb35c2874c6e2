package cells

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ImportBytes is the memory that an Importer holds for each node.
const ImportBytes = 14

// Importer makes a map of any size from nodes and edges in any order, as a graphstore.Builder does. It sorts them on
// disk into tiles, which are areas small enough for one step of an edit, and adds one tile after another. That takes
// time in proportion to their number.
type Importer struct {
	MaxNodes int                           // the most that memory allows
	Progress func(stage string, nodes int) // is called often

	m       *Map
	input   spool
	skipped map[id]uint64 // a set of ids, 64 to an entry
	nodes   int
	places  int
	bytes   int64 // that the map would take as a snapshot
	dropped int
	added   int // nodes and edges
}

// TooManyError is returned for more nodes than Importer.MaxNodes.
type TooManyError struct{ Nodes int }

func (e *TooManyError) Error() string {
	return fmt.Sprintf("%d nodes are too many for the memory", e.Nodes)
}

// NewImporter returns an Importer of a map under m's limits.
func (m *Map) NewImporter() *Importer {
	return &Importer{
		MaxNodes: graphstore.MaxNodes,
		Progress: func(string, int) {},
		m:        m,
		input:    spool{scratch: &scratch{dir: m.ScratchDir}},
		skipped:  map[id]uint64{},
	}
}

// AddNode is Builder.AddNode.
func (im *Importer) AddNode(n graphstore.Node) error {
	im.nodes++
	if im.nodes > graphstore.MaxNodes {
		return fmt.Errorf("%w: %d nodes are over the limit of %d", graphstore.ErrInvalid, im.nodes, graphstore.MaxNodes)
	}
	im.bytes += int64(wholeNodeBytes + len(n.Name) + len(n.Label))
	if n.Layer == graphstore.Places {
		im.places++
	}
	im.countAdded()

	// The parent may be in a later tile or missing, so it travels as an edge.
	parent := n.Parent
	n.Parent = 0
	if err := im.input.AddNode(n); err != nil {
		return err
	}
	if parent == 0 {
		return nil
	}
	return im.input.AddEdge(graphstore.Edge{A: n.ID, B: parent})
}

// AddEdge is Builder.AddEdge.
func (im *Importer) AddEdge(e graphstore.Edge) error {
	im.bytes += int64(wholeEdgeBytes/2 + len(e.Way))
	if e.A == e.B {
		return nil
	}
	im.countAdded()
	return im.input.AddEdge(e)
}

func (im *Importer) countAdded() {
	const reportEvery = 4096
	im.added++
	if im.added%reportEvery == 0 {
		im.Progress("reading", im.nodes)
	}
}

// SkipNode is Builder.SkipNode. It remembers only as many nodes as memory allows. Edges to the others count as dropped.
func (im *Importer) SkipNode(node id) error {
	if len(im.skipped) < im.MaxNodes/16 {
		im.skipped[node/64] |= 1 << (node % 64)
	}
	return nil
}

func (im *Importer) wasSkipped(node id) bool { return im.skipped[node/64]&(1<<(node%64)) != 0 }

// Dropped returns, after Build, the number of edges to nodes that never came.
func (im *Importer) Dropped() int { return im.dropped }

// Close frees the disk.
func (im *Importer) Close() { im.input.scratch.close() }

// Build returns the map.
func (im *Importer) Build(ctx context.Context, revision uint64, pace float64) (*Map, error) {
	if im.nodes > im.MaxNodes {
		return nil, &TooManyError{im.nodes}
	}
	tiles, err := im.sortIntoTiles(ctx)
	if err != nil {
		return nil, err
	}
	topTiles := 1 // The first tile holds the upper nodes.
	if im.places <= im.m.WholePlaces && im.bytes <= im.m.Limits.WholeBytes {
		topTiles = len(tiles)
	}
	top, err := snapshotOf(ctx, tiles[:topTiles], revision, pace)
	if err != nil {
		return nil, err
	}
	m := im.m.Replace(top)
	for n := topTiles; n < len(tiles); n++ {
		m, err = m.addTile(ctx, &tiles[n])
		if err != nil {
			return nil, err
		}
		im.Progress("packing", m.places+m.objects)
	}
	return m.Balanced()
}

func snapshotOf(ctx context.Context, tiles []spool, revision uint64, pace float64) (*snapshot, error) {
	b := graphstore.NewBuilder()
	for n := range tiles {
		if err := tiles[n].replay(ctx, b); err != nil {
			return nil, err
		}
	}
	b.SetRevision(revision)
	if err := b.SetPace(pace); err != nil {
		return nil, err
	}
	return b.Build()
}

// addTile returns the map with the nodes and edges of a tile, and empties the tile.
func (m *Map) addTile(ctx context.Context, tile *spool) (*Map, error) {
	var u graphstore.Update
	err := tile.replay(ctx, sinkFuncs{
		node: func(n graphstore.Node) error {
			u.Nodes = append(u.Nodes, n)
			return nil
		},
		edge: func(e graphstore.Edge) error {
			u.Edges = append(u.Edges, e)
			return nil
		},
	})
	if err != nil {
		return nil, err
	}
	*tile = spool{}
	u.Edges = m.orderParentEdges(u.Edges)
	return m.applyInSteps(u)
}

// orderParentEdges makes an update choose among several parents as a Builder does. A Builder keeps the one in the
// lowest layer with the least id, and an update keeps the last, so that one must come last.
func (m *Map) orderParentEdges(edges []graphstore.Edge) []graphstore.Edge {
	// upperEnd returns the higher end of an edge, with the layer 0 if neither end is an upper node.
	upperEnd := func(e graphstore.Edge) (graphstore.Layer, id) {
		layerA := m.top.Layer(m.top.Find(e.A))
		layerB := m.top.Layer(m.top.Find(e.B))
		if layerA > layerB {
			return layerA, e.A
		}
		return layerB, e.B
	}
	var upward, others []graphstore.Edge
	for _, e := range edges {
		if layer, _ := upperEnd(e); layer == 0 {
			others = append(others, e)
		} else {
			upward = append(upward, e)
		}
	}
	slices.SortStableFunc(upward, func(x, y graphstore.Edge) int {
		xLayer, xParent := upperEnd(x)
		yLayer, yParent := upperEnd(y)
		return cmp.Or(cmp.Compare(yLayer, xLayer), cmp.Compare(yParent, xParent))
	})
	return append(upward, others...)
}
