package team

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// handoverMetres is added to the cost of each join while planning, so that a
// route does not change maps for a tiny gain.
const handoverMetres = 0.5

// detail is the third round. It plans over the junctions, asks the robots on
// the routes for their waypoints, and returns the joined map.
func (p *planner) detail(ctx context.Context) (*mqtt.Reply, error) {
	joined, stages, unrouted := p.route()
	if len(unrouted) == len(p.q.Sources)*len(p.q.Targets) {
		return nil, mqtt.Errorf(mqtt.NoRoute,
			"no route joins any source to any target across the %d maps that were surveyed", len(p.members))
	}
	if ends := len(joined.nodes); p.q.MaxNodes > 0 && p.q.MaxNodes < ends {
		err := mqtt.Errorf(mqtt.BudgetTooSmall, "the budget is too small: %d nodes would do", ends)
		err.MaxNodes = ends
		return nil, err
	}
	last, warnings := p.addWaypoints(ctx, joined, stages)
	r := joined.reply(len(p.q.Sources))
	r.ID = p.q.ID
	r.Frame = p.frame.name
	r.Algorithm = cmp.Or(p.q.Algorithm, string(greedy.Waypoint))
	r.Unrouted = unrouted
	r.Warnings = warnings
	if slices.ContainsFunc(p.ends, func(e mqtt.End) bool { return e.Known }) {
		r.Ends = p.ends
	}
	if r.Robot != mqtt.All { // One robot has all the routes, so the last reply is its own.
		r.Revision = last.Revision
		r.Pace = last.Pace
	}
	if len(unrouted) > 0 {
		r.Status = mqtt.Partial
	}
	return r, nil
}

// addWaypoints asks each robot for the waypoints of its stages, and adds them to
// joined. It returns the last reply, and the warnings of all.
func (p *planner) addWaypoints(
	ctx context.Context, joined *graph, stages map[string][]mqtt.Edge,
) (last mqtt.Reply, warnings mqtt.Warnings) {
	warnings = p.warnings
	for _, m := range p.members {
		own := stages[m.name]
		if len(own) == 0 {
			continue
		}
		q := p.waypointQuery(m, joined, own, len(stages))
		delete(stages, m.name)
		reply, ok := p.ask(ctx, m, q)
		if !ok {
			// The stages still have their true costs, so they stand in without waypoints.
			for _, stage := range own {
				joined.link(stage)
			}
			continue
		}
		joined.add(m.name, reply)
		last = *reply
		for _, text := range reply.Warnings.List() {
			warnings.Add("%s: %s", m.name, text)
		}
	}
	return last, warnings
}

// route finds each pair's cheapest route over the junctions. It returns a graph
// of the terminals and of the joins on those routes, each robot's stages as
// edges between that graph's nodes, and the pairs that have no route.
func (p *planner) route() (joined *graph, stages map[string][]mqtt.Edge, unrouted [][2]int) {
	joined = new(graph)
	for _, slot := range p.junctions.terminals {
		joined.terminals = append(joined.terminals, joined.copyNode(&p.junctions, slot))
	}
	coarse := p.junctions.reply(len(p.q.Sources))
	for n, e := range coarse.Edges {
		if e.Join {
			coarse.Edges[n].Cost += handoverMetres
		}
	}
	stages = make(map[string][]mqtt.Edge)
	for source := range coarse.Sources {
		for target := range coarse.Targets {
			route, costs := coarse.Route(source, target)
			if route == nil {
				unrouted = append(unrouted, [2]int{source, target})
			}
			p.splitRoute(route, costs, joined, stages)
		}
	}
	return joined, stages, unrouted
}

// splitRoute cuts a route over the junctions wherever it changes maps, and adds
// its joins to joined and its stages to stages. Costs are from the route's start.
func (p *planner) splitRoute(route []int, costs []float64, joined *graph, stages map[string][]mqtt.Edge) {
	robotAt := func(n int) string { return p.junctions.nodes[route[n]].robot }
	slotAt := func(n int) int { return joined.copyNode(&p.junctions, route[n]) }
	start := 0
	for n := range route {
		robot := robotAt(n)
		final := n+1 == len(route)
		if !final && robotAt(n+1) == robot {
			continue
		}
		if start < n {
			cost := roundToCentimetres(costs[n] - costs[start])
			stages[robot] = append(stages[robot], mqtt.Edge{A: slotAt(start), B: slotAt(n), Cost: cost})
		}
		if !final {
			joined.join(slotAt(n), slotAt(n+1))
		}
		start = n + 1
	}
}

func roundToCentimetres(metres float64) float64 { return math.Round(metres*100) / 100 }

// waypointQuery returns the query for a member's stages. The member may use what
// is left of its bytes. The nodes that are left are shared equally among the
// robots still to be asked, including this one.
func (p *planner) waypointQuery(m member, joined *graph, stages []mqtt.Edge, robots int) mqtt.Query {
	q := mqtt.Query{Algorithm: p.q.Algorithm, Sight: p.q.Sight}
	var ends []mqtt.Terminal
	include := func(terminals []mqtt.Terminal, slot int) []mqtt.Terminal {
		t := mqtt.Terminal{ID: joined.nodes[slot].ID}
		if !slices.Contains(terminals, t) {
			return append(terminals, t)
		}
		return terminals
	}
	for _, s := range stages {
		q.Sources = include(q.Sources, s.A)
		q.Targets = include(q.Targets, s.B)
		ends = include(ends, s.A)
		ends = include(ends, s.B)
	}
	if p.q.MaxNodes > 0 {
		spare := max(0, p.q.MaxNodes-len(joined.nodes))
		q.MaxNodes = len(ends) + spare/robots
	}
	if budget := p.q.ByteBudget(); budget > 0 {
		q.MaxBytes = max(1, budget-p.Received[m.name])
	}
	return q
}
