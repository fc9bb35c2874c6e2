package pruned

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A vicinity serves the ties in one square of the plane, and reaches some way out from its middle.
const (
	vicinitySideMetres = 16
	vicinityMetres     = 32
)

// vicinity is the map around some ties. A robot that is sent along a tie has no waypoints there, and often strays
// into the wrong room. So the ways that are known nearby replace a tie, or at least give it a better end.
type vicinity struct {
	centre     r3.Vec
	conditions *cells.Conditions

	before, after *graphstore.Snapshot // the update
	search        *way.Search          // over after
}

func vicinityCentre(pos r3.Vec) r3.Vec {
	middle := func(metres float64) float64 {
		return (math.Floor(metres/vicinitySideMetres) + 0.5) * vicinitySideMetres
	}
	return r3.Vec{X: middle(pos.X), Y: middle(pos.Y)}
}

// byVicinity orders positions so that each vicinity is needed only once.
func byVicinity(a, b r3.Vec) int {
	a, b = vicinityCentre(a), vicinityCentre(b)
	return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y))
}

// vicinityOf returns the vicinity that serves a position.
func (a *attachment) vicinityOf(pos r3.Vec) (*vicinity, error) {
	centre := vicinityCentre(pos)
	if a.vicinity != nil && a.vicinity.centre == centre {
		return a.vicinity, nil
	}
	before, err := a.m.Near(centre, vicinityMetres)
	if err != nil {
		return nil, err
	}
	after, err := before.Apply(a.updateAround(centre, before))
	if err != nil {
		return nil, err
	}
	a.vicinity = &vicinity{centre, a.conditions, before, after, way.NewSearch(after.Slots())}
	return a.vicinity, nil
}

// updateAround returns what the update does to the places of a submap, and to new ones near its centre.
func (a *attachment) updateAround(centre r3.Vec, s *graphstore.Snapshot) graphstore.Update {
	within := func(place graphstore.ID) bool {
		pos, isPlace := a.position(s, place)
		return isPlace && (s.Find(place) != graphstore.None || geom.PlanarDistance(centre, pos) <= vicinityMetres)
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
	withPlainEdge := 2*t.overPruned() + uint64(chord) // about what the leg costs if the tie has a plain edge
	if v.reaches(to, from, width, withPlainEdge) {
		return leg, false
	}
	centre := v.centreOfPatchAt(v.after.Pos(from))
	if !v.search.Done(centre) || hasEdge(v.after, v.after.ID(from), v.after.ID(centre)) {
		return t.leg(chord), true
	}
	t.ends[1] = t.ends[1].behind(v.after.ID(centre), v.search.Cost(centre), width)
	return t.leg(graphstore.Distance(v.after.Pos(from), v.after.Pos(centre))), true
}

// reaches reports whether an open way of some width leads from one place to another, within a cost. If not, the search
// has settled all the places to which one does.
func (v *vicinity) reaches(from, to graphstore.Index, width graphstore.Clearance, limit uint64) bool {
	s := v.after
	v.search.Restart(from)
	for !v.search.Done(to) && v.search.Within(uint32(min(limit, way.Far-1))) {
		i := v.search.Next()
		for k, arc := range s.Arcs(i) {
			closed := !v.conditions.Empty() && v.conditions.Closes(s.ArcEdge(i, k), s.Pos(i), s.Pos(arc.To))
			if !closed && way.ArcWidth(s, i, k) >= width {
				v.search.Relax(i, arc)
			}
		}
	}
	return v.search.Done(to)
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
