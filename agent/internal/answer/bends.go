package answer

import (
	"context"
	"errors"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/spanner"
)

// The algorithms count on the receiver to find its own way round whatever it can see. It cannot see a zone. So this
// file adds waypoints wherever the straight line between two would lead through a zone that the route goes round.

// roomsNearZones is the warning of a reply that is too coarse to show the way round a zone.
const roomsNearZones = "a straight line to a room passes a closed zone; a larger budget would show the way round"

// compressFunc compresses the job's submap.
type compressFunc func(greedy.Request) (*greedy.Map, error)

// compressRoundZones returns a map within a request's budgets whose legs lead through no zone by mistake. If the bends
// do not fit, it makes room for them by asking for fewer other waypoints.
func (j *job) compressRoundZones(ctx context.Context, compress compressFunc, r greedy.Request) (*greedy.Map, error) {
	m, err := compress(r)
	if c := j.m.Conditions(); err != nil || c == nil || len(c.Zones) == 0 {
		return m, err
	}
	coarser := r
	for fewer := 1; ; fewer *= 2 {
		bent, err := j.withBends(ctx, m)
		if err != nil {
			return nil, err
		}
		excess := len(bent.Nodes) - r.MaxNodes
		if bent == m || (excess <= 0 || j.hasNoBudget()) && !j.exceedsByteLimit(bent) {
			return bent, nil
		}
		nodes := len(m.Nodes)
		coarser.MaxNodes = max(1, nodes-max(fewer, excess))
		m, err = compress(coarser)
		if least, ok := errors.AsType[*greedy.BudgetError](err); ok {
			if least.Nodes >= nodes {
				return nil, j.tooSmall(bent)
			}
			coarser.MaxNodes = least.Nodes
			m, err = compress(coarser)
		}
		if err != nil {
			return nil, err
		}
	}
}

// withBends returns a map in which each misleading leg is replaced by a chain of legs, or m itself if it has none.
func (j *job) withBends(ctx context.Context, m *greedy.Map) (*greedy.Map, error) {
	b := bender{job: j, conditions: j.m.Conditions(), bent: *m}
	b.bent.Nodes = slices.Clone(m.Nodes)
	b.bent.Edges = nil
	var misleading []greedy.Edge
	for _, e := range m.Edges {
		from, to := m.Nodes[e.A], m.Nodes[e.B]
		switch {
		case from.Layer != graphstore.Places || to.Layer != graphstore.Places:
			b.bent.Edges = append(b.bent.Edges, e)
			if b.conditions.LineCost(from.Pos, to.Pos) == cells.Closed && !j.hasWarning(roomsNearZones) {
				j.header.Warnings.Add(roomsNearZones)
			}
		case b.misleads(from, to, uint64(e.Cost)):
			misleading = append(misleading, e)
		default:
			b.bent.Edges = append(b.bent.Edges, e)
		}
	}
	if len(misleading) == 0 {
		return m, nil
	}
	for _, e := range misleading {
		if err := b.addChain(ctx, e); err != nil {
			return nil, err
		}
	}
	return &b.bent, nil
}

func (j *job) hasWarning(text string) bool { return slices.Contains(j.header.Warnings.List(), text) }

// bender replaces the legs of one map.
type bender struct {
	job        *job
	s          *graphstore.Snapshot // has the way of the leg that is being replaced
	conditions *cells.Conditions
	search     spanner.Search
	bent       greedy.Map
}

// misleads reports whether zones close the straight line between two places, or make it dearer than the way between.
func (b *bender) misleads(from, to graphstore.Node, wayCost uint64) bool {
	return b.conditions.Misleads(from.Pos, to.Pos, wayCost)
}

// addChain adds the cheapest way between the ends of a leg, in as few legs as do not mislead.
func (b *bender) addChain(ctx context.Context, leg greedy.Edge) error {
	if err := b.fetchWay(ctx, b.bent.Nodes[leg.A].ID, b.bent.Nodes[leg.B].ID); err != nil {
		return err
	}
	first := b.s.Find(b.bent.Nodes[leg.A].ID)
	last := b.s.Find(b.bent.Nodes[leg.B].ID)
	scope := spanner.Scope{Sources: []graphstore.Index{first}, Targets: []graphstore.Index{last}}
	if err := b.search.Run(ctx, b.s, scope); err != nil {
		return err
	}
	path := b.search.AppendPath(nil, last)
	costBetween := func(from, to int) uint64 {
		before, _ := b.search.Cost(path[from])
		after, _ := b.search.Cost(path[to])
		return after - before
	}
	for from := 0; from < len(path)-1; {
		to := len(path) - 1
		for to > from+1 && b.misleads(b.s.At(path[from]), b.s.At(path[to]), costBetween(from, to)) {
			to--
		}
		b.addLeg(path[from], path[to], costBetween(from, to))
		from = to
	}
	return nil
}

// fetchWay sets s to a snapshot with the cheapest way between two places. The submap of a paged map may lack that,
// since a leg can leave the routes.
func (b *bender) fetchWay(ctx context.Context, from, to graphstore.ID) error {
	j := b.job
	corridor, err := j.m.Corridor(ctx, cells.Trips{
		Sources:    []graphstore.ID{from},
		Targets:    []graphstore.ID{to},
		Radius:     j.radius,
		MostPlaces: j.placeLimit(),
	})
	b.s = corridor.Snapshot
	return err
}

func (b *bender) addLeg(from, to graphstore.Index, cost uint64) {
	leg := greedy.Edge{A: b.addNode(from), B: b.addNode(to), Cost: graphstore.Cost(min(cost, uint64(graphstore.MaxCost)))}
	sameEnds := func(e greedy.Edge) bool { return e.A == leg.A && e.B == leg.B || e.A == leg.B && e.B == leg.A }
	if !slices.ContainsFunc(b.bent.Edges, sameEnds) {
		b.bent.Edges = append(b.bent.Edges, leg)
	}
}

func (b *bender) addNode(place graphstore.Index) int {
	n := indexOfNode(b.bent.Nodes, b.s.ID(place))
	if n < 0 {
		n = len(b.bent.Nodes)
		b.bent.Nodes = append(b.bent.Nodes, b.s.At(place))
	}
	return n
}
