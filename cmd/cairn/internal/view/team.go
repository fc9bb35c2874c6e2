package view

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// overviewAge is how long an overview is reused, however often the map changes, since each one crosses the radio.
const overviewAge = 5 * time.Second

// overview is the outcome of last asking a robot for its map.
type overview struct {
	sync.Mutex
	shown *shownMap
	err   error
	asked time.Time
}

// robotScene returns a scene of a robot's overview, with the zones of its status.
func (s *server) robotScene(ctx context.Context, robot string, query url.Values) (any, error) {
	team, err := s.Client.Team(ctx)
	if err != nil {
		return nil, err
	}
	n := slices.IndexFunc(team, func(status mqtt.Status) bool { return status.Robot == robot })
	if n < 0 {
		return nil, mqtt.ErrUnknownRobot
	}
	m, err := s.overview(ctx, robot)
	if err != nil {
		return nil, err
	}
	status := team[n]
	ownFrame := slices.Contains([]string{"", status.Frame, "robot:" + robot}, s.Frame)
	if !ownFrame { // A status gives zones only in the robot's frame, so they would be drawn in the wrong place.
		status.Zones = nil
	}
	sc := m.sceneFor(query, status.Zones)
	sc.Revision = min(sc.Revision, status.Revision) // The page asks again until both are up to date.
	return sc, nil
}

// overview returns the coarse map that a robot of the team sends.
func (s *server) overview(ctx context.Context, robot string) (*shownMap, error) {
	s.mu.Lock()
	o := cmp.Or(s.overviews[robot], new(overview))
	s.overviews[robot] = o
	s.mu.Unlock()
	o.Lock()
	defer o.Unlock()
	if time.Since(o.asked) > overviewAge {
		o.shown, o.err = s.askOverview(ctx, robot)
		o.asked = time.Now()
	}
	return o.shown, o.err
}

func (s *server) askOverview(ctx context.Context, robot string) (*shownMap, error) {
	ctx, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	answer, err := s.Client.Ask(ctx, robot, mqtt.Query{Overview: true, MaxBytes: s.OverviewBytes, Frame: s.Frame})
	if err != nil {
		return nil, err
	}
	snapshot, err := snapshotOf(answer.Reply)
	if err != nil {
		return nil, err
	}
	nothingPruned := func(graphstore.ID) bool { return false }
	return newShownMap(snapshot, answer.Targets, nothingPruned), nil
}

func snapshotOf(r *mqtt.Reply) (*graphstore.Snapshot, error) {
	b := graphstore.NewBuilder()
	b.SetRevision(r.Revision)
	for _, n := range r.Nodes {
		if err := b.AddNode(graphstore.Node{ID: n.ID, Layer: n.Layer, Pos: n.Pos, Name: n.Origin}); err != nil {
			return nil, err
		}
	}
	for _, e := range r.Edges {
		edge := graphstore.Edge{A: r.Nodes[e.A].ID, B: r.Nodes[e.B].ID, Cost: graphstore.CostOf(e.Cost)}
		if err := b.AddEdge(edge); err != nil {
			return nil, err
		}
	}
	return b.Build()
}
