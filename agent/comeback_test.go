package agent_test

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var fullSize = flag.Bool("full-size", false, "outgrow the disk with over 1,000 rooms, not a few beside ballast")

const latticeMetres = 6

// smallDiskConfig returns a config that a lattice with one of two numbers of rooms along each side outgrows.
func smallDiskConfig(t *testing.T, spareBytes, fewRooms, manyRooms int) (config agent.Config, side int) {
	config = testConfig(t)
	config.Disk = 1 << 20
	if *fullSize {
		return config, manyRooms
	}
	config.Data = testenv.SmallDisk(t, spareBytes)
	config.MaxPlaces = 400
	return config, fewRooms
}

// latticeGrid returns square rooms, with a door of 1 m in each inner wall.
func latticeGrid(side int) *grid.Grid {
	const resolution, roomCells = 0.1, 10 * latticeMetres
	width := side*roomCells + 2
	g := &grid.Grid{Width: width, Height: width, Resolution: resolution, Cells: make([]int8, width*width)}
	isWall := func(across, along int) bool {
		inner := across > 1 && across < width-2
		door := inner && along%roomCells >= 15 && along%roomCells < 25
		return across%roomCells < 2 && !door
	}
	for n := range g.Cells {
		if x, y := n%width, n/width; isWall(x, y) || isWall(y, x) {
			g.Cells[n] = grid.Occupied
		}
	}
	return g
}

// inRoom returns a position half a metre from two walls of a room.
func inRoom(x, y int) r3.Vec {
	return r3.Vec{X: float64(latticeMetres*(x+1)) - 0.5, Y: float64(latticeMetres*(y+1)) - 0.5}
}

func sameRoom(a, b r3.Vec) bool {
	return int(a.X/latticeMetres) == int(b.X/latticeMetres) && int(a.Y/latticeMetres) == int(b.Y/latticeMetres)
}

// endOfTrip returns where the route between two terminals ends.
func endOfTrip(t *testing.T, client *mqtt.Client, from, to mqtt.Terminal) r3.Vec {
	t.Helper()
	got, err := client.Ask(patience(t), "r1", mqtt.Query{Sources: []mqtt.Terminal{from}, Targets: []mqtt.Terminal{to}})
	must(t, err)
	route, _ := got.Route(0, 0)
	return got.Nodes[route[len(route)-1]].Pos
}

// awaitPruning waits for the end of a pruning, for as long as that makes progress.
func awaitPruning(t *testing.T, client *mqtt.Client) (status mqtt.Status) {
	t.Helper()
	for status.Pruning == nil {
		revision := status.Revision
		progressed := func(s mqtt.Status) bool { return s.Pruning != nil || s.Revision > revision }
		status = awaitStatus(t, client, "the map is pruned", progressed)
	}
	return status
}

func TestPruning_OfAGrid(t *testing.T) {
	config, side := smallDiskConfig(t, 0, 10, 52)
	var spots []r3.Vec
	for n := 0; n < side*side && len(spots) < 200; n += 6 {
		spot := inRoom(n%side, n/side)
		config.Names = append(config.Names, fmt.Sprintf("spot %d=%g,%g", len(spots), spot.X, spot.Y))
		spots = append(spots, spot)
	}
	first := mqtt.Terminal{Name: "spot 0"}
	g := latticeGrid(side)
	a, client := start(t, config)
	must(t, a.UpdateGrid(t.Context(), g))
	status := awaitPruning(t, client)
	t.Logf("%d places are left in %d bytes, after %+v",
		status.StoredPlaces, status.Counters["store_bytes"], status.Pruning)
	namesHold := func() {
		t.Helper()
		for n, spot := range spots {
			if end := endOfTrip(t, client, first, mqtt.Terminal{Name: fmt.Sprint("spot ", n)}); !sameRoom(end, spot) {
				t.Errorf("the name at %v leads to %v", spot, end)
			}
		}
	}
	namesHold()

	// Neither the same grid nor one that has moved by 2 cm is built again.
	revision := storedMap(t, config.Data).Revision()
	must(t, a.UpdateGrid(t.Context(), g))
	g.Origin.X += 0.02
	must(t, a.UpdateGrid(t.Context(), g))
	if now := storedMap(t, config.Data).Revision(); now != revision {
		t.Errorf("the revision went from %d to %d", revision, now)
	}

	// The ground comes back where the robot is, without another grid, and after a restart too.
	for round, pos := range []r3.Vec{inRoom(3, 1), inRoom(side-2, side-3)} {
		nearRobot := func() (places int) { return len(slices.Collect(storedMap(t, config.Data).Near(pos, 4))) }
		before := nearRobot()
		a.Pose(graphstore.Pose{Time: float64(round), Pos: pos})
		testenv.Eventually(t, "the ground comes back", func() bool { return nearRobot() >= max(25, before) })
		testenv.Eventually(t, "the robot is on the map", func() bool {
			return metresOrNone(t, client, first, mqtt.Terminal{Name: mqtt.Here}) > 0
		})
		if end := endOfTrip(t, client, first, mqtt.Terminal{Name: mqtt.Here}); geom.Distance(end, pos) > 1.5 {
			t.Errorf("the way to the robot at %v ends at %v", pos, end)
		}
		namesHold()
		must(t, a.Close())
		a, client = start(t, config)
	}
}

// metresOrNone returns the cost of a trip, or 0 if it is refused.
func metresOrNone(t *testing.T, client *mqtt.Client, from, to mqtt.Terminal) float64 {
	got, err := client.Ask(patience(t), "r1", mqtt.Query{Sources: []mqtt.Terminal{from}, Targets: []mqtt.Terminal{to}})
	if err != nil {
		return 0
	}
	_, costs := got.Route(0, 0)
	return costs[len(costs)-1]
}

func TestDamage_TheGridBuildsALostCellAgain(t *testing.T) {
	config := testConfig(t)
	config.MaxPlaces = 200
	config.Map = testenv.SaveGrid(t, latticeGrid(4))
	a, _ := start(t, config)
	must(t, a.Close())
	whole := storedMap(t, config.Data)
	store, err := diskstore.Open(config.Data, nil)
	must(t, err)
	must(t, store.Compact()) // so that the file has no freed copy of a cell
	must(t, store.Close())

	path := filepath.Join(config.Data, "map.db")
	file, err := os.ReadFile(path)
	must(t, err)
	zstdFrame := []byte{0x28, 0xb5, 0x2f, 0xfd}
	file[bytes.LastIndex(file, zstdFrame)+20] ^= 1
	must(t, os.WriteFile(path, file, 0o600))

	_, client := start(t, config)
	awaitStatus(t, client, "the damage is told", func(s mqtt.Status) bool { return s.Counters["stores_salvaged"] == 1 })
	mended := storedMap(t, config.Data)
	for _, i := range whole.InLayer(graphstore.Places) {
		if mended.Nearest(whole.Pos(i), 1) == graphstore.None {
			t.Fatalf("the ground at %v has not returned", whole.Pos(i))
		}
	}
	for n := range 16 {
		endOfTrip(t, client, mqtt.Terminal{Pos: inRoom(0, 0)}, mqtt.Terminal{Pos: inRoom(n%4, n/4)})
	}
}
