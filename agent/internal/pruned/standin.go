package pruned

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// witnessWork limits the places settled in search of a way that makes a leg needless.
const witnessWork = 256

// joiner makes the edges that stand for those to pruned places.
type joiner struct {
	*Ledger
	s      *graphstore.Snapshot
	edges  []graphstore.Edge
	joined map[[2]graphstore.ID]bool
	lost   bool // an edge of a place was left out because a trail has aged

	witness *way.Search
}

// trail returns the hops from a node to the map, none if it is in it, and where they end.
func (j *joiner) trail(id graphstore.ID) ([]way.Hop, graphstore.Index) {
	if i := j.s.Find(id); i != graphstore.None {
		return nil, i
	}
	hops, end := j.follow(nil, j.s, id)
	return hops, j.s.Find(end)
}

func lengthOf(hops []way.Hop) (length uint64) {
	for _, h := range hops {
		length += uint64(h.Length)
	}
	return length
}

func saturate(length uint64) graphstore.Cost {
	return graphstore.Cost(min(length, uint64(graphstore.MaxCost)))
}

// standFor joins the ends of the trails from both ends of an edge.
func (j *joiner) standFor(e graphstore.Edge) {
	back, a := j.trail(e.A)
	on, b := j.trail(e.B)
	switch lower, higher := min(j.s.Layer(a), j.s.Layer(b)), max(j.s.Layer(a), j.s.Layer(b)); {
	case higher != graphstore.Places:
	case lower == 0:
		j.lost = j.lost || a == graphstore.None && j.aged(e.A, back) || b == graphstore.None && j.aged(e.B, on)
	case lower == graphstore.Objects:
		j.edges = append(j.edges, graphstore.Edge{A: j.s.ID(a), B: j.s.ID(b)})
	case lower == graphstore.Places:
		// Where a pruned place was is not known, so the edge is taken to be as long as it can be.
		longest := uint64(graphstore.Distance(j.s.Pos(a), j.s.Pos(b))) + lengthOf(back) + lengthOf(on) + uint64(e.Detour)
		way.Reverse(e.A, back)
		j.join(a, b, slices.Concat(back, []way.Hop{{To: e.B, Length: saturate(longest), Gap: e.IsLeg()}}, on))
	}
}

// aged reports whether a trail that leads nowhere is forgotten, as opposed to closed.
func (j *joiner) aged(id graphstore.ID, hops []way.Hop) bool {
	if len(hops) > 0 {
		id = hops[len(hops)-1].To
	}
	_, found := j.trails.find(id)
	return !found && j.older.has(id)
}

// reconnect joins a place that has returned to the end of its trail.
func (j *joiner) reconnect(id graphstore.ID) {
	if hops, end := j.follow(nil, j.s, id); end != 0 && j.s.Find(id) != graphstore.None {
		j.join(j.s.Find(id), j.s.Find(end), hops)
	}
}

// byRemnants is the last resort for places whose neighbours are all long
// forgotten. A kept place is joined to one of them that shares free space with
// one of its remnants. That proves a way but not its length, which is guessed high.
func (j *joiner) byRemnants(sent map[graphstore.ID]bool) {
	const widestMetres, detours = 2.0, 3
	// Squares around the sent places spare most remnants a search.
	squares := map[[2]int]bool{}
	square := func(x, y float64) [2]int {
		return [2]int{int(math.Floor(x / 2 / widestMetres)), int(math.Floor(y / 2 / widestMetres))}
	}
	for id := range sent {
		pos := j.s.Pos(j.s.Find(id))
		for _, dx := range [...]float64{-widestMetres, widestMetres} {
			squares[square(pos.X+dx, pos.Y-widestMetres)], squares[square(pos.X+dx, pos.Y+widestMetres)] = true, true
		}
	}
	for _, kept := range j.s.InLayer(graphstore.Places) {
		best := graphstore.None
		for pos := range way.RemnantsOf(j.s, kept).From(j.s.Pos(kept)) {
			if !squares[square(pos.X, pos.Y)] {
				continue
			}
			for i := range j.s.Near(pos, widestMetres) {
				if !sent[j.s.ID(i)] || best != graphstore.None && j.s.ID(best) < j.s.ID(i) {
					continue
				}
				free := max(way.Step, j.s.At(i).Clearance.Metres()-2*way.Step)
				if i != kept && graphstore.SquaredDistance(pos, j.s.Pos(i)) <= free*free {
					best = i
				}
			}
		}
		if best != graphstore.None {
			length := saturate(detours * uint64(graphstore.Distance(j.s.Pos(best), j.s.Pos(kept))))
			j.join(best, kept, []way.Hop{{To: j.s.ID(kept), Length: length, Gap: true}})
		}
	}
}

// join adds a leg, or the mapper's edge if that is all the chain is, unless it is needless.
func (j *joiner) join(a, b graphstore.Index, hops []way.Hop) {
	e := graphstore.Edge{A: j.s.ID(a), B: j.s.ID(b)}
	straight := graphstore.Distance(j.s.Pos(a), j.s.Pos(b))
	length := max(straight, saturate(lengthOf(hops)))
	if j.joined[pair(e.A, e.B)] || j.connected(a, b, length) {
		return
	}
	if len(hops) > 1 || hops[0].Gap {
		e.Detour = length - straight
		e = way.Parts{Chain: way.Encode(e.A, hops)}.Into(e)
	}
	if j.joined == nil {
		j.joined = map[[2]graphstore.ID]bool{}
	}
	j.edges, j.joined[pair(e.A, e.B)] = append(j.edges, e), true
}

// connected reports whether two places have an edge, or are known to have a way of about a length.
func (j *joiner) connected(a, b graphstore.Index, length graphstore.Cost) bool {
	if _, found := j.s.ArcTo(a, b); found {
		return true
	}
	if j.witness == nil {
		j.witness = way.NewSearch(j.s.Slots())
	}
	for j.witness.Restart(a); j.witness.Within(uint32(length+length/8)) && len(j.witness.Settled()) < witnessWork; {
		i := j.witness.Next()
		if i == b {
			return true
		}
		for k, arc := range j.s.Arcs(i) {
			j.witness.Relax(i, graphstore.Arc{To: arc.To, Cost: j.s.ArcLength(i, k)})
		}
	}
	return false
}
