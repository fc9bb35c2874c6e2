package agent_test

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

var modelSeeds = flag.Int("model-seeds", 4, "the number of seeds for the model of a changing building")

const roomMetres, doorMetres = 6, 1

// door joins two square rooms, and knows what has been done to it.
type door struct {
	rooms       [2]int
	middle      r3.Vec
	along       r3.Vec // the wall
	shut, zoned bool
	closedEdges []mqtt.EdgeChange
}

func (d *door) open() bool { return !d.shut && !d.zoned && d.closedEdges == nil }

// floor is a live robot on a grid of square rooms in rows.
type floor struct {
	*liveRobot
	config        agent.Config
	columns, rows int
	doors         []*door
	crates        []r3.Vec // as large as a person, but they stay
}

func newFloor(t *testing.T, columns, rows, maxPlaces int) *floor {
	f := &floor{config: testConfig(t), columns: columns, rows: rows}
	for room := range columns * rows {
		if room%columns > 0 {
			middle := r3.Add(f.middle(room), r3.Vec{X: -roomMetres / 2, Y: 0.7})
			f.doors = append(f.doors, &door{rooms: [2]int{room - 1, room}, middle: middle, along: r3.Vec{Y: 1}})
		}
		if room >= columns {
			middle := r3.Add(f.middle(room), r3.Vec{X: -0.4, Y: -roomMetres / 2})
			f.doors = append(f.doors, &door{rooms: [2]int{room - columns, room}, middle: middle, along: r3.Vec{X: 1}})
		}
	}
	f.config.MaxPlaces = maxPlaces
	f.liveRobot = startLiveRobot(t, f.config)
	f.show()
	return f
}

func storedMap(t *testing.T, dir string) *graphstore.Snapshot {
	s, _, err := diskstore.Read(dir)
	must(t, err)
	return s
}

func (f *floor) middle(room int) r3.Vec {
	return r3.Scale(roomMetres, r3.Vec{X: float64(room%f.columns) + 0.5, Y: float64(room/f.columns) + 0.5})
}

// show sends the grid as it is now, with some people in it.
func (f *floor) show(people ...r3.Vec) {
	const resolution, cellsPerRoom = 0.05, roomMetres * 20
	g := &grid.Grid{Width: f.columns * cellsPerRoom, Height: f.rows * cellsPerRoom, Resolution: resolution}
	inWall := func(cell int) bool { return (cell+1)%cellsPerRoom < 2 }
	for y := range g.Height {
		for x := range g.Width {
			at := r3.Scale(resolution, r3.Vec{X: float64(x) + 0.5, Y: float64(y) + 0.5})
			inDoor := func(d *door) bool { return !d.shut && geom.Distance(at, d.middle) < doorMetres/2.0 }
			value := int8(grid.Free)
			if (inWall(x) || inWall(y)) && !slices.ContainsFunc(f.doors, inDoor) {
				value = grid.Occupied
			}
			g.Cells = append(g.Cells, value)
		}
	}
	f.see(sim.WithPeople(g, slices.Concat(people, f.crates)...))
}

// settle lets whatever stands in the last grid be built into the map.
func (f *floor) settle() {
	f.wait(time.Minute)
	f.wait(time.Minute)
}

func (f *floor) restart() {
	must(f.t, f.Close())
	f.liveRobot = startLiveRobot(f.t, f.config)
	f.show()
}

func (f *floor) tell(u mqtt.Update) {
	f.t.Helper()
	must(f.t, sendOnce(f.t, f.client, u))
}

// edgesThrough returns the edges of the map that pass a door.
func (f *floor) edgesThrough(d *door, with mqtt.EdgeChange) (edges []mqtt.EdgeChange) {
	s := storedMap(f.t, f.config.Data)
	from, to := geom.Along(d.middle, d.along, -doorMetres), geom.Along(d.middle, d.along, doorMetres)
	for i := range s.Near(d.middle, 4) {
		for e := range s.EdgesAbove(i) {
			if _, meet := geom.Crossing(s.Pos(i), s.Pos(s.Find(e.B)), from, to); meet {
				with.A, with.B = e.A, e.B
				edges = append(edges, with)
			}
		}
	}
	return edges
}

// trip returns the whole trip between two terminals, whose Length is infinite if it has no route.
func (f *floor) trip(from, to mqtt.Terminal) mqtt.Trip {
	f.t.Helper()
	answer, err := f.client.Ask(patience(f.t), "r1", mqtt.Query{
		Sources: []mqtt.Terminal{from},
		Targets: []mqtt.Terminal{to},
	})
	if code(err) == mqtt.NoRoute {
		return mqtt.Trip{Length: math.Inf(1)}
	}
	must(f.t, err)
	trip, _ := answer.Trip(0, 0)
	return trip
}

func (f *floor) metresBetween(a, b int) float64 {
	return f.trip(mqtt.Terminal{Pos: f.middle(a)}, mqtt.Terminal{Pos: f.middle(b)}).Length
}

func (f *floor) wantMetres(what string, least, most float64) {
	f.t.Helper()
	if got := f.metresBetween(0, 1); got < least || got > most {
		f.t.Errorf("%s: the trip is %g m, want %g to %g", what, got, least, most)
	}
}

var noRoute = math.Inf(1)

func TestClosure_HoldsWhoeverPassesAndWhateverIsRebuilt(t *testing.T) {
	f := newFloor(t, 2, 1, 0)
	d := f.doors[0]
	f.tell(mqtt.Update{RemoveEdges: f.edgesThrough(d, mqtt.EdgeChange{Seconds: 3600})})
	for _, offset := range []r3.Vec{{X: -0.6}, {X: 0.6, Y: 0.4}, {X: -0.9, Y: -0.5}, {X: 1.2}, {X: 0.4, Y: -0.7}, {}} {
		f.show(r3.Add(d.middle, offset))
		f.wantMetres("beside a person", noRoute, noRoute)
		f.settle()
		f.wantMetres("beside one who stays", noRoute, noRoute)
		f.show()
		f.wantMetres("after that", noRoute, noRoute)
	}
}

func TestClosure_EndingItOpensNoShutDoor(t *testing.T) {
	f := newFloor(t, 2, 1, 0)
	d := f.doors[0]
	f.tell(mqtt.Update{RemoveEdges: f.edgesThrough(d, mqtt.EdgeChange{Seconds: 1})})
	d.shut = true
	f.show()
	f.settle()
	awaitStatus(t, f.client, "the closure ends", func(s mqtt.Status) bool { return len(f.Zones())+len(s.Zones) == 0 })
	f.wantMetres("through the shut door", noRoute, noRoute)
	d.shut = false
	f.show()
	f.wantMetres("through the open door", 6, 6.6)
}

func TestStatedCost_HoldsWhileTheDoorShutsAndOpens(t *testing.T) {
	f := newFloor(t, 2, 1, 0)
	d := f.doors[0]
	f.tell(mqtt.Update{Edges: f.edgesThrough(d, mqtt.EdgeChange{Cost: 100})})
	for _, d.shut = range []bool{true, false} {
		f.show()
		f.settle()
	}
	f.restart()
	f.wantMetres("through the door", 100, 106)
	f.tell(mqtt.Update{Edges: f.edgesThrough(d, mqtt.EdgeChange{})})
	f.wantMetres("without the cost", 6, 6.6)
}

func TestNameAndPin_HoldUnderAPerson(t *testing.T) {
	f := newFloor(t, 2, 1, 0)
	s := f.Snapshot()
	dock := s.At(s.Nearest(f.middle(1), 3))
	f.tell(mqtt.Update{Nodes: []mqtt.NodeChange{{ID: dock.ID, Name: new("dock")}}})
	must(t, f.Pin(t.Context(), []graphstore.ID{dock.ID}, nil))
	for step, change := range []func(){func() { f.show(dock.Pos) }, f.settle, f.restart} {
		change()
		for _, to := range []mqtt.Terminal{{Name: "dock"}, {ID: dock.ID}} {
			trip := f.trip(mqtt.Terminal{Pos: f.middle(0)}, to)
			if trip.Length > 9 || geom.Distance(trip.Points[len(trip.Points)-1], dock.Pos) > 0.02 {
				t.Errorf("step %d: the trip to %v is %+v", step, to, trip)
			}
		}
	}
}

// changingFloor changes at random, and knows what every reply must then be.
type changingFloor struct {
	*floor
	random    *rand.Rand
	hasCrates bool
	people    []r3.Vec
	spills    map[string]mqtt.Zone     // closed squares within rooms
	spots     map[mqtt.Terminal]r3.Vec // names and pins, all near the middles of rooms
}

func square(name string, middle r3.Vec, half float64) mqtt.Zone {
	left, right, bottom, top := middle.X-half, middle.X+half, middle.Y-half, middle.Y+half
	area := [][2]float64{{left, bottom}, {right, bottom}, {right, top}, {left, top}}
	return mqtt.Zone{Name: name, Area: area, Closed: true}
}

// near returns a point within some metres of the middle of a room, along each axis.
func (c *changingFloor) near(metres float64) r3.Vec {
	offset := r3.Vec{X: 2*c.random.Float64() - 1, Y: 2*c.random.Float64() - 1}
	return geom.Along(c.middle(c.random.IntN(c.columns*c.rows)), offset, metres)
}

// corner returns a point toward a corner of a room, which is clear of its middle and its doors.
func (c *changingFloor) corner() r3.Vec {
	side := func() float64 { return float64(2*c.random.IntN(2)-1) * 1.8 }
	return r3.Add(c.near(0.1), r3.Vec{X: side(), Y: side()})
}

func (c *changingFloor) toggleClosure(d *door) {
	if d.closedEdges != nil {
		c.tell(mqtt.Update{Edges: d.closedEdges})
		d.closedEdges = nil
		return
	}
	d.closedEdges = c.edgesThrough(d, mqtt.EdgeChange{})
	c.tell(mqtt.Update{RemoveEdges: d.closedEdges})
}

func (c *changingFloor) setZone(z mqtt.Zone, set bool) {
	if set {
		c.tell(mqtt.Update{Zones: []mqtt.Zone{z}})
	} else {
		c.tell(mqtt.Update{RemoveZones: []string{z.Name}})
	}
}

func (d *door) zone() mqtt.Zone { return square(fmt.Sprint("door ", d.rooms), d.middle, 0.55) }

func (c *changingFloor) change(step int) {
	d := c.doors[c.random.IntN(len(c.doors))]
	name := fmt.Sprint("spot ", step)
	switch c.random.IntN(10) {
	case 0, 1:
		d.shut = !d.shut
	case 2:
		d.zoned = !d.zoned
		c.setZone(d.zone(), d.zoned)
	case 3:
		c.toggleClosure(d)
	case 4:
		c.spills[name] = square(name, c.corner(), 0.4)
		c.setZone(c.spills[name], true)
	case 5:
		s := storedMap(c.t, c.config.Data)
		place := s.At(s.Nearest(c.near(0.3), 1))
		if _, taken := c.spots[mqtt.Terminal{ID: place.ID}]; place.ID == 0 || taken {
			return
		}
		c.tell(mqtt.Update{Nodes: []mqtt.NodeChange{{ID: place.ID, Name: &name}}})
		must(c.t, c.Pin(c.t.Context(), []graphstore.ID{place.ID}, nil))
		c.spots[mqtt.Terminal{Name: name}] = place.Pos
		c.spots[mqtt.Terminal{ID: place.ID}] = place.Pos
	case 6:
		marker := graphstore.NewMarker(name, graphstore.SpotLabel, c.near(0.5))
		must(c.t, c.Update(c.t.Context(), graphstore.Update{Nodes: []graphstore.Node{marker}}))
		c.spots[mqtt.Terminal{Name: name}] = marker.Pos
	case 7:
		if c.hasCrates {
			c.crates = []r3.Vec{c.near(0.6), c.corner()}
		}
		fallthrough
	case 8:
		c.show(c.people...) // who stay long enough to be built into the map
		c.settle()
	case 9:
		c.restart()
	}
}

// shortest returns the length of the way between two points through the open doors, as if nothing else were in it.
func (c *changingFloor) shortest(from, to r3.Vec) float64 {
	roomOf := func(p r3.Vec) int { return int(p.Y/roomMetres)*c.columns + int(p.X/roomMetres) }
	type stop struct {
		rooms [2]int
		pos   r3.Vec
	}
	stops := []stop{{[2]int{roomOf(from), roomOf(from)}, from}, {[2]int{roomOf(to), roomOf(to)}, to}}
	for _, d := range c.doors {
		for _, jamb := range []float64{-0.3, -0.15, 0, 0.15, 0.3} {
			if d.open() {
				stops = append(stops, stop{d.rooms, geom.Along(d.middle, d.along, jamb)})
			}
		}
	}
	g := simple.NewWeightedUndirectedGraph(0, noRoute)
	for a, first := range stops {
		for b, second := range stops[:a] {
			if slices.Contains(first.rooms[:], second.rooms[0]) || slices.Contains(first.rooms[:], second.rooms[1]) {
				g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(a), simple.Node(b), geom.Distance(first.pos, second.pos)))
			}
		}
	}
	return path.DijkstraFrom(simple.Node(0), g).WeightTo(1)
}

// check asks the way to a terminal. A route through a door that is not open would be shorter than the shortest.
func (c *changingFloor) check(step int, to mqtt.Terminal, spot r3.Vec) {
	from := c.near(0.5)
	trip, want := c.trip(mqtt.Terminal{Pos: from}, to), c.shortest(from, spot)
	const roundPeople = 8 // metres: the graph is sparse, so each of the two may force a way round of some 4 m
	if trip.Length < want-0.1 || trip.Length > 1.2*want+roundPeople {
		c.t.Fatalf("step %d: from %v to %v is %g m, want %g: %v", step, from, to, trip.Length, want, trip.Points)
	}
	slack := 0.02
	if c.hasCrates && !to.IsPosition() {
		slack = 0.15 // a place that is drawn again keeps its id, its name and its pin if it moves this little
	}
	if last := len(trip.Points) - 1; last >= 0 && geom.Distance(trip.Points[last], spot) > slack {
		c.t.Fatalf("step %d: the trip to %v ends at %v, not %v", step, to, trip.Points[last], spot)
	}
	closed := slices.Collect(maps.Values(c.spills))
	for _, d := range c.doors {
		if d.zoned {
			closed = append(closed, d.zone())
		}
	}
	wantClearOf(c.t, trip, closed...)
}

// wantClearOf expects that no straight line of a trip enters a zone by more than the reply's rounding.
func wantClearOf(t *testing.T, trip mqtt.Trip, zones ...mqtt.Zone) {
	t.Helper()
	for _, z := range zones {
		var shape geom.Shape
		for _, corner := range z.Area {
			shape.Corners = append(shape.Corners, r3.Vec{X: corner[0], Y: corner[1]})
		}
		for n := 1; n < len(trip.Points); n++ {
			a, b := trip.Points[n-1], trip.Points[n]
			if shape.ShareInside(a, b)*geom.Distance(a, b) > 0.03 {
				t.Fatalf("the trip %v crosses the zone %q", trip.Points, z.Name)
			}
		}
	}
}

func (c *changingFloor) undoAll() {
	for _, d := range c.doors {
		c.setZone(d.zone(), false)
		if d.closedEdges != nil {
			c.toggleClosure(d)
		}
		d.shut = false
	}
	for _, z := range c.spills {
		c.setZone(z, false)
	}
	c.crates = nil
	c.show()
	c.settle()
}

func (c *changingFloor) allTrips() (metres []float64) {
	for a := range c.columns * c.rows {
		for b := range a {
			metres = append(metres, c.metresBetween(a, b))
		}
	}
	return metres
}

func TestChangingBuilding_FollowsTheModel(t *testing.T) {
	for seed := range uint64(*modelSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := &changingFloor{
				floor:     newFloor(t, 3, 2, int(seed%2)*60), // every second map is paged
				hasCrates: seed%4 >= 2,
				random:    rand.New(rand.NewPCG(seed, 20)),
				spills:    map[string]mqtt.Zone{},
				spots:     map[mqtt.Terminal]r3.Vec{},
			}
			before := c.allTrips()
			for step := range 40 {
				c.change(step)
				c.people = []r3.Vec{c.near(1.5), c.near(1.5)}
				c.show(c.people...)
				somewhere := c.near(0.5)
				c.check(step, mqtt.Terminal{Pos: somewhere}, somewhere)
				byText := func(a, b mqtt.Terminal) int { return strings.Compare(a.String(), b.String()) }
				for _, to := range slices.SortedFunc(maps.Keys(c.spots), byText) {
					c.check(step, to, c.spots[to])
				}
			}
			c.undoAll()
			for n, got := range c.allTrips() {
				if got != before[n] {
					t.Errorf("with all undone a trip costs %g m, and cost %g", got, before[n])
				}
			}
		})
	}
}
