package team_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/team"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var patient = team.Options{Timeout: time.Minute}

// fleet is a real broker, and an asker on it.
type fleet struct {
	*mqtt.Client
	t      testing.TB
	broker string
}

func newFleet(t testing.TB) fleet {
	broker := testenv.FreeAddress(t)
	testenv.Broker(t, broker)
	client := must(mqtt.Dial(t.Context(), mqtt.Options{Broker: broker}))
	t.Cleanup(client.Close)
	return fleet{client, t, broker}
}

// add starts an agent that holds a map in the frame "map", or in the child frame of a transform.
func (f fleet) add(name string, s *graphstore.Snapshot, frame answer.Transform) {
	config := agent.DefaultConfig()
	config.ID, config.Data, config.Broker, config.MapFrame = name, f.t.TempDir(), f.broker, frame.Child
	config.Memory, config.Deadline = agent.NoLimit, agent.Duration(patient.Timeout)
	if move := frame.Translation; frame.Parent != "" {
		config.Transforms = slices.Grow(config.Transforms, 1)[:1]
		t := &config.Transforms[0]
		t.Parent, t.Child, t.Yaw, t.Translation = frame.Parent, frame.Child, frame.Yaw, []float64{move.X, move.Y, move.Z}
	}
	robot := must(agent.Start(f.t.Context(), config, nil))
	f.t.Cleanup(func() { must(0, robot.Close()) })
	must(0, robot.Update(f.t.Context(), graphstore.Diff(new(graphstore.Snapshot), s)))
	testenv.Eventually(f.t, name+" is online", func() bool {
		online := func(s mqtt.Status) bool { return s.Robot == name && s.State == mqtt.Online }
		return slices.ContainsFunc(must(f.Team(f.t.Context())), online)
	})
}

func (sc *scene) start(t testing.TB) fleet {
	f := newFleet(t)
	for n, frame := range []answer.Transform{{}, turned, {}} {
		f.add(robotName(n), sc.parts[n], frame)
	}
	return f
}

func TestPlan_AcrossThreeMaps(t *testing.T) {
	for _, c := range []struct {
		name  string
		world func(testing.TB) *graphstore.Snapshot
		cut   cut
		trips int
	}{
		{"office in strips", office, strips(0, 4), 50},
		{"office as explored", office, explored(1, 4), 10},
		{"building in strips", building, strips(90, 4), 10},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			sc := newScene(c.world(t), c.cut, 0)
			s := sc.drive(t, sc.start(t), sc.trips(c.trips, 1))
			if s.failed > 0 || s.driven > 1.10 || s.mostBytes > budget || s.worstJoin > 2 {
				t.Errorf("got %+v", s)
			}
		})
	}
}

// BenchmarkPlan reports the figures of docs/measurements.md. Run it with -benchtime=50x.
func BenchmarkPlan(b *testing.B) {
	for _, world := range []struct {
		name string
		load func(testing.TB) *graphstore.Snapshot
	}{{"office", office}, {"building", building}} {
		for _, c := range []struct {
			name  string
			cut   cut
			noise float64
		}{
			{"strips-x", strips(0, 4), 0}, {"strips-y", strips(90, 4), 0}, {"diagonal-thin", strips(135, 2), 0},
			{"explored", explored(3, 4), 0}, {"strips-x-noisy", strips(0, 4), 0.2},
		} {
			b.Run(world.name+"/"+c.name, func(b *testing.B) {
				sc := newScene(world.load(b), c.cut, c.noise)
				f := sc.start(b)
				b.ResetTimer()
				s := sc.drive(b, f, sc.trips(b.N, 2))
				for unit, value := range map[string]float64{
					"driven": s.driven, "worst": s.worst, "failed": float64(s.failed), "join-m": s.worstJoin,
					"most-B": float64(s.mostBytes), "sent-B": float64(s.meanSent),
				} {
					b.ReportMetric(value, unit)
				}
			})
		}
	}
}

// corridor has the places p0, p1 and so on, a metre apart along x.
func corridor(from r3.Vec, places int, clearance float64) *graphstore.Snapshot {
	var u graphstore.Update
	for n := range uint64(places) {
		id := graphstore.NewID('p', n)
		u.Nodes = append(u.Nodes, graphstore.Node{
			ID: id, Layer: graphstore.Places,
			Pos: r3.Add(from, r3.Vec{X: float64(n)}), Clearance: graphstore.ClearanceOf(clearance),
		})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	return must(new(graphstore.Snapshot).Apply(u))
}

func between(sources, targets string) (q mqtt.Query) {
	for word := range strings.FieldsSeq(sources) {
		q.Sources = append(q.Sources, must(mqtt.ParseTerminal(word)))
	}
	for word := range strings.FieldsSeq(targets) {
		q.Targets = append(q.Targets, must(mqtt.ParseTerminal(word)))
	}
	return q
}

func codeOf(err error) mqtt.Code {
	if e, ok := errors.AsType[*mqtt.Error](err); ok {
		return e.Code
	}
	return ""
}

func TestPlan_JoinsOnlyOnEvidence(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.add("r1", corridor(r3.Vec{Y: 0.1}, 11, 0), answer.Transform{})
	leg := must(corridor(r3.Vec{X: 4.5, Y: 0.1}, 16, 0).Apply(graphstore.Update{Edges: func() (legs []graphstore.Edge) {
		for n := range uint64(15) {
			legs = append(legs, graphstore.Edge{A: graphstore.NewID('p', n), B: graphstore.NewID('p', n+1), Detour: 5000})
		}
		return legs
	}()}))
	for name, c := range map[string]struct {
		own    *graphstore.Snapshot
		joined bool
	}{
		"the same places":              {corridor(r3.Vec{X: 5, Y: 0.1}, 16, 0), true},
		"places on each other's edges": {corridor(r3.Vec{X: 4.5, Y: 0.2}, 16, 0), true},
		"within a clearance":           {corridor(r3.Vec{X: 5, Y: 0.6}, 16, 0.6), true},
		"behind a thin wall":           {corridor(r3.Vec{X: 5, Y: 0.5}, 16, 0), false},
		"clear up to the wall":         {corridor(r3.Vec{X: 5, Y: 0.6}, 16, 0.3), false},
		"on the floor above":           {corridor(r3.Vec{X: 5, Y: 0.1, Z: 2.5}, 16, 1), false},
		"only on the line of legs":     {leg, false},
	} {
		o := patient
		o.Own = c.own
		_, err := team.Plan(t.Context(), f, between("r1/p0", "self/p15"), o)
		if c.joined && err != nil || !c.joined && codeOf(err) != mqtt.NoRoute {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestPlan_ThroughAThirdRobot(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.add("a", corridor(r3.Vec{}, 21, 0), answer.Transform{})
	f.add("b", corridor(r3.Vec{X: 30}, 21, 0), answer.Transform{})
	turned := answer.Transform{Parent: "map", Child: "own", Translation: r3.Vec{X: 35}, Yaw: 180}
	f.add("c", corridor(r3.Vec{}, 21, 0), turned)
	f.add("stranger", corridor(r3.Vec{}, 51, 0), answer.Transform{Child: "elsewhere"})

	result, err := team.Plan(t.Context(), f, between("0,0 0,90", "50,0"), patient)
	if err != nil {
		t.Fatal(err)
	}
	r := must(mqtt.DecodeReply(result.Reply.Encode(mqtt.MessagePack))) // which refuses ids that collide
	route, costs := r.Route(0, 0)
	var robots []string
	for _, n := range route {
		robots = append(robots, r.Nodes[n].Origin[:1])
	}
	joins := slices.DeleteFunc(r.Edges, func(e mqtt.Edge) bool { return !e.Join })
	got := fmt.Sprint(slices.Compact(robots), costs[len(costs)-1], len(joins), r.Status, r.Unrouted)
	if got != "[a c b] 50.02 2partial[[1 0]]" {
		t.Errorf("got %s", got)
	}
	if codeOf(result.Silent["stranger"]) != mqtt.FrameMismatch || len(result.Silent) != 1 {
		t.Errorf("silent: %v", result.Silent)
	}

	result, err = team.Plan(t.Context(), f, between("b/p3", "b/p9"), patient)
	if r := result.Reply; err != nil || r.Robot != "b" || r.Targets[0].String() != "p9" {
		t.Errorf("within one map: %+v, %v", r, err)
	}
	for code, q := range map[mqtt.Code]mqtt.Query{
		mqtt.BadQuery:        between("p0", "50,0"),
		mqtt.UnknownTerminal: between("0,0", "kitchen"),
		mqtt.FrameMismatch:   {Frame: "moon", Sources: []mqtt.Terminal{{}}, Targets: []mqtt.Terminal{{}}},
	} {
		if _, err := team.Plan(t.Context(), f, q, patient); codeOf(err) != code {
			t.Errorf("got %v, want %s", err, code)
		}
	}
}

func TestPlan_NamesABudgetThatWouldDo(t *testing.T) {
	t.Parallel()
	sc := newScene(building(t), strips(0, 4), 0)
	f := sc.start(t)
	q := sc.query(sc.trips(1, 3)[0])
	q.MaxBytes, q.MaxNodes = 100, 2
	for range 2 {
		_, err := team.Plan(t.Context(), f, q, patient)
		small, ok := errors.AsType[*mqtt.Error](err)
		if !ok || small.Code != mqtt.BudgetTooSmall {
			t.Fatalf("%d bytes and %d nodes: %v", q.MaxBytes, q.MaxNodes, err)
		}
		q.MaxBytes, q.MaxNodes = max(q.MaxBytes, small.MaxBytes), max(q.MaxNodes, small.MaxNodes)
	}
	for ; q.MaxNodes < 20; q.MaxNodes += 5 {
		result, err := team.Plan(t.Context(), f, q, patient)
		if err != nil || len(result.Reply.Nodes) > q.MaxNodes || len(result.Silent) > 0 {
			t.Fatalf("%d bytes and %d nodes: %+v, %v", q.MaxBytes, q.MaxNodes, result, err)
		}
		for robot, bytes := range result.Received {
			if bytes > q.MaxBytes {
				t.Errorf("%s sent %d bytes of %d", robot, bytes, q.MaxBytes)
			}
		}
	}
}
