package live

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var modelSeeds = flag.Uint64("seeds", 3, "on how many buildings the pruning model runs")

// model is a mapper that has the true map, and never sends a place again because it was pruned.
type model struct {
	t      *testing.T
	client *mqtt.Client
	rng    *rand.Rand
	sent   uint64
	truth  *graphstore.Snapshot
	heirs  map[graphstore.ID]graphstore.ID

	toPruned [][2]graphstore.ID // the edges that were sent when an end had been pruned

	// These give the middle of each closed square, by name.
	standing map[string]r3.Vec // set before anything is pruned
	moving   map[string]r3.Vec // set at any time, and so on pruned ground too
}

const (
	zoneMetres  = 1    // from the middle of a zone to its sides
	shiftMetres = 0.05 // of a loop closure
)

// publish sends a message, and leaves the true map to its caller.
func (m *model) publish(message *mqtt.Update) mqtt.Ack {
	m.sent++
	message.Boot, message.Seq = "model", m.sent
	ack, err := m.client.SendUpdate(patience(m.t), robot, message)
	check(m.t, err)
	return ack
}

func (m *model) send(u graphstore.Update, zones ...mqtt.Zone) mqtt.Ack {
	m.truth = must(m.truth.Apply(u))
	message := mqtt.UpdateOf(u)
	message.Zones = zones
	ack := m.publish(message)
	for _, e := range u.Edges {
		if warnsOf(ack, e.A) || warnsOf(ack, e.B) {
			m.toPruned = append(m.toPruned, [2]graphstore.ID{e.A, e.B})
		}
	}
	return ack
}

func warnsOf(ack mqtt.Ack, place graphstore.ID) bool {
	return strings.Contains(string(ack.Warnings), place.String()+" was pruned")
}

func (m *model) anyPlace() graphstore.Index {
	places := m.truth.InLayer(graphstore.Places)
	return places[m.rng.IntN(len(places))]
}

func (m *model) explore(piece graphstore.Update) {
	for n := range piece.Edges {
		for _, end := range []*graphstore.ID{&piece.Edges[n].A, &piece.Edges[n].B} {
			for m.heirs[*end] != 0 {
				*end = m.heirs[*end]
			}
		}
	}
	m.send(piece)
}

// move shifts a piece a little. It sends only the positions first, and then the whole nodes, but never the edges.
func (m *model) move(piece graphstore.Update) {
	var moved graphstore.Update
	var positions mqtt.Update
	for _, n := range piece.Nodes {
		n.Pos.X += shiftMetres
		moved.Nodes = append(moved.Nodes, n)
	}
	for _, n := range mqtt.UpdateOf(moved).Nodes {
		positions.Nodes = append(positions.Nodes, mqtt.NodeChange{ID: n.ID, Pos: n.Pos})
	}
	m.publish(&positions)
	ack := m.send(moved)
	if !strings.Contains(string(ack.Warnings), "was pruned") {
		return
	}
	for _, n := range moved.Nodes {
		for _, arc := range m.truth.Arcs(m.truth.Find(n.ID)) {
			m.toPruned = append(m.toPruned, [2]graphstore.ID{n.ID, m.truth.ID(arc.To)})
		}
	}
}

// closeLoop moves the last piece, and merges any old place into a new one.
func (m *model) closeLoop(last graphstore.Update) {
	m.move(last)
	old := m.anyPlace()
	heir := m.truth.At(old)
	heir.ID = graphstore.NewID('m', uint64(len(m.heirs)))
	m.heirs[m.truth.ID(old)] = heir.ID
	merge := graphstore.Update{RemoveNodes: []graphstore.ID{m.truth.ID(old)}, Nodes: []graphstore.Node{heir}}
	for _, arc := range m.truth.Arcs(old) {
		merge.Edges = append(merge.Edges, graphstore.Edge{A: heir.ID, B: m.truth.ID(arc.To)})
	}
	m.send(merge)
}

func squareAround(middle r3.Vec) [][2]float64 {
	low := [2]float64{middle.X - zoneMetres, middle.Y - zoneMetres}
	high := [2]float64{middle.X + zoneMetres, middle.Y + zoneMetres}
	return [][2]float64{low, {high[0], low[1]}, high, {low[0], high[1]}}
}

// closeSquare sets a zone, and notes it among some.
func (m *model) closeSquare(zones map[string]r3.Vec, name string, middle r3.Vec) {
	zones[name] = middle
	m.send(graphstore.Update{}, mqtt.Zone{Name: name, Area: squareAround(middle), Closed: true})
}

// under returns a map without the edges that some zones close.
func under(s *graphstore.Snapshot, zones ...map[string]r3.Vec) *graphstore.Snapshot {
	var conditions cells.Conditions
	for _, some := range zones {
		for name, middle := range some {
			var square geom.Shape
			for _, corner := range squareAround(middle) {
				square.Corners = append(square.Corners, r3.Vec{X: corner[0], Y: corner[1]})
			}
			zone := cells.NewZone(name, square, math.Inf(-1), math.Inf(1))
			zone.Cost = cells.Closed
			conditions.Zones = append(conditions.Zones, zone)
		}
	}
	return must(cells.New(s, nil).Under(&conditions, nil)).Top()
}

// audit checks a store against the true map, and returns its places.
func (m *model) audit(dir string) int {
	m.t.Helper()
	kept, _, err := diskstore.Read(dir)
	check(m.t, err)
	check(m.t, testenv.AsConnected(m.truth, kept))
	check(m.t, testenv.NoCheaper(m.truth, kept, 0))
	seen := must(agent.OpenAnswerer(dir, agent.Compression{})).Snapshot()
	check(m.t, testenv.NoCheaper(under(m.truth, m.standing, m.moving), seen, 0))

	// Pruning keeps the ways round the zones of its time. No smaller map could have a way round every later zone.
	// Nor does the store know where an edge to a pruned place runs, so any zone nearby closes that.
	if len(m.moving) == 0 {
		known := must(m.truth.Apply(graphstore.Update{RemoveEdges: m.toPruned}))
		if err := testenv.AsConnected(under(known, m.standing), seen); err != nil {
			m.t.Fatalf("under the zones, %v", err)
		}
	}
	return kept.Count(graphstore.Places)
}

func TestModel_PruningNeverCutsAndNeverUnderstates(t *testing.T) {
	cairn := testenv.Cairn(t)
	for seed := range *modelSeeds {
		// On the smaller disk even the ground that has just been sent is pruned.
		for _, diskBytes := range []int{80_000, 140_000} {
			name := fmt.Sprintf("seed %d in %d bytes", seed+1, diskBytes)
			t.Run(name, func(t *testing.T) { runModel(t, cairn, seed+1, diskBytes) })
		}
	}
}

func runModel(t *testing.T, cairn string, seed uint64, diskBytes int) {
	const places, standingZones = 14_000, 12
	zonesMove := seed%3 == 0
	address := testenv.FreeAddress(t)
	dir := testenv.SmallDisk(t, diskBytes)
	testenv.Broker(t, address)
	m := &model{
		t:        t,
		client:   dial(t, address),
		rng:      rand.New(rand.NewPCG(seed, 4)),
		truth:    new(graphstore.Snapshot),
		heirs:    map[graphstore.ID]graphstore.ID{},
		standing: map[string]r3.Vec{},
		moving:   map[string]r3.Vec{},
	}
	pieces := slices.Collect(sim.Explore(sim.Options{Places: places, Seed: seed}))
	kept := 0
	for life := range slices.Chunk(pieces, len(pieces)/(*kills)+1) {
		kill := spawn(t, exec.CommandContext(t.Context(), cairn, "run", "--id="+robot, "--data="+dir,
			"--broker=tcp://"+address, "--commit-interval=1ms", "--log-level=warn", "--disk=1MiB", "--max-places=600"))
		awaitState(t, m.client, mqtt.Online)
		for len(m.standing) < standingZones {
			nodes := pieces[m.rng.IntN(len(pieces))].Nodes
			m.closeSquare(m.standing, fmt.Sprint("standing ", len(m.standing)), nodes[m.rng.IntN(len(nodes))].Pos)
		}
		for _, piece := range life {
			m.explore(piece)
			switch m.rng.IntN(8) {
			case 0, 1:
				m.closeLoop(piece)
			case 2:
				if zonesMove {
					m.closeSquare(m.moving, fmt.Sprint("moving ", m.rng.IntN(3)), m.truth.Pos(m.anyPlace()))
				}
			}
		}
		time.Sleep(time.Duration(m.rng.Int64N(int64(20 * time.Millisecond)))) // into a step of pruning, with luck
		kill()
		awaitState(t, m.client, mqtt.Lost)
		kept = m.audit(dir)
	}
	t.Logf("%d places are left", kept)
	if kept > places/2 {
		t.Errorf("%d of %d places are left, so pruning was hardly tried", kept, places)
	}
}

func awaitState(t *testing.T, client *mqtt.Client, state mqtt.State) {
	t.Helper()
	testenv.Eventually(t, "the robot is "+string(state), func() bool {
		team, err := client.Team(patience(t))
		check(t, err)
		return len(team) == 1 && team[0].State == state
	})
}
