package answer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// exits answers with the ways from the sources to the edge of the map.
func (j *job) exits(ctx context.Context, sources []graphstore.Index) (*mqtt.Reply, error) {
	toward := make([]greedy.Terminal, len(j.q.Targets))
	for n, t := range j.q.Targets {
		var err error
		if toward[n], err = j.inMapFrame(t); err != nil {
			return nil, err
		}
	}
	exits, err := greedy.Exits(ctx, j.s, sources, toward, j.q.Exits)
	if err != nil {
		return nil, err
	}
	for { // the last exits are the least useful, and go if the budget demands
		reply, err := j.route(ctx, sources, exits)
		if _, small := errors.AsType[*greedy.BudgetError](err); !small || len(exits) == 1 {
			return reply, err
		}
		exits = exits[:len(exits)*3/4]
	}
}

// survey answers with the map's cover and the terminals that the map has.
func (j *job) survey() (*mqtt.Reply, error) {
	var places []graphstore.Index
	for _, t := range slices.Concat(j.q.Sources, j.q.Targets) {
		place, err := j.match(t)
		if err != nil && !errors.Is(err, greedy.ErrUnknownTerminal) {
			return nil, err
		}
		places = append(places, place)
	}
	m := j.mapOf(places[:len(j.q.Sources)], places[len(j.q.Sources):])
	budget := j.mostBytes()
	for cells := min(max(1, budget-j.size(m)), mqtt.MaxCoverBytes); ; {
		j.header.Cover = junction.Cover(j.s, j.out.apply, cells)
		excess := j.size(m) - budget
		if j.fits(m) {
			return j.reply(m), nil
		} else if cells == 1 || excess <= 0 {
			return nil, j.tooSmall(m)
		}
		cells = max(1, cells-excess)
	}
}

// concessions are tried in turn until a meeting's reply fits: by how many per
// cent a way over its edges may exceed the true cost, and how many eighths of
// the offers stay.
var concessions = [...]struct{ slack, eighths int }{
	{2, 8}, {5, 8}, {10, 8}, {10, 7}, {10, 6}, {10, 5}, {10, 4}, {15, 4}, {15, 3}, {25, 3}, {25, 2}, {50, 2}, {100, 1}, {1e6, 1},
}

// meet answers with the junctions of the map and the costs among them.
func (j *job) meet(ctx context.Context) (*mqtt.Reply, error) {
	meeting := j.q.Meeting
	shared := make([]graphstore.Index, len(meeting.Spots))
	for n, spot := range meeting.Spots {
		shared[n] = junction.Shared(j.s, j.in.apply(spot.Pos), spot.Clearance, meeting.Tolerance)
	}
	known := distinct(shared)
	offers, err := junction.Offers(ctx, j.s, j.out.apply, meeting.Covers, known, min(meeting.Offers, mqtt.MaxTerminals))
	if err != nil {
		return nil, err
	}
	costs, err := junction.Measure(ctx, j.s, distinct(known, offers))
	if err != nil {
		return nil, err
	}
	var m *greedy.Map
	for _, c := range concessions {
		m = j.mapOf(shared, offers[:(len(offers)*c.eighths+7)/8])
		if m.Edges, err = costs.Spanner(ctx, len(m.Nodes), c.slack); err != nil {
			return nil, err
		}
		if j.fits(m) {
			return j.reply(m), nil
		}
	}
	return nil, j.tooSmall(m)
}

// mapOf returns a map of terminals alone, in the order of distinct.
func (j *job) mapOf(sources, targets []graphstore.Index) *greedy.Map {
	m := new(greedy.Map)
	for _, i := range sources {
		m.Sources = append(m.Sources, j.s.ID(i))
	}
	for _, i := range targets {
		m.Targets = append(m.Targets, j.s.ID(i))
	}
	for _, i := range distinct(sources, targets) {
		m.Nodes = append(m.Nodes, j.s.At(i))
	}
	return m
}

// distinct returns the places of some lists in order of first mention.
func distinct(lists ...[]graphstore.Index) (places []graphstore.Index) {
	for _, i := range slices.Concat(lists...) {
		if i != graphstore.None && !slices.Contains(places, i) {
			places = append(places, i)
		}
	}
	return places
}

func (j *job) fits(m *greedy.Map) bool {
	return len(m.Nodes) <= cmp.Or(j.q.MaxNodes, mqtt.MaxNodes) && j.size(m) <= j.mostBytes()
}

func (j *job) tooSmall(m *greedy.Map) error {
	return &greedy.BudgetError{Nodes: len(m.Nodes), Bytes: j.size(m)}
}
