package agent_test

import (
	"log/slog"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// origins says where each robot's frame lies on the floor.
var origins = map[string]align.Transform{
	"r1": {X: 3, Y: 2, Yaw: 20},
	"r2": {X: 30, Y: -4, Yaw: -135},
	"r3": {X: 51, Y: 17, Yaw: 77},
}

// site is a floor of 60 by 18 m, and a broker for robots that map parts of it.
type site struct {
	t      *testing.T
	plan   sim.Plan
	broker string
	client *mqtt.Client
}

func newSite(t *testing.T) *site {
	b, err := broker.Start(broker.Options{Listen: "127.0.0.1:0"})
	must(t, err)
	t.Cleanup(func() { _ = b.Close() })
	return &site{t: t, plan: sim.FloorPlan(60, 18, 1), broker: b.URL(), client: dial(t, b.URL())}
}

func (s *site) config(robot string) agent.Config {
	config := testConfig(s.t)
	config.ID, config.Listen, config.Broker = robot, "", s.broker
	config.Align = true
	return config
}

func (s *site) start(config agent.Config) *agent.Agent {
	a, err := agent.Start(s.t.Context(), config, slog.New(slog.NewTextHandler(s.t.Output(), nil)).With("robot", config.ID))
	must(s.t, err)
	s.t.Cleanup(func() { _ = a.Close() })
	must(s.t, a.Online(patience(s.t)))
	return a
}

// strip returns a grid of which only the part between two values of x is known.
func strip(g *grid.Grid, left, right float64) *grid.Grid {
	part := *g
	part.Cells = slices.Clone(g.Cells)
	for i := range part.Cells {
		x := g.Origin.X + float64(i%g.Width)*g.Resolution
		if x < left || x > right {
			part.Cells[i] = grid.Unknown
		}
	}
	return &part
}

// explore starts a robot that has mapped a strip of the floor, in its own frame.
func (s *site) explore(config agent.Config, left, right float64) *agent.Agent {
	a := s.start(config)
	must(s.t, a.UpdateGrid(s.t.Context(), origins[config.ID].Inverse().ApplyToGrid(strip(s.plan.Grid, left, right))))
	return a
}

// room returns the middle of the room that is nearest to a value of x.
func (s *site) room(x float64) r3.Vec {
	return slices.MinFunc(s.plan.Rooms, func(a, b r3.Vec) int { return int(100 * (math.Abs(a.X-x) - math.Abs(b.X-x))) })
}

func (s *site) await(robot, what string, done func(mqtt.Status) bool) {
	s.t.Helper()
	testenv.Eventually(s.t, robot+" "+what, func() bool {
		team, err := s.client.Team(patience(s.t))
		must(s.t, err)
		return slices.ContainsFunc(team, func(status mqtt.Status) bool { return status.Robot == robot && done(status) })
	})
}

func (s *site) awaitLinks(robot string, count int) {
	s.t.Helper()
	s.await(robot, "has its links", func(status mqtt.Status) bool { return len(status.Frames) == count })
}

// locate returns where a robot puts the name "spot", in a frame.
func (s *site) locate(robot, frame string) (r3.Vec, error) {
	spot := []mqtt.Terminal{{Name: "spot"}}
	answer, err := s.client.Ask(patience(s.t), robot, mqtt.Query{Sources: spot, Targets: spot, Frame: frame})
	if err != nil {
		return r3.Vec{}, err
	}
	trip, _ := answer.Trip(0, 0)
	return trip.Points[0], nil
}

// awaitSpot waits until a robot puts the name "spot" at a position of a frame.
func (s *site) awaitSpot(robot, frame string, want r3.Vec) {
	s.t.Helper()
	testenv.Eventually(s.t, robot+" puts its spot right in "+frame, func() bool {
		got, err := s.locate(robot, frame)
		return err == nil && geom.Distance(got, want) < 0.15
	})
}

// withSpot names a position on the floor "spot".
func withSpot(config agent.Config, onFloor r3.Vec) agent.Config {
	own := origins[config.ID].Inverse().Apply(onFloor)
	config.Names = []string{"spot=" + mqtt.Terminal{Pos: own, Planar: true}.String()}
	return config
}

func TestAlign_ChainsThroughAThirdRobot(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	far := s.room(55)
	s.explore(s.config("r1"), -5, 26)
	s.explore(s.config("r2"), 12, 48)
	config := withSpot(s.config("r3"), far)
	third := s.explore(config, 34, 65)
	s.awaitLinks("r1", 1)
	s.awaitLinks("r2", 2)
	s.awaitLinks("r3", 1)
	inFirst := origins["r1"].Inverse()
	s.awaitSpot("r3", "robot:r1", inFirst.Apply(far))

	// All three call their frames "map", and are not believed.
	q := mqtt.Query{Sources: []mqtt.Terminal{{Pos: inFirst.Apply(s.room(3))}}, Targets: []mqtt.Terminal{{Name: "spot"}}}
	for frame, want := range map[string]string{"": "robot:r1", "map": "map"} {
		q.Frame = frame
		answer, err := agent.AskTeam(patience(t), s.client, q, agent.TeamOptions{Timeout: time.Minute})
		must(t, err)
		trip, _ := answer.Trip(0, 0)
		end := trip.Points[len(trip.Points)-1]
		if answer.Frame != want || len(answer.Silent) > 0 || geom.Distance(end, inFirst.Apply(far)) > 0.15 {
			t.Errorf("the trip in %q ends at %v in %q, without %v", frame, end, answer.Frame, answer.Silent)
		}
	}

	// What was found outlives a restart, even with no teammate to ask.
	must(t, third.Close())
	alone := newSite(t)
	config.Broker = alone.broker
	alone.start(config)
	alone.awaitSpot("r3", "robot:r2", origins["r2"].Inverse().Apply(far))
}

func TestAlign_TriesAgainAsMapsGrow(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	spot := s.room(45)
	s.explore(s.config("r1"), -5, 26)
	second := s.explore(withSpot(s.config("r2"), spot), 34, 50)
	s.await("r1", "has sent its copy", func(status mqtt.Status) bool { return status.Counters["queries_answered"] > 0 })
	_, err := s.locate("r2", "robot:r1")
	if code(err) != mqtt.FrameMismatch {
		t.Errorf("before the maps overlap: %v", err)
	}
	must(t, second.UpdateGrid(t.Context(), origins["r2"].Inverse().ApplyToGrid(strip(s.plan.Grid, 10, 50))))
	s.awaitSpot("r2", "robot:r1", origins["r1"].Inverse().Apply(spot))
}

func TestAlign_WithdrawsFromATwinFloor(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.explore(s.config("r1"), -5, 65)
	second := s.explore(s.config("r2"), -5, 14)
	s.awaitLinks("r1", 1)
	s.awaitLinks("r2", 1)

	// The second robot turns out to be on a floor that is the same only at one end.
	twin := strip(sim.FloorPlan(60, 18, 2).Grid, 14, 65)
	for i, value := range strip(s.plan.Grid, -5, 14).Cells {
		twin.Cells[i] = max(twin.Cells[i], value)
	}
	must(t, second.UpdateGrid(t.Context(), origins["r2"].Inverse().ApplyToGrid(twin)))
	for _, robot := range []string{"r1", "r2"} {
		s.await(robot, "has withdrawn", func(status mqtt.Status) bool {
			return len(status.Frames) == 0 && status.Counters["alignments_withdrawn"] == 1
		})
	}
}

func TestAlign_FollowsATeammateIntoANewFrame(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	spot := s.room(5)
	s.explore(withSpot(s.config("r1"), spot), -5, 26)
	second := s.explore(s.config("r2"), 10, 40)
	s.awaitSpot("r1", "robot:r2", origins["r2"].Inverse().Apply(spot))
	must(t, second.Close())

	second = s.start(s.config("r2")) // with an empty store
	testenv.Eventually(t, "r1 refuses the old frame", func() bool {
		_, err := s.locate("r1", "robot:r2")
		return code(err) == mqtt.FrameMismatch
	})
	must(t, second.UpdateGrid(t.Context(), strip(s.plan.Grid, 10, 40)))
	s.awaitSpot("r1", "robot:r2", spot)
}

func TestAlign_TheConfigWins(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	spot := s.room(20)
	wrong := align.Transform{X: 100}
	config := s.config("r2")
	config.MapFrame = "r2-start"
	addTransform(&config, "map", "r2-start", wrong)
	s.explore(withSpot(s.config("r1"), spot), -5, 26)
	s.explore(withSpot(config, spot), 10, 40)
	s.explore(s.config("r3"), 10, 40)
	s.awaitLinks("r3", 2) // by when the other two would have found each other

	s.awaitSpot("r2", "robot:r1", wrong.Apply(origins["r2"].Inverse().Apply(spot)))
	s.awaitSpot("r1", "robot:r2", wrong.Inverse().Apply(origins["r1"].Inverse().Apply(spot)))
}

func TestAlign_RefusesABadCopy(t *testing.T) {
	t.Parallel()
	for cause, size := range map[string]int{"malformed copy": 100, "over the budget": 5000} {
		s := newSite(t)
		handle := func(session *mqtt.Session, m mqtt.Message) {
			q, _ := mqtt.DecodeQuery(m.Payload)
			reply := mqtt.Reply{ID: q.ID, Status: mqtt.OK, Grid: make([]byte, size)}
			go session.Reply(m.Asker, reply.Encode(q.Encoding))
		}
		status := mqtt.Status{Grid: &mqtt.GridStatus{Map: 1, Version: 1}}
		faulty, err := mqtt.Serve(mqtt.Options{Broker: s.broker, Name: "r2"}, status, handle)
		must(t, err)
		t.Cleanup(faulty.Close)
		s.explore(s.config("r1"), -5, 12)
		s.await("r1", "says why", func(status mqtt.Status) bool { return strings.Contains(status.LastError, cause) })
	}
}
