package team

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// handover, in metres, is what a plan pays for changing maps, so that it does not for a trifle.
const handover = 0.5

// detail plans over the junctions and returns the map of the routes.
func (p *planner) detail(ctx context.Context) (*mqtt.Reply, error) {
	joined, stages, unrouted := p.plan()
	if len(unrouted) == len(p.q.Sources)*len(p.q.Targets) {
		return nil, mqtt.Errorf(mqtt.NoRoute, "no route joins any source to any target across the %d maps that were surveyed", len(p.members))
	}
	if ends := len(joined.nodes); p.q.MaxNodes > 0 && p.q.MaxNodes < ends {
		err := mqtt.Errorf(mqtt.BudgetTooSmall, "the budget is too small: %d nodes would do", ends)
		err.MaxNodes = ends
		return nil, err
	}
	var last mqtt.Reply
	var warnings mqtt.Warnings
	for _, m := range p.members {
		own := stages[m.name]
		if len(own) == 0 {
			continue
		}
		if reply, ok := p.ask(ctx, m, p.waypointQuery(m, joined, own, len(stages))); ok {
			joined.add(m.name, reply)
			last = *reply
			for _, text := range reply.Warnings.List() {
				warnings.Add("%s: %s", m.name, text)
			}
		} else {
			for _, stage := range own { // true, though it gives no waypoints
				joined.link(stage)
			}
		}
		delete(stages, m.name)
	}
	r := joined.reply(len(p.q.Sources))
	r.ID, r.Frame, r.Algorithm, r.Unrouted = p.q.ID, p.q.Frame, cmp.Or(p.q.Algorithm, string(greedy.Waypoint)), unrouted
	if r.Warnings = warnings; r.Robot != mqtt.All {
		r.Revision, r.Pace = last.Revision, last.Pace
	}
	if len(unrouted) > 0 {
		r.Status = mqtt.Partial
	}
	return r, nil
}

// plan returns a graph of the terminals and of the joins that their routes
// take. Between those lie stages, each within the map of one robot.
func (p *planner) plan() (joined *graph, stages map[string][]mqtt.Edge, unrouted [][2]int) {
	joined, stages = new(graph), make(map[string][]mqtt.Edge)
	nodes := p.junctions.nodes
	carry := func(slot int) int {
		if slot == nowhere {
			return nowhere
		}
		return joined.slot(nodes[slot].robot, nodes[slot].Node)
	}
	for _, slot := range p.junctions.terminals {
		joined.terminals = append(joined.terminals, carry(slot))
	}
	coarse := p.junctions.reply(len(p.q.Sources))
	for n, e := range coarse.Edges {
		if e.Join {
			coarse.Edges[n].Cost += handover
		}
	}
	for pair := range len(coarse.Sources) * len(coarse.Targets) {
		source, target := pair/len(coarse.Targets), pair%len(coarse.Targets)
		route, costs := coarse.Route(source, target)
		if route == nil {
			unrouted = append(unrouted, [2]int{source, target})
		}
		start := 0
		for n, slot := range route {
			robot, final := nodes[slot].robot, n+1 == len(route)
			if !final && nodes[route[n+1]].robot == robot {
				continue
			}
			if start < n {
				cost := math.Round((costs[n]-costs[start])*100) / 100
				stages[robot] = append(stages[robot], mqtt.Edge{A: carry(route[start]), B: carry(slot), Cost: cost})
			}
			if start = n + 1; !final {
				joined.join(carry(slot), carry(route[start]))
			}
		}
	}
	return joined, stages, unrouted
}

// waypointQuery asks a member for its stages. It gets what is left of its
// bytes, and an equal share of the nodes with the robots still to be asked.
func (p *planner) waypointQuery(m member, joined *graph, stages []mqtt.Edge, robots int) mqtt.Query {
	q := mqtt.Query{Algorithm: p.q.Algorithm, Sight: p.q.Sight}
	var ends []mqtt.Terminal
	include := func(terminals []mqtt.Terminal, slot int) []mqtt.Terminal {
		if t := (mqtt.Terminal{ID: joined.nodes[slot].ID}); !slices.Contains(terminals, t) {
			return append(terminals, t)
		}
		return terminals
	}
	for _, s := range stages {
		q.Sources, q.Targets, ends = include(q.Sources, s.A), include(q.Targets, s.B), include(include(ends, s.A), s.B)
	}
	if p.q.MaxNodes > 0 {
		q.MaxNodes = len(ends) + max(0, p.q.MaxNodes-len(joined.nodes))/robots
	}
	if budget := p.q.ByteBudget(); budget > 0 {
		q.MaxBytes = max(1, budget-p.Received[m.name])
	}
	return q
}
