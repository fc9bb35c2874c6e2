package live

import (
	"cmp"
	"context"
	"errors"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/hwtest/internal/rosbot"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// cairn is the path of the built binary.
type cairn string

// TestDrive runs `cairn drive` against the simulated Nav2, which fails as the real one does.
func TestDrive(t *testing.T) {
	t.Parallel()
	c := cairn(testenv.Cairn(t))
	for name, test := range map[string]func(*testing.T){
		"EndsAtTheSpotWithItsHeading":   c.endsAtTheSpotWithItsHeading,
		"PassesAPalletOnAWaypoint":      c.passesAPalletOnAWaypoint,
		"KeepsItsGoalOnKnownGround":     c.keepsItsGoalOnKnownGround,
		"PrefersARouteWithRoom":         c.prefersARouteWithRoom,
		"GoesRoundAShutDoor":            c.goesRoundAShutDoor,
		"SaysWhereTheOnlyWayIsBlocked":  c.saysWhereTheOnlyWayIsBlocked,
		"FindsTheFrameOfItsOwnSLAM":     c.findsTheFrameOfItsOwnSLAM,
		"RefusesInAnotherBuilding":      c.refusesInAnotherBuilding,
		"DoesNotTakeOneFrameForAnother": c.doesNotTakeOneFrameForAnother,
		"StopsTheRobot":                 c.stopsTheRobot,
		"YieldsToAnotherClient":         c.yieldsToAnotherClient,
		"NamesAnInactiveNav2":           c.namesAnInactiveNav2,
		"GivesNav2sReason":              c.givesNav2sReason,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t)
		})
	}
}

// box is a rectangle from x0,y0 to x1,y1, in metres.
type box struct{ x0, y0, x1, y1 float64 }

// painted returns a copy of a grid in which some boxes have a value.
func painted(g *grid.Grid, value int8, boxes ...box) *grid.Grid {
	copied := *g
	copied.Cells = slices.Clone(g.Cells)
	index := func(metres float64) int { return int(math.Round(metres / g.Resolution)) }
	for _, b := range boxes {
		for y := index(b.y0); y < index(b.y1); y++ {
			for x := index(b.x0); x < index(b.x1); x++ {
				copied.Cells[y*g.Width+x] = value
			}
		}
	}
	return &copied
}

// hall returns an empty hall of 14 by 9 m.
func hall() *grid.Grid {
	solid := &grid.Grid{Width: 280, Height: 180, Resolution: 0.05}
	solid.Cells = slices.Repeat([]int8{grid.Occupied}, solid.Width*solid.Height)
	return painted(solid, grid.Free, box{0.1, 0.1, 13.9, 8.9})
}

// parted returns the hall with a wall across it, and doors in that wall.
func parted(doors ...box) *grid.Grid {
	return painted(painted(hall(), grid.Occupied, box{7, 0, 7.2, 9}), grid.Free, doors...)
}

var (
	nearDoor = box{7, 1.5, 7.2, 2.5}
	farDoor  = box{7, 7, 7.2, 8}
	west     = r3.Vec{X: 2, Y: 2}
	east     = r3.Vec{X: 12.13, Y: 1.87}
)

// driving is a run of `cairn drive` on a simulated robot.
type driving struct {
	t       *testing.T
	robot   *rosbot.Robot
	process *exec.Cmd
	output  testenv.Journal
}

// drive sends a robot to a named spot of a teammate's map, where it is to face along the y axis.
func (c cairn) drive(t *testing.T, teammateMap *grid.Grid, spot r3.Vec, o rosbot.Options, flags ...string) *driving {
	t.Helper()
	teammate, client := startAgent(t, t.TempDir())
	check(t, teammate.UpdateGrid(patience(t), teammateMap))
	marker := graphstore.NewMarker("spot", graphstore.SpotLabel, spot)
	name := mqtt.NodeChange{
		ID: marker.ID, Layer: marker.Layer, Pos: &spot, Name: &marker.Name, Label: &marker.Label, Heading: new(90.0),
	}
	update := mqtt.Update{Boot: "test", Seq: 1, Nodes: []mqtt.NodeChange{name}}
	must(client.SendUpdate(patience(t), robot, &update))

	d := &driving{t: t, robot: must(rosbot.Start("127.0.0.1:0", o))}
	t.Cleanup(d.robot.Close)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	flags = append(flags, "--ros="+d.robot.URL(), "--broker="+teammate.BrokerURL(), "--robot="+robot, "--to=spot")
	d.process = exec.CommandContext(ctx, string(c), append([]string{"drive"}, flags...)...)
	d.process.Stdout = &d.output
	d.process.Stderr = &d.output
	check(t, d.process.Start())
	t.Cleanup(func() { t.Log(&d.output) })
	return d
}

// arrives expects the robot at a spot, after at most so many metres.
func (d *driving) arrives(spot r3.Vec, maxMetres float64) {
	d.t.Helper()
	err := d.process.Wait()
	pos, driven := d.robot.Odometer()
	if err != nil || geom.Distance(pos, spot) > 0.25 || driven > maxMetres {
		d.t.Errorf("it ended with %v at %v after %.1f m, want %v within %.1f m", err, pos, driven, spot, maxMetres)
	}
}

// fails expects the exit status 1, and a message.
func (d *driving) fails(message string) {
	d.t.Helper()
	err := d.process.Wait()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 {
		d.t.Errorf("it ended with %v, want the exit status 1", err)
	}
	d.says(message)
}

func (d *driving) says(message string) {
	d.t.Helper()
	if !strings.Contains(d.output.String(), message) {
		d.t.Errorf("it does not say %q", message)
	}
}

func (d *driving) awaitMove() {
	d.t.Helper()
	testenv.Eventually(d.t, "the robot moves", func() bool {
		_, driven := d.robot.Odometer()
		return driven > 0
	})
}

func (d *driving) lastGoalIs(state int) {
	d.t.Helper()
	if goals := d.robot.Goals(); goals[len(goals)-1] != state {
		d.t.Errorf("the goals are in the states %v, want %d last", goals, state)
	}
}

// crawling is a robot that takes minutes for a goal.
func crawling() rosbot.Options {
	return rosbot.Options{World: hall(), Map: hall(), Start: west, StepTime: 500 * time.Millisecond}
}

func (c cairn) endsAtTheSpotWithItsHeading(t *testing.T) {
	d := c.drive(t, hall(), east, rosbot.Options{World: hall(), Map: hall(), Start: west, LoseResults: true})
	d.arrives(east, 1.1*geom.Distance(west, east))
	if yaw := d.robot.Yaw(); math.Abs(yaw-math.Pi/2) > 0.02 {
		t.Errorf("it faces %.2f radians", yaw)
	}
}

func (c cairn) passesAPalletOnAWaypoint(t *testing.T) {
	// The route bends at the end of a wall, and there stands the pallet.
	known := painted(hall(), grid.Occupied, box{7, 0, 7.2, 4})
	teammate, client := startAgent(t, t.TempDir())
	check(t, teammate.UpdateGrid(patience(t), known))
	q := mqtt.Query{Sources: []mqtt.Terminal{{Pos: west}}, Targets: []mqtt.Terminal{{Pos: east}}}
	nodes := must(client.Ask(patience(t), robot, q)).Nodes
	bend := slices.MaxFunc(nodes, func(a, b mqtt.Node) int { return cmp.Compare(a.Pos.Y, b.Pos.Y) }).Pos
	world := painted(known, grid.Occupied, box{bend.X - 0.8, bend.Y - 0.7, bend.X + 0.8, bend.Y + 0.7})
	d := c.drive(t, known, east, rosbot.Options{World: world, Map: known, Start: west})
	d.arrives(east, 1.15*rosbot.Shortest(world, west, east))
}

func (c cairn) keepsItsGoalOnKnownGround(t *testing.T) {
	plan := sim.FloorPlan(26, 16, 3)
	start, spot := plan.Rooms[0], plan.Rooms[len(plan.Rooms)-1]
	d := c.drive(t, plan.Grid, spot, rosbot.Options{World: plan.Grid, Start: start})
	d.arrives(spot, 1.1*rosbot.Shortest(plan.Grid, start, spot))
	if failures := d.robot.PlanningFailures(); failures > 0 {
		t.Errorf("the planner has failed %d times", failures)
	}
}

func (c cairn) prefersARouteWithRoom(t *testing.T) {
	world := parted(box{7, 1.7, 7.2, 2.25}, box{7, 4, 7.2, 5})
	d := c.drive(t, world, east, rosbot.Options{World: world, Map: world, Start: west}, "--retries=0")
	d.arrives(east, 13)
}

func (c cairn) goesRoundAShutDoor(t *testing.T) {
	known := parted(nearDoor, farDoor)
	for name, staticMap := range map[string]*grid.Grid{"static": known, "SLAM": nil} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := c.drive(t, known, east, rosbot.Options{World: parted(farDoor), Map: staticMap, Start: west})
			d.arrives(east, 20)
			d.says("The way is blocked at 7.")
		})
	}
}

func (c cairn) saysWhereTheOnlyWayIsBlocked(t *testing.T) {
	known := parted(box{7, 1, 7.2, 4}) // wider than one disc to avoid
	d := c.drive(t, known, east, rosbot.Options{World: parted(), Map: known, Start: west})
	d.fails(", and the teammate knows no other")
}

func (c cairn) findsTheFrameOfItsOwnSLAM(t *testing.T) {
	plan := sim.FloorPlan(26, 16, 3)
	// The robot's frame has its origin where the robot starts, and is turned by a right angle.
	inTeam := align.Transform{X: plan.Rooms[0].X, Y: plan.Rooms[0].Y, Yaw: 90}
	world := &grid.Grid{Width: plan.Height, Height: plan.Width, Resolution: plan.Resolution}
	world.Origin = inTeam.Inverse().Apply(geom.Along(plan.Origin, r3.Vec{X: float64(plan.Width)}, plan.Resolution))
	for x := plan.Width - 1; x >= 0; x-- {
		for y := range plan.Height {
			world.Cells = append(world.Cells, plan.Cells[y*plan.Width+x])
		}
	}
	spot := plan.Rooms[len(plan.Rooms)-1]
	d := c.drive(t, plan.Grid, spot, rosbot.Options{World: world})
	d.arrives(inTeam.Inverse().Apply(spot), 30+rosbot.Shortest(plan.Grid, plan.Rooms[0], spot))
	if yaw := d.robot.Yaw(); math.Abs(yaw) > 0.05 {
		t.Errorf("it faces %.2f radians in its own frame", yaw)
	}
}

func (c cairn) refusesInAnotherBuilding(t *testing.T) {
	known := sim.FloorPlan(26, 16, 3)
	other := painted(parted(nearDoor), grid.Occupied, box{0, 4.7, 4.4, 4.9}, box{9.3, 3.1, 9.5, 9})
	d := c.drive(t, known.Grid, known.Rooms[0], rosbot.Options{World: other, Map: other, Start: west})
	d.fails("contradicts the teammate's")
	if goals := d.robot.Goals(); goals != nil {
		t.Errorf("it has sent the goals %v", goals)
	}
}

func (c cairn) doesNotTakeOneFrameForAnother(t *testing.T) {
	// The hall looks the same from both ends, so nothing but the frame's name can tell.
	o := rosbot.Options{World: hall(), Map: hall(), Start: west, Frame: "b/map"}
	c.drive(t, hall(), east, o).fails(`the robot's frame is "b/map" and the teammate's is "map"`)
	c.drive(t, hall(), east, o, "--no-check").arrives(east, 12)
}

func (c cairn) stopsTheRobot(t *testing.T) {
	// Under nohup, drive would inherit that SIGHUP is ignored. A signal that is handled here is not inherited so.
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	for name, disturb := range map[string]func(*driving){
		"SIGHUP":             func(d *driving) { check(d.t, d.process.Process.Signal(syscall.SIGHUP)) },
		"SIGINT":             func(d *driving) { check(d.t, d.process.Process.Signal(os.Interrupt)) },
		"rosbridge restarts": func(d *driving) { d.robot.HangUp() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := c.drive(t, hall(), east, crawling())
			d.awaitMove()
			disturb(d)
			d.fails("the goal is cancelled")
			d.lastGoalIs(rosbot.Canceled)
		})
	}
}

func (c cairn) yieldsToAnotherClient(t *testing.T) {
	d := c.drive(t, hall(), east, crawling())
	d.awaitMove()
	d.robot.SendGoal(r3.Vec{X: 13, Y: 8})
	d.fails("this trip yields")
	d.lastGoalIs(rosbot.Executing)
}

func (c cairn) namesAnInactiveNav2(t *testing.T) {
	d := c.drive(t, hall(), east, rosbot.Options{World: hall(), Map: hall(), Start: west, Inactive: true})
	d.fails(`its bt_navigator is "inactive"`)
}

func (c cairn) givesNav2sReason(t *testing.T) {
	d := c.drive(t, hall(), east, rosbot.Options{World: hall(), Map: hall(), Start: west, Kilted: true}, "--retries=1")
	d.robot.AbortNext()
	d.robot.AbortNext()
	d.fails(`"the goal is occupied" (error 206)`)
}
