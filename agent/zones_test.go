package agent_test

import (
	"crypto/rand"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// hall returns places a metre apart from (0, 0) to (20, 10), each joined to its eight neighbours.
func hall() (u graphstore.Update) {
	const columns, rows = 21, 11
	id := func(x, y int) graphstore.ID { return p(1 + y*columns + x) }
	for y := range rows {
		for x := range columns {
			pos := r3.Vec{X: float64(x), Y: float64(y)}
			u.Nodes = append(u.Nodes, graphstore.Node{ID: id(x, y), Layer: graphstore.Places, Pos: pos})
			for _, step := range [][2]int{{-1, 0}, {-1, -1}, {0, -1}, {1, -1}} {
				if ox, oy := x+step[0], y+step[1]; 0 <= ox && ox < columns && 0 <= oy {
					u.Edges = append(u.Edges, graphstore.Edge{A: id(x, y), B: id(ox, oy)})
				}
			}
		}
	}
	return u
}

// across asks the way from one end of the hall to the other.
func across() mqtt.Query {
	return mqtt.Query{
		Sources: []mqtt.Terminal{{Pos: r3.Vec{Y: 5}}},
		Targets: []mqtt.Terminal{{Pos: r3.Vec{X: 20, Y: 5}}},
	}
}

// The spill lies on the straight way across the hall, and the way round it takes roundSpill metres.
var spill = square("spill", r3.Vec{X: 10, Y: 5}, 2.3)

const roundSpill = 14 + 6*math.Sqrt2

func wantLength(t *testing.T, reply *mqtt.Reply, err error, want float64) mqtt.Trip {
	t.Helper()
	must(t, err)
	trip, _ := reply.Trip(0, 0)
	if math.Abs(trip.Length-want) > 0.15 {
		t.Errorf("the trip is %g m, want %g: %v", trip.Length, want, trip.Points)
	}
	return trip
}

func wantAcross(t *testing.T, client *mqtt.Client, q mqtt.Query, want float64) mqtt.Trip {
	t.Helper()
	answer, err := client.Ask(patience(t), "r1", q)
	return wantLength(t, answer.Reply, err, want)
}

func setZones(t *testing.T, client *mqtt.Client, zones ...mqtt.Zone) {
	t.Helper()
	must(t, sendOnce(t, client, mqtt.Update{Zones: zones}))
}

// sendOnce sends an update as a command does, under a boot of its own.
func sendOnce(t *testing.T, client *mqtt.Client, u mqtt.Update) error {
	u.Boot, u.Seq = rand.Text(), 1
	_, err := client.SendUpdate(patience(t), "r1", &u)
	return err
}

func TestZones_EveryAlgorithmGoesRound(t *testing.T) {
	eachWay(t, hall(), func(t *testing.T, client *mqtt.Client) {
		slow := spill
		slow.Closed, slow.Factor = false, 10
		for _, z := range []mqtt.Zone{spill, slow} {
			setZones(t, client, z)
			for _, algorithm := range algorithms {
				q := across()
				q.Algorithm = algorithm
				wantClearOf(t, wantAcross(t, client, q, roundSpill), z)
			}
		}
		slow.Factor = 1.2
		setZones(t, client, slow)
		wantAcross(t, client, across(), 20+0.2*4.6)
	})
}

func TestZones_ABudgetIsKeptOrRefused(t *testing.T) {
	eachWay(t, hall(), func(t *testing.T, client *mqtt.Client) {
		setZones(t, client, spill)
		for _, q := range []mqtt.Query{{MaxNodes: 2}, {MaxBytes: 20}} {
			q.Sources, q.Targets = across().Sources, across().Targets
			answer, err := client.Ask(patience(t), "r1", q)
			for tries := 0; code(err) == mqtt.BudgetTooSmall && tries < 2; tries++ {
				q.MaxNodes, q.MaxBytes = answer.Error.MaxNodes, answer.Error.MaxBytes
				answer, err = client.Ask(patience(t), "r1", q)
			}
			wantClearOf(t, wantLength(t, answer.Reply, err, roundSpill), spill)
			if len(answer.Nodes) > q.MaxNodes || len(answer.Payload) > q.MaxBytes || len(answer.Nodes) > 4 {
				t.Errorf("%d nodes in %d bytes for %+v", len(answer.Nodes), len(answer.Payload), q)
			}
		}
	})
}

func TestZones_ASpotInAClosedOneHasNoRoute(t *testing.T) {
	eachWay(t, hall(), func(t *testing.T, client *mqtt.Client) {
		setZones(t, client, square("spill", r3.Vec{X: 10, Y: 5}, 2.1))
		_, err := ask(t, client, mqtt.Query{}, "0,5", "10,5")
		if code(err) != mqtt.NoRoute || !strings.Contains(err.Error(), `closed zone "spill"`) {
			t.Errorf("into the zone: %v", err)
		}
		// The nearest place is in the zone, but the spot is not.
		answer, err := ask(t, client, mqtt.Query{}, "0,5;10,5", "7.7,5")
		wantLength(t, answer.Reply, err, 7.7)
		if answer.Status != mqtt.Partial {
			t.Errorf("got %+v", answer.Reply)
		}
	})
}

func TestAvoid_LastsForOneQuery(t *testing.T) {
	eachWay(t, hall(), func(t *testing.T, client *mqtt.Client) {
		q := across()
		q.Avoid = [][3]float64{{10, 5, 2.5}}
		wantAcross(t, client, q, roundSpill)
		team, err := agent.AskTeam(patience(t), client, q, agent.TeamOptions{Timeout: time.Minute})
		wantLength(t, team.Reply, err, roundSpill)
		wantAcross(t, client, across(), 20)
		q.Avoid[0][2] = 6
		if _, err := client.Ask(patience(t), "r1", q); code(err) != mqtt.NoRoute {
			t.Errorf("past a disc as wide as the hall: %v", err)
		}
	})
}

func TestZones_OneRobotsHoldOnItsTeammatesMap(t *testing.T) {
	a, client := start(t, testConfig(t))
	config := testConfig(t)
	config.ID, config.Listen, config.Broker = "r2", "", a.BrokerURL()
	teammate, _ := start(t, config)
	must(t, a.Update(t.Context(), hall()))
	must(t, teammate.Update(t.Context(), hall()))
	slow := spill
	slow.Closed, slow.Factor = false, 1.2
	for want, z := range map[float64]mqtt.Zone{roundSpill: spill, 20 + 0.2*4.6: slow} {
		must(t, teammate.UpdateZones(t.Context(), []mqtt.Zone{z}, nil))
		testenv.Eventually(t, "the status lists the zone", func() bool {
			team, err := client.Team(patience(t))
			return err == nil && slices.ContainsFunc(team, func(s mqtt.Status) bool {
				return len(s.Zones) == 1 && s.Zones[0].Closed == z.Closed
			})
		})
		answer, err := agent.AskTeam(patience(t), client, across(), agent.TeamOptions{Timeout: time.Minute})
		wantLength(t, answer.Reply, err, want)
	}
}

func TestZones_SurviveARestartUntilTheirTimeIsUp(t *testing.T) {
	config := testConfig(t)
	a, client := start(t, config)
	must(t, a.Update(t.Context(), hall()))
	brief := square("brief", r3.Vec{X: 3, Y: 5}, 6)
	brief.Seconds = 1
	setZones(t, client, spill, brief)
	if a.Snapshot().Revision() != 2 {
		t.Errorf("after a change of zones the revision is %d", a.Snapshot().Revision())
	}
	must(t, a.Close())
	_, client = start(t, config)
	awaitStatus(t, client, "one zone is left", func(s mqtt.Status) bool {
		return len(s.Zones) == 1 && s.Zones[0].Name == spill.Name && s.Revision == 3
	})
	wantAcross(t, client, across(), roundSpill)
	stored, err := agent.OpenAnswerer(config.Data, agent.Compression{})
	must(t, err)
	wantLength(t, stored.Answer(t.Context(), across()).Reply, nil, roundSpill)
}

func TestZones_ARefusedUpdateChangesNothing(t *testing.T) {
	a, client := start(t, testConfig(t))
	must(t, a.Update(t.Context(), hall()))
	bowTie := mqtt.Zone{Name: "bow", Closed: true, Area: [][2]float64{{0, 0}, {1, 1}, {1, 0}, {0, 1}}}
	if err := a.UpdateZones(t.Context(), []mqtt.Zone{spill, bowTie}, nil); err == nil {
		t.Error("a polygon whose sides cross was accepted")
	}
	badEdge := mqtt.Update{Zones: []mqtt.Zone{spill}, Edges: []mqtt.EdgeChange{{A: p(1), B: p(9999)}}}
	if err := sendOnce(t, client, badEdge); code(err) != mqtt.BadUpdate {
		t.Errorf("an edge to nowhere: %v", err)
	}
	wantAcross(t, client, across(), 20)
	if len(a.Zones()) > 0 {
		t.Errorf("the zones are %v", a.Zones())
	}
}

func TestConfig_ZonesAndHeadingsGoWhenItDropsThem(t *testing.T) {
	loaded, err := agent.LoadConfig(configFile(t, `names = ["dock=19.7,5.2@90"]
[[zone]]
name = "spill"
area = [[7.7, 2.7], [12.3, 2.7], [12.3, 7.3], [7.7, 7.3]]
closed = true
heights = [-1, 1]`))
	must(t, err)
	config := testConfig(t)
	config.Zones, config.Names = loaded.Zones, loaded.Names
	a, client := start(t, config)
	must(t, a.Update(t.Context(), hall()))
	q := across()
	q.Targets[0] = mqtt.Terminal{Name: "dock"}
	step := math.Hypot(0.3, 0.2)
	trip := wantAcross(t, client, q, roundSpill+step)
	if trip.Heading == nil || *trip.Heading != 90 || trip.Points[len(trip.Points)-1] != (r3.Vec{X: 19.7, Y: 5.2}) {
		t.Errorf("the trip is %+v", trip)
	}
	team, err := agent.AskTeam(patience(t), client, q, agent.TeamOptions{Timeout: time.Minute})
	if trip := wantLength(t, team.Reply, err, roundSpill+step); trip.Heading == nil {
		t.Errorf("the team's trip is %+v", trip)
	}
	must(t, a.Close())

	config.Zones, config.Names = nil, []string{"dock=19.7,5.2"}
	_, client = start(t, config)
	if trip := wantAcross(t, client, q, 20+step); trip.Heading != nil {
		t.Errorf("the heading %g is left", *trip.Heading)
	}
}

func TestAdrift_TheStatusNamesWhatHasNoGround(t *testing.T) {
	config := testConfig(t)
	config.Names = []string{"dock=30,0"}
	a, client := start(t, config)
	must(t, a.Update(t.Context(), lane(1, 30)))
	must(t, a.Pin(t.Context(), []graphstore.ID{p(29)}, nil))
	var end graphstore.Update
	for n := 20; n <= 30; n++ {
		end.RemoveNodes = append(end.RemoveNodes, p(n))
	}
	must(t, a.Update(t.Context(), end))
	awaitStatus(t, client, "both are adrift", func(s mqtt.Status) bool {
		return slices.Equal(s.Adrift, []string{`name "dock"`, "pin p29"})
	})
	must(t, a.Update(t.Context(), lane(19, 28)))
	awaitStatus(t, client, "both hold again", func(s mqtt.Status) bool { return len(s.Adrift) == 0 })
	wantTrip(t, client, "p1", "p29", 27)
}
