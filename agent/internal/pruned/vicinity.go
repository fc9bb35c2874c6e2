package pruned

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A vicinity reaches vicinityMetres from its centre, and serves the ties within reuseMetres of that.
const (
	vicinityMetres = 24
	reuseMetres    = 10
)

// vicinity is the map around some ties. A robot that is sent along a tie has no waypoints there, and often strays
// into the wrong room. So the ways that are known nearby replace a tie, or at least give it a better end.
type vicinity struct {
	centre     r3.Vec
	conditions *cells.Conditions

	before, after *graphstore.Snapshot // the update
	search        *way.Search          // over after
}

// vicinityOf returns a vicinity that serves a position. The ties of one update mostly lie together.
func (a *attachment) vicinityOf(pos r3.Vec) (*vicinity, error) {
	if a.vicinity != nil && geom.Distance(a.vicinity.centre, pos) <= reuseMetres {
		return a.vicinity, nil
	}
	before, err := a.m.Around(pos, vicinityMetres)
	if err != nil {
		return nil, err
	}
	after, err := before.Apply(a.updateAround(pos, before))
	if err != nil {
		return nil, err
	}
	a.vicinity = &vicinity{pos, a.conditions, before, after, way.NewSearch(after.Slots())}
	return a.vicinity, nil
}

// updateAround returns what the update does to the places of a submap, and to new ones near its centre.
func (a *attachment) updateAround(centre r3.Vec, s *graphstore.Snapshot) graphstore.Update {
	within := func(place graphstore.ID) bool {
		pos, isPlace := a.position(s, place)
		return isPlace && (s.Find(place) != graphstore.None || geom.Distance(centre, pos) <= vicinityMetres)
	}
	u := graphstore.Update{RemoveNodes: a.update.RemoveNodes, RemoveEdges: a.update.RemoveEdges}
	for _, n := range a.update.Nodes {
		if n.Layer == graphstore.Places && within(n.ID) {
			n.Parent = 0 // The submap may lack it.
			u.Nodes = append(u.Nodes, n)
		}
	}
	u.Edges = slices.DeleteFunc(slices.Clone(a.update.Edges), func(e graphstore.Edge) bool {
		return !within(e.A) || !within(e.B)
	})
	return u
}

// legFor returns the leg for a tie whose ends are a chord apart, unless a known way will do.
func (v *vicinity) legFor(t tie, chord graphstore.Cost) (leg graphstore.Edge, needed bool) {
	from, to := v.after.Find(t.ends[0].place), v.after.Find(t.ends[1].place)
	if from == graphstore.None || to == graphstore.None {
		return t.leg(chord), t.ends[0].place != t.ends[1].place
	}
	width := way.Width(t.width(), v.after.At(from).Clearance, v.after.At(to).Clearance)
	withPlainEdge := 2*t.overPruned() + uint64(chord) // see tie.leg
	v.spread(to, width, withPlainEdge)
	if v.search.Done(from) {
		return leg, false
	}
	centre := v.centreOfPatchAt(v.after.Pos(from))
	if !v.search.Done(centre) || hasEdge(v.after, [2]graphstore.ID{v.after.ID(from), v.after.ID(centre)}) {
		return t.leg(chord), true
	}
	t.ends[1] = t.ends[1].behind(v.after.ID(centre), v.search.Cost(centre), width)
	return t.leg(graphstore.Distance(v.after.Pos(from), v.after.Pos(centre))), true
}

// spread settles the places to which an open way of some width leads from one, within a cost.
func (v *vicinity) spread(from graphstore.Index, width graphstore.Clearance, limit uint64) {
	s := v.after
	v.search.Restart(from)
	for v.search.Within(uint32(min(limit, way.Far-1))) {
		i := v.search.Next()
		for k, arc := range s.Arcs(i) {
			closed := !v.conditions.Empty() && v.conditions.Closes(s.ArcEdge(i, k), s.Pos(i), s.Pos(arc.To))
			if !closed && way.ArcWidth(s, i, k) >= width {
				v.search.Relax(i, arc)
			}
		}
	}
}

// centreOfPatchAt returns the place whose outline holds a position, or None. The way between them is nearly straight.
func (v *vicinity) centreOfPatchAt(pos r3.Vec) graphstore.Index {
	const marginMetres = 0.3 // an outline is only about as large as its places reach
	s := v.before
	matched, err := greedy.Match(s, greedy.Terminal{Pos: pos}, 0)
	if err != nil {
		return graphstore.None
	}
	for i := range s.Near(pos, way.OutlineMetres) {
		outline := way.OutlineOf(s, i)
		if outline != nil && s.Parent(i) == s.Parent(matched) && outline.MetresTo(pos) <= marginMetres {
			return v.after.Find(s.ID(i))
		}
	}
	return graphstore.None
}
