package replay

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// sightMetres is how far around itself the replayed robot maps.
const sightMetres = 3

// revealer hands out a map in pieces, each of which applies after the last.
type revealer struct {
	s     *graphstore.Snapshot
	known []bool
	piece graphstore.Update
}

func newRevealer(s *graphstore.Snapshot) *revealer {
	return &revealer{s: s, known: make([]bool, s.Slots())}
}

// inSight returns the places within sight of a position, in order of id.
func (r *revealer) inSight(pos r3.Vec) (places []graphstore.Index) {
	for i := range r.s.Near(pos, sightMetres) {
		if !r.known[i] && graphstore.SquaredDistance(r.s.Pos(i), pos) <= sightMetres*sightMetres {
			places = append(places, i)
		}
	}
	r.s.SortByID(places)
	return places
}

// reveal adds a node to the piece, with its ancestors, its edges to known
// nodes and, for a place, its objects.
func (r *revealer) reveal(i graphstore.Index) {
	if i == graphstore.None || r.known[i] {
		return
	}
	r.reveal(r.s.Parent(i))
	if r.known[i] { // an object, which came with its place
		return
	}
	r.known[i] = true
	r.piece.Nodes = append(r.piece.Nodes, r.s.At(i))
	for k, arc := range r.s.Arcs(i) {
		if r.known[arc.To] {
			r.piece.Edges = append(r.piece.Edges, r.s.ArcEdge(i, k))
		}
	}
	if r.s.Layer(i) == graphstore.Places {
		for _, object := range r.s.Children(i) {
			r.reveal(object)
		}
	}
}

// take returns what was revealed since the last call.
func (r *revealer) take() graphstore.Update {
	piece := r.piece
	r.piece = graphstore.Update{}
	return piece
}
