package agent_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestPruning_PastTheDiskBudget(t *testing.T) {
	const places = 110_000
	full := building(t, places)
	dock := full.At(full.Find(p(40)))
	dock.Name = "dock"
	full, err := full.Apply(graphstore.Update{Nodes: []graphstore.Node{dock}})
	must(t, err)
	config, source := testConfig(t), t.TempDir()
	store, err := diskstore.Open(source, nil)
	must(t, err)
	must(t, errors.Join(store.Save(full, nil), store.Close()))
	config.Map, config.Disk, config.Keep = source, 1<<20, []string{p(places - 7).String()}
	a, client := start(t, config)
	status := awaitStatus(t, client, "the map is pruned", func(s mqtt.Status) bool { return s.Pruning != nil })
	size := agent.Size(status.Counters["store_bytes"])
	if size > config.Disk || status.Pruning.RemovedPlaces != places-status.StoredPlaces {
		t.Errorf("the store takes %v with %d places, after the pruning %+v", size, status.StoredPlaces, status.Pruning)
	}
	path, shortest, err := sim.NewWorld(full).Shortest(full.Find(dock.ID), full.Find(p(places-7)))
	must(t, err)
	before := metres(t, client, "dock", config.Keep[0])
	if before < shortest || before > 1.05*shortest {
		t.Errorf("from the name to the pin is %g m, and was %g", before, shortest)
	}

	// Closures act on what is left as on any map.
	kept, _, err := diskstore.Read(config.Data)
	must(t, err)
	rng := rand.New(rand.NewPCG(1, 1))
	for range 8 {
		var edges []graphstore.Edge
		for i := range kept.Near(full.Pos(path[10+rng.IntN(len(path)-20)]), 2) {
			edges = slices.AppendSeq(edges, kept.EdgesAbove(i))
		}
		must(t, a.Update(t.Context(), closing(edges...)))
		closed, err := kept.Apply(closing(edges...))
		must(t, err)
		_, want, err := sim.NewWorld(closed).Shortest(closed.Find(dock.ID), closed.Find(p(places-7)))
		got := metres(t, client, "dock", config.Keep[0])
		if err != nil && got != -1 || err == nil && math.Abs(got-want) > 1 {
			t.Errorf("past a closure the trip is %g m, want %g (%v)", got, want, err)
		}
		must(t, a.Update(t.Context(), graphstore.Update{Edges: edges}))
		wantTrip(t, client, "dock", config.Keep[0], before)
	}

	var seq uint64
	tell := func(message *mqtt.Update) mqtt.Ack {
		seq++
		message.Boot, message.Seq = "person", seq
		ack, err := client.SendUpdate(patience(t), "r1", message)
		must(t, err)
		return ack
	}
	// The full map's edges may lie under a leg. Removing those closes nothing and says so, and a zone does close them.
	for range 8 {
		spot := full.Pos(path[10+rng.IntN(len(path)-20)])
		var edges []graphstore.Edge
		for i := range full.Near(spot, 2) {
			for k := range full.Arcs(i) {
				if geom.Distance(full.Pos(i), spot) < 2 {
					edges = append(edges, full.ArcEdge(i, k))
				}
			}
		}
		closed, err := full.Apply(closing(edges...))
		must(t, err)
		_, least, err := sim.NewWorld(closed).Shortest(closed.Find(dock.ID), closed.Find(p(places-7)))
		if err != nil {
			least = math.Inf(1)
		}

		pruned := slices.DeleteFunc(edges, func(e graphstore.Edge) bool { return kept.Find(e.A) != graphstore.None })
		ack := tell(mqtt.UpdateOf(closing(pruned...)))
		if len(pruned) > 0 && !strings.Contains(string(ack.Warnings), "close them with a zone") {
			t.Errorf("removing %d pruned edges gives %+v", len(pruned), ack)
		}

		west, south, east, north := spot.X-2, spot.Y-2, spot.X+2, spot.Y+2
		area := [][2]float64{{west, south}, {east, south}, {east, north}, {west, north}}
		zone := mqtt.Zone{Name: "spill", Area: area, Closed: true}
		tell(&mqtt.Update{Zones: []mqtt.Zone{zone}})
		if got := metres(t, client, "dock", config.Keep[0]); got != -1 && got < least {
			t.Errorf("past a zone the trip is %g m, and the shortest way %g", got, least)
		}
		tell(&mqtt.Update{RemoveZones: []string{zone.Name}})
		wantTrip(t, client, "dock", config.Keep[0], before)
	}

	gone := p(0)
	for kept.Find(gone) != graphstore.None {
		gone++
	}
	ack := send(t, client, 1, graphstore.Update{Edges: []graphstore.Edge{{A: gone, B: dock.ID}}})
	if ack.Status != mqtt.OK || !strings.Contains(string(ack.Warnings), gone.String()+" was pruned") {
		t.Errorf("an edge to a forgotten place gives %+v", ack)
	}
}

// latticeRoom returns the update for one room of 10 by 10 places, with a door to the rooms west and south of it.
func latticeRoom(x, y, side int) (u graphstore.Update) {
	place := func(x, y, column, row int) graphstore.ID { return p(100*(y*side+x) + 10*row + column) }
	corner := r3.Vec{X: float64(latticeMetres * x), Y: float64(latticeMetres * y)}
	room := graphstore.Node{ID: graphstore.NewID('R', uint64(y*side+x)), Layer: graphstore.Rooms, Pos: corner}
	room.Pos = r3.Add(corner, r3.Vec{X: latticeMetres / 2, Y: latticeMetres / 2})
	u.Nodes = append(u.Nodes, room)
	rng := rand.New(rand.NewPCG(uint64(x), uint64(y)))
	fromWall := func(n int) float64 { return 0.5 + 0.55*float64(n) + rng.Float64()/10 }
	for n := range 100 {
		column, row := n%10, n/10
		pos := r3.Add(corner, r3.Vec{X: fromWall(column), Y: fromWall(row)})
		id := place(x, y, column, row)
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Parent: room.ID, Pos: pos})
		if column > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
		if row > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 10, B: id})
		}
	}
	if x > 0 {
		u.Edges = append(u.Edges, graphstore.Edge{A: place(x-1, y, 9, 4), B: place(x, y, 0, 4)})
	}
	if y > 0 {
		u.Edges = append(u.Edges, graphstore.Edge{A: place(x, y-1, 4, 9), B: place(x, y, 4, 0)})
	}
	return u
}

func TestPruning_KeepsUpWithAMapperThatNeverResends(t *testing.T) {
	config, side := smallDiskConfig(t, 130_000, 11, 36)
	a, client := start(t, config)
	rooms := side * side
	var ends []mqtt.Terminal
	var robot r3.Vec
	for n := range rooms {
		u := latticeRoom(n%side, n/side, side)
		robot = u.Nodes[0].Pos
		a.Pose(graphstore.Pose{Time: float64(10 * n), Pos: robot})
		if n%(rooms/8+1) == 0 {
			u.Nodes[78].Name = fmt.Sprint("station ", n)
			ends = append(ends, mqtt.Terminal{Name: u.Nodes[78].Name})
		}
		must(t, a.Update(t.Context(), u))
		if n%(rooms/5+1) == 3 {
			must(t, a.Pin(t.Context(), []graphstore.ID{u.Nodes[12].ID}, nil))
			ends = append(ends, mqtt.Terminal{ID: u.Nodes[12].ID})
		}
		file, err := os.Stat(filepath.Join(config.Data, "map.db"))
		must(t, err)
		if file.Size() > int64(config.Disk) {
			t.Fatalf("after %d rooms the store takes %d bytes", n+1, file.Size())
		}
	}
	status := awaitPruning(t, client)
	t.Logf("%d places and %d rooms are left after %d prunings",
		status.StoredPlaces, status.Rooms, status.Counters["prunings"])
	for n, from := range ends {
		for _, to := range ends[:n] {
			endOfTrip(t, client, from, to)
		}
	}
	kept := storedMap(t, config.Data)
	for _, n := range latticeRoom(side-1, side-1, side).Nodes {
		if kept.Find(n.ID) == graphstore.None {
			t.Fatalf("%v has gone, %.1f m from the robot", n.ID, geom.Distance(n.Pos, robot))
		}
	}
	if parts := len(slices.Collect(way.Components(kept, nil))); parts != 1 || len(ends) != 13 {
		t.Errorf("the map is in %d parts, with %d names and pins", parts, len(ends))
	}
}

func TestPrune_NeedsNoNetwork(t *testing.T) {
	config, _ := smallDiskConfig(t, 60_000, 0, 0)
	full := building(t, 6000)
	config.Map = t.TempDir()
	store, err := diskstore.Open(config.Map, nil)
	must(t, err)
	must(t, errors.Join(store.Save(full, nil), store.Close()))
	config.Keep = []string{"p77", "p5900"}
	must(t, agent.Prune(t.Context(), config, nil))
	kept := storedMap(t, config.Data)
	must(t, testenv.AsConnected(full, kept))
	if places := kept.Count(graphstore.Places); places >= 6000 && !*fullSize || kept.Find(p(77)) == graphstore.None {
		t.Errorf("%d places are left", places)
	}
}

func TestPruning_GivesBackWhatAQueryNamedDuringAStep(t *testing.T) {
	const places = 1500
	config := testConfig(t)
	config.Map, config.MaxPlaces = buildingFile(t, places), 300
	a, _ := start(t, config)
	var used []graphstore.ID
	for n := 0; n < places; n += 100 {
		used = append(used, p(n))
	}
	must(t, a.PruneBesideQuery(t.Context(), used))
	kept := storedMap(t, config.Data)
	must(t, testenv.AsConnected(building(t, places), kept))
	gone := slices.DeleteFunc(used, func(id graphstore.ID) bool { return kept.Find(id) != graphstore.None })
	if left := kept.Count(graphstore.Places); len(gone) > 0 || left > places-200 {
		t.Errorf("%d places are left, without %v", left, gone)
	}
}
