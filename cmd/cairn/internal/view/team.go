package view

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// overviewAge is how long an overview serves, however often the map changes. It crosses the radio.
const overviewAge = 5 * time.Second

type overview struct {
	sync.Mutex
	atlas *atlas
	err   error
	asked time.Time
}

// overview returns a robot's map as coarse as it sends it.
func (s *server) overview(ctx context.Context, robot string) (*atlas, error) {
	team, err := s.Client.Team(ctx)
	if err != nil || !slices.ContainsFunc(team, func(status mqtt.Status) bool { return status.Robot == robot }) {
		return nil, cmp.Or(err, mqtt.ErrUnknownRobot)
	}
	s.mu.Lock()
	o := cmp.Or(s.overviews[robot], new(overview))
	s.overviews[robot] = o
	s.mu.Unlock()
	o.Lock()
	defer o.Unlock()
	if time.Since(o.asked) > overviewAge {
		ctx, cancel := context.WithTimeout(ctx, s.Timeout)
		defer cancel()
		var answer mqtt.Answer
		if answer, o.err = s.Client.Ask(ctx, robot, mqtt.Query{Overview: true, MaxBytes: s.OverviewBytes, Frame: s.Frame}); o.err == nil {
			o.atlas, o.err = atlasOf(answer.Reply)
		}
		o.asked = time.Now()
	}
	return o.atlas, o.err
}

func atlasOf(r *mqtt.Reply) (*atlas, error) {
	b := graphstore.NewBuilder()
	b.SetRevision(r.Revision)
	var err error
	for _, n := range r.Nodes {
		err = cmp.Or(err, b.AddNode(graphstore.Node{ID: n.ID, Layer: n.Layer, Pos: n.Pos, Name: n.Origin}))
	}
	for _, e := range r.Edges {
		err = cmp.Or(err, b.AddEdge(graphstore.Edge{A: r.Nodes[e.A].ID, B: r.Nodes[e.B].ID, Cost: graphstore.CostOf(e.Cost)}))
	}
	s, buildErr := b.Build()
	if err = cmp.Or(err, buildErr); err != nil {
		return nil, err
	}
	return newAtlas(s, r.Targets, func(graphstore.ID) bool { return false }), nil
}
