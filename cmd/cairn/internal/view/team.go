package view

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// overviewAge is how long an overview is reused, however often the map changes, since each one crosses the radio.
const overviewAge = 5 * time.Second

// overview is the outcome of last asking a robot for its map.
type overview struct {
	sync.Mutex
	shown *shownMap
	where string // the frame that it was asked in, and the robot's origin there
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
	m, err := s.overview(ctx, robot, team)
	if err != nil {
		return nil, err
	}
	status := team[n]
	sc := m.sceneFor(query, zonesIn(s.frameFor(robot, team), status, team))
	sc.Revision = min(sc.Revision, status.Revision) // The page asks again until both are up to date.
	return sc, nil
}

// zonesIn returns a robot's zones in a frame, or none if the team's statuses do not say where that lies.
func zonesIn(frame string, status mqtt.Status, team []mqtt.Status) []mqtt.Zone {
	if frame == "" || frame == status.Frame {
		return status.Zones
	}
	path, related := frames.NewGraph(team).Towards(frame).From(mqtt.RobotFrame(status.Robot))
	if !related {
		return nil
	}
	zones := slices.Clone(status.Zones)
	for i, z := range status.Zones {
		zones[i].Area = nil
		for _, corner := range z.Area {
			moved := path.Apply(r3.Vec{X: corner[0], Y: corner[1]})
			zones[i].Area = append(zones[i].Area, [2]float64{moved.X, moved.Y})
		}
	}
	return zones
}

// overview returns the coarse map that a robot of the team sends.
func (s *server) overview(ctx context.Context, robot string, team []mqtt.Status) (*shownMap, error) {
	s.mu.Lock()
	o := cmp.Or(s.overviews[robot], new(overview))
	s.overviews[robot] = o
	s.mu.Unlock()
	o.Lock()
	defer o.Unlock()
	frame := s.frameFor(robot, team)
	where := frame + frames.Origins(team, frame)[robot]
	if time.Since(o.asked) > overviewAge || where != o.where {
		o.shown, o.err = s.askOverview(ctx, robot, frame)
		o.where = where
		o.asked = time.Now()
	}
	return o.shown, o.err
}

// teamFrame returns the frame that robots which align are shown in.
func (s *server) teamFrame(team []mqtt.Status) string {
	return frames.Resolve(team, cmp.Or(s.Frame, frames.Default(team)))
}

// frameFor returns the frame to ask a robot in, or nothing for its own. The planner resolves the frame for mqtt.All.
func (s *server) frameFor(robot string, team []mqtt.Status) string {
	if slices.ContainsFunc(team, func(status mqtt.Status) bool { return status.Robot == robot && status.Aligns }) {
		return s.teamFrame(team)
	}
	return s.Frame
}

func (s *server) askOverview(ctx context.Context, robot, frame string) (*shownMap, error) {
	ctx, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	answer, err := s.Client.Ask(ctx, robot, mqtt.Query{Overview: true, MaxBytes: s.OverviewBytes, Frame: frame})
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
