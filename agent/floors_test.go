package agent_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var sameFrame align.Transform

// traveller is a robot that has mapped a floor, on which people have said all that can be said.
type traveller struct {
	*liveRobot
	config agent.Config
	plan   sim.Plan

	dock, lab, spill, stairs r3.Vec // a name and a zone of the config's, and one of each from a teammate
	pin                      graphstore.Node
	closed                   r3.Vec // the middle of a closed edge
	slowFrom, slowTo         r3.Vec // a stretch that the robot has found slow
}

func squareAround(p r3.Vec) [][2]float64 {
	return [][2]float64{{p.X - 0.5, p.Y - 0.5}, {p.X + 0.5, p.Y - 0.5}, {p.X + 0.5, p.Y + 0.5}, {p.X - 0.5, p.Y + 0.5}}
}

func newTraveller(t *testing.T) *traveller {
	r := &traveller{config: testConfig(t), plan: sim.FloorPlan(24, 16, 1)}
	rooms := r.plan.Rooms
	last := len(rooms) - 1
	r.dock, r.lab, r.spill, r.stairs = rooms[last], rooms[last-1], rooms[last-2], rooms[last-3]
	r.config.Names = []string{fmt.Sprintf("dock=%g,%g@30", r.dock.X, r.dock.Y)}
	r.config.Zones = []mqtt.Zone{{Name: "stairs", Area: squareAround(r.stairs), Factor: 2}}
	r.liveRobot = startLiveRobot(t, r.config)
	r.see(r.plan.Grid)

	r.name("lab", r.lab)
	must(t, r.UpdateZones(patience(t), []mqtt.Zone{{Name: "spill", Area: squareAround(r.spill), Factor: 3}}, nil))
	s := r.Snapshot()
	r.pin = s.At(s.Nearest(rooms[2], 3))
	must(t, r.Pin(patience(t), []graphstore.ID{r.pin.ID}, nil))
	from := s.Nearest(rooms[3], 3)
	to := s.Arcs(from)[0].To
	r.closed = geom.Between(s.Pos(from), s.Pos(to), 0.5)
	must(t, r.Update(patience(t), graphstore.Update{RemoveEdges: [][2]graphstore.ID{{s.ID(from), s.ID(to)}}}))
	r.learnSlowRoom()
	return r
}

// learnSlowRoom drives to and fro in three rooms, and in the last of them at a quarter of the speed.
func (r *traveller) learnSlowRoom() {
	seconds := 0.0
	for n, speed := range []float64{1, 1, 0.25} {
		middle := r.plan.Rooms[[]int{0, 2, 1}[n]]
		r.slowFrom, r.slowTo = r3.Sub(middle, r3.Vec{X: 1.4}), r3.Add(middle, r3.Vec{X: 1.4})
		seconds += 100
		for step := range 200 {
			sin, cos := math.Sincos(float64(step) / 6)
			seconds += 0.2 / speed
			r.Pose(graphstore.Pose{Time: seconds, Pos: geom.Along(middle, r3.Vec{X: cos, Y: sin}, 1.2)})
		}
	}
	testenv.Eventually(r.t, "the slow room is learned", func() bool { return r.slowness(sameFrame) > 2 })
}

// slowness returns how many times its length an edge in the slow room costs.
func (r *traveller) slowness(frame align.Transform) float64 {
	s := r.Snapshot()
	place := s.Nearest(frame.Apply(r.slowFrom), 2)
	if place == graphstore.None {
		return 0
	}
	return float64(s.ArcEdge(place, 0).Factor) / float64(graphstore.Usual)
}

func (r *traveller) name(name string, pos r3.Vec) {
	r.t.Helper()
	marker := graphstore.NewMarker(name, graphstore.SpotLabel, pos)
	must(r.t, r.Update(patience(r.t), graphstore.Update{Nodes: []graphstore.Node{marker}}))
}

func (r *traveller) restart() {
	r.t.Helper()
	must(r.t, r.Close())
	r.liveRobot = startLiveRobot(r.t, r.config)
}

// tripTo asks the way from the first room.
func (r *traveller) tripTo(target mqtt.Terminal, frame align.Transform) (mqtt.Trip, error) {
	q := mqtt.Query{Sources: []mqtt.Terminal{{Pos: frame.Apply(r.plan.Rooms[0])}}, Targets: []mqtt.Terminal{target}}
	answer, err := r.client.Ask(patience(r.t), "r1", q)
	if err != nil {
		return mqtt.Trip{}, err
	}
	trip, _ := answer.Trip(0, 0)
	return trip, nil
}

// wantTrip checks that a route leads to a target, which was at pos in the first frame.
func (r *traveller) wantTrip(target mqtt.Terminal, pos r3.Vec, frame align.Transform) mqtt.Trip {
	r.t.Helper()
	trip, err := r.tripTo(target, frame)
	must(r.t, err)
	r.wantNear(target.String(), trip.Points[len(trip.Points)-1], frame.Apply(pos), 0.35)
	return trip
}

func (r *traveller) wantNear(what string, got, want r3.Vec, metres float64) {
	r.t.Helper()
	if geom.Distance(got, want) > metres {
		r.t.Errorf("%s is at %.2f, want %.2f", what, got, want)
	}
}

// wantAll checks that all that was said and learned on the floor holds in a frame.
func (r *traveller) wantAll(frame align.Transform) {
	r.t.Helper()
	trip := r.wantTrip(mqtt.Terminal{Name: "dock"}, r.dock, frame)
	if trip.Heading == nil || math.Abs(math.Remainder(*trip.Heading-30-frame.Yaw, 360)) > 2 {
		r.t.Errorf("the dock has lost its heading: %+v", trip)
	}
	r.wantTrip(mqtt.Terminal{Name: "lab"}, r.lab, frame)
	r.wantTrip(mqtt.Terminal{ID: r.pin.ID}, r.pin.Pos, frame)
	zones := r.Zones()
	if len(zones) != 3 {
		r.t.Fatalf("the zones are %+v", zones)
	}
	for n, want := range []r3.Vec{r.spill, r.stairs, r.closed} {
		var middle r3.Vec
		for _, corner := range zones[n].Area {
			middle = geom.Along(middle, r3.Vec{X: corner[0], Y: corner[1]}, 0.25)
		}
		metres := []float64{0.35, 0.35, 2}[n] // a barrier need not have its edge in the middle
		r.wantNear(zones[n].Name, middle, frame.Apply(want), metres)
	}
	if slowness := r.slowness(frame); slowness < 2 {
		r.t.Errorf("the slow room costs %.2f times its length", slowness)
	}
}

// wantNone checks that nothing of the first floor holds.
func (r *traveller) wantNone() {
	r.t.Helper()
	s := r.Snapshot()
	for _, i := range s.InLayer(graphstore.Objects) {
		if name := s.At(i).Name; name == "dock" || name == "lab" {
			r.t.Errorf("%s is on this floor too", name)
		}
	}
	if zones := r.Zones(); len(zones) > 0 || r.slowness(sameFrame) > 1 {
		r.t.Errorf("this floor has the zones %+v, and the factor %.2f", zones, r.slowness(sameFrame))
	}
	awaitStatus(r.t, r.client, "the pin has stayed behind", func(s mqtt.Status) bool { return s.Pins == 0 })
}

// explored returns what a laser has seen of a grid from some positions.
func explored(truth *grid.Grid, from ...r3.Vec) *grid.Grid {
	laser := sim.NewLaser(truth)
	for _, pos := range from {
		laser.Scan(pos, 8)
	}
	return laser.Map()
}

func TestFloors_EachKeepsItsOwnAndComesBack(t *testing.T) {
	r := newTraveller(t)
	upstairs := sim.FloorPlan(24, 16, 2) // with the same outer walls
	r.see(upstairs.Grid)
	r.wantNone()
	r.name("office", upstairs.Rooms[1])
	r.restart()
	r.wantNone()
	awaitStatus(t, r.client, "the status tells of the config's entries", func(s mqtt.Status) bool {
		return slices.Equal(s.Adrift, []string{`name "dock"`, `zone "stairs"`})
	})

	for range 2 {
		r.see(r.plan.Grid)
		r.wantAll(sameFrame)
		if _, err := r.tripTo(mqtt.Terminal{Name: "office"}, sameFrame); code(err) != mqtt.UnknownTerminal {
			t.Errorf("the office has come downstairs: %v", err)
		}
		r.see(upstairs.Grid)
		r.wantNone()
		r.wantTrip(mqtt.Terminal{Name: "office"}, upstairs.Rooms[1], sameFrame)
	}
}

func TestFloors_NotesFollowTheBuilding(t *testing.T) {
	r := newTraveller(t)
	for _, frame := range []align.Transform{{X: 5}, {X: 5, Y: 0.8}, {X: 24, Y: 16, Yaw: 180}, {X: -300, Yaw: 37}} {
		r.see(frame.ApplyToGrid(r.plan.Grid))
		r.wantAll(frame)
		r.restart()
		r.wantAll(frame)
	}

	// A position that is edited is in the frame of today.
	frame := align.Transform{X: -300, Yaw: 37}
	moved := frame.Apply(r.lab)
	r.config.Names = []string{fmt.Sprintf("dock=%g,%g", moved.X, moved.Y)}
	r.restart()
	r.wantTrip(mqtt.Terminal{Name: "dock"}, r.lab, frame)
}

func TestFloors_APartialGridCostsNothing(t *testing.T) {
	r := newTraveller(t)
	r.see(explored(r.plan.Grid, r.plan.Rooms[0]))
	r.wantAll(sameFrame) // by ground that the grid has not seen
	r.restart()
	r.see(explored(r.plan.Grid, r.plan.Rooms[:2]...))
	r.wantAll(sameFrame)
	r.see(r.plan.Grid)
	r.wantAll(sameFrame)
}

func TestFloors_APartialFileCostsNothing(t *testing.T) {
	r := newTraveller(t)
	r.config.Map = testenv.SaveGrid(t, explored(r.plan.Grid, r.plan.Rooms[0]))
	r.restart()
	if _, err := r.tripTo(mqtt.Terminal{Name: "dock"}, sameFrame); err == nil {
		t.Error("a route leads over ground that the file lacks")
	}
	r.config.Map = testenv.SaveGrid(t, r.plan.Grid)
	r.restart()
	r.wantAll(sameFrame)
}

func TestFloors_AYoungMapIsMergedOnceItIsRecognised(t *testing.T) {
	r := newTraveller(t)
	frame := align.Transform{X: 3, Y: -7, Yaw: 115}
	laser := sim.NewLaser(r.plan.Grid)
	laser.Scan(r.plan.Rooms[0], 1.5)
	r.see(frame.ApplyToGrid(laser.Map()))
	r.wantNone()
	r.name("charger", frame.Apply(r.plan.Rooms[0]))
	s := r.Snapshot()
	youngPin := s.At(s.Nearest(frame.Apply(r.plan.Rooms[0]), 2))
	must(t, r.Pin(patience(t), []graphstore.ID{youngPin.ID}, nil))

	for _, room := range r.plan.Rooms[:6] {
		laser.Scan(room, 8)
		r.see(frame.ApplyToGrid(laser.Map()))
	}
	r.wantAll(frame)
	r.wantTrip(mqtt.Terminal{Name: "charger"}, r.plan.Rooms[0], frame)
	r.wantTrip(mqtt.Terminal{ID: youngPin.ID}, frame.Inverse().Apply(youngPin.Pos), frame)

	// The mapper starts again before it has seen the rest, which the second map must hand on.
	r.see(explored(r.plan.Grid, r.plan.Rooms[1:5]...))
	r.wantAll(sameFrame)
	r.wantTrip(mqtt.Terminal{Name: "charger"}, r.plan.Rooms[0], sameFrame)
}

func TestFloors_ATwinIsTakenBack(t *testing.T) {
	r := newTraveller(t)
	lobby := explored(r.plan.Grid, r.plan.Rooms[0])
	twin := sim.FloorPlan(24, 16, 2).Grid
	inLobby := lobby.Sampler()
	for i := range twin.Cells {
		cell := r3.Vec{X: float64(i%twin.Width) + 0.5, Y: float64(i/twin.Width) + 0.5}
		if value := inLobby(geom.Along(twin.Origin, cell, twin.Resolution)); value != grid.Unknown {
			twin.Cells[i] = value
		}
	}
	r.see(lobby)
	r.wantAll(sameFrame)
	r.name("lift", r.plan.Rooms[0])
	r.see(twin)
	r.wantNone()
	r.wantTrip(mqtt.Terminal{Name: "lift"}, r.plan.Rooms[0], sameFrame)
	awaitStatus(t, r.client, "it is counted", func(s mqtt.Status) bool { return s.Counters["recalls_revoked"] == 1 })

	r.see(r.plan.Grid)
	r.wantAll(sameFrame)
}

func TestFloors_APagedMapComesBack(t *testing.T) {
	r := newTraveller(t)
	r.config.MaxPlaces = 200
	r.restart()
	frame := align.Transform{Y: 5, Yaw: 90}
	r.see(frame.ApplyToGrid(r.plan.Grid))
	r.wantTrip(mqtt.Terminal{Name: "lab"}, r.lab, frame)
	r.wantTrip(mqtt.Terminal{ID: r.pin.ID}, r.pin.Pos, frame)
}

// dropBlobs stops the robot, takes some blobs out of its store, and starts it again.
func (r *traveller) dropBlobs(names ...string) {
	r.t.Helper()
	must(r.t, r.Close())
	store, err := diskstore.Open(r.config.Data, nil)
	must(r.t, err)
	s, err := store.Load()
	must(r.t, err)
	for _, name := range names {
		must(r.t, store.Save(s, map[string][]byte{name: nil}))
	}
	must(r.t, store.Close())
	r.liveRobot = startLiveRobot(r.t, r.config)
}

func TestFloors_AStoreWithoutACopyFollowsTheBuilding(t *testing.T) {
	r := newTraveller(t)
	r.dropBlobs(mapfile.CopyBlob, "floor", "frames")
	frame := align.Transform{X: 5}
	r.see(frame.ApplyToGrid(r.plan.Grid))
	r.wantAll(frame)

	// A kill between a recall and the next commit leaves the map without the builder's state.
	r.config.Map = testenv.SaveGrid(t, r.plan.Grid)
	r.dropBlobs("grid")
	r.wantAll(sameFrame)
}
