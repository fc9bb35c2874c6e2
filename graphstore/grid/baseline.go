package grid

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A revision keeps every place that still fits, so its result depends on the graph that it starts from. If each one
// started from the last, every crate and shut door would leave its mark, and routes would drift. So revisions for
// small changes all start from one graph, the baseline. When the ground is as it was, so is the graph.

// maxBaselineTiles limits how far the ground may depart from its baseline, since each revision redoes all those tiles.
const maxBaselineTiles = 128

// origin is what a revision starts from: a graph, with the digests and doors that it was built for.
type origin struct {
	graph   *graphstore.Snapshot
	digests map[tile]uint32
	doors   []savedDoor
}

// baseline is an earlier origin, kept as its difference from the present one. The zero value is none.
type baseline struct {
	fingerprint uint64      // of the present graph, the only one to which the rest applies
	tiles       []savedTile // those whose digests were different; 0 for a tile that had none
	doors       []savedDoor

	places      []savedPlace // those that have gone or changed since
	edges       []savedEdge
	addedPlaces []graphstore.ID
	addedEdges  [][2]graphstore.ID
}

type savedPlace struct {
	ID        graphstore.ID
	Pos       r3.Vec
	Clearance graphstore.Clearance
}

type savedEdge struct {
	A, B      graphstore.ID
	Clearance graphstore.Clearance
}

// newBaseline returns the way back from one origin to an earlier one, or none if they differ in too many tiles.
func newBaseline(earlier, present origin) baseline {
	tiles := differingTiles(earlier.digests, present.digests)
	if len(tiles) == 0 || len(tiles) > maxBaselineTiles {
		return baseline{}
	}
	b := baseline{fingerprint: fingerprint(present.graph), doors: earlier.doors}
	for _, t := range slices.SortedFunc(maps.Keys(tiles), compareTiles) {
		b.tiles = append(b.tiles, savedTile{t, earlier.digests[t]})
	}

	back := graphstore.Diff(present.graph, earlier.graph)
	if slices.ContainsFunc(back.Edges, way.InSkeleton) {
		return baseline{} // A leg has gone with the grid's rim, and must not come back as a straight edge.
	}
	for _, n := range back.Nodes {
		now := present.graph.At(present.graph.Find(n.ID))
		if n.Layer == graphstore.Places && (n.Pos != now.Pos || n.Clearance != now.Clearance) {
			b.places = append(b.places, savedPlace{n.ID, n.Pos, n.Clearance})
		}
	}
	for _, e := range back.Edges {
		if isPlace(earlier.graph, e.A) {
			b.edges = append(b.edges, savedEdge{e.A, e.B, e.Clearance})
		}
	}
	for _, id := range back.RemoveNodes {
		if isPlace(present.graph, id) {
			b.addedPlaces = append(b.addedPlaces, id)
		}
	}
	for _, ends := range back.RemoveEdges {
		if isPlace(present.graph, ends[0]) {
			b.addedEdges = append(b.addedEdges, ends)
		}
	}
	return b
}

func isPlace(s *graphstore.Snapshot, id graphstore.ID) bool {
	return s.Layer(s.Find(id)) == graphstore.Places
}

// restore returns the earlier origin. It returns the present one if there is no baseline,
// or if something other than the Builder has added or removed places or edges since, as pruning does.
func (b *baseline) restore(present origin) origin {
	if b.tiles == nil || b.fingerprint != fingerprint(present.graph) {
		return present
	}
	back := graphstore.Update{RemoveNodes: b.addedPlaces, RemoveEdges: b.addedEdges}
	for _, p := range b.places {
		node := graphstore.Node{ID: p.ID, Layer: graphstore.Places, Pos: p.Pos, Clearance: p.Clearance}
		back.Nodes = append(back.Nodes, node)
	}
	for _, e := range b.edges {
		back.Edges = append(back.Edges, graphstore.Edge{A: e.A, B: e.B, Clearance: e.Clearance})
	}
	graph, err := present.graph.Apply(back)
	if err != nil {
		return present // The baseline is damaged. That costs no more than a slightly different graph.
	}
	digests := maps.Clone(present.digests)
	for _, t := range b.tiles {
		digests[t.Tile] = t.Digest
	}
	return origin{graph: graph, digests: digests, doors: b.doors}
}

// fingerprint hashes the ids of the places and the ends of their edges, in a way that their order does not affect.
func fingerprint(s *graphstore.Snapshot) uint64 {
	var sum uint64
	for _, i := range s.InLayer(graphstore.Places) {
		hash := mix(0, uint64(s.ID(i)))
		sum += hash
		for _, a := range s.Arcs(i) {
			sum += mix(hash, uint64(s.ID(a.To)))
		}
	}
	return sum
}

// rebase relates a roadmap that was made from a baseline to the present graph, which its update must apply to.
func (m *roadmap) rebase(present *graphstore.Snapshot) {
	for n := range m.places {
		p := &m.places[n]
		p.index = present.Find(p.id)
		p.moved = p.point != m.pointAt(present.Pos(p.index))
	}
	for _, i := range present.InLayer(graphstore.Places) {
		if id := present.ID(i); !m.ids[id] {
			m.places = append(m.places, place{id: id, index: i, removed: true})
		}
	}
}

func (b *baseline) bytes() int64 {
	const perEntry = 40 // the largest of them, a place
	entries := len(b.tiles) + len(b.doors) + len(b.places) + len(b.edges) + len(b.addedPlaces) + len(b.addedEdges)
	return perEntry * int64(entries)
}
