package live

import (
	"flag"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var modelSeed = flag.Uint64("seed", 1, "chooses the building and the events of the pruning model")

// model is a mapper that has the true map, and never sends a place again because it was pruned.
type model struct {
	t      *testing.T
	client *mqtt.Client
	rng    *rand.Rand
	sent   uint64
	truth  *graphstore.Snapshot
	heirs  map[graphstore.ID]graphstore.ID
	zones  map[string]r3.Vec // the middle of each closed square
}

const (
	zoneMetres  = 1    // from the middle of a zone to its sides
	shiftMetres = 0.05 // of a loop closure
)

func (m *model) send(u graphstore.Update, zones ...mqtt.Zone) {
	m.truth = must(m.truth.Apply(u))
	message := mqtt.UpdateOf(u)
	m.sent++
	message.Boot, message.Seq = "model", m.sent
	message.Zones = zones
	_, err := m.client.SendUpdate(patience(m.t), robot, message)
	check(m.t, err)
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

// closeLoop moves the last piece a little, and merges any old place into a new one.
func (m *model) closeLoop(last graphstore.Update) {
	var moved graphstore.Update
	for _, n := range last.Nodes {
		n.Pos.X += shiftMetres
		moved.Nodes = append(moved.Nodes, n)
	}
	m.send(moved)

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

// moveZone puts one of three closed zones anywhere.
func (m *model) moveZone() {
	name := string(rune('a' + m.rng.IntN(3)))
	middle := m.truth.Pos(m.anyPlace())
	m.zones[name] = middle
	low := [2]float64{middle.X - zoneMetres, middle.Y - zoneMetres}
	high := [2]float64{middle.X + zoneMetres, middle.Y + zoneMetres}
	area := [][2]float64{low, {high[0], low[1]}, high, {low[0], high[1]}}
	m.send(graphstore.Update{}, mqtt.Zone{Name: name, Area: area, Closed: true})
}

// truthUnderZones returns the true map without the edges of the places that are well inside a zone.
func (m *model) truthUnderZones() *graphstore.Snapshot {
	var u graphstore.Update
	for _, middle := range m.zones {
		for i := range m.truth.Near(middle, 2*zoneMetres) {
			offset := r3.Sub(m.truth.Pos(i), middle)
			if max(math.Abs(offset.X), math.Abs(offset.Y)) > zoneMetres-2*shiftMetres {
				continue
			}
			for _, arc := range m.truth.Arcs(i) {
				u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{m.truth.ID(i), m.truth.ID(arc.To)})
			}
		}
	}
	return must(m.truth.Apply(u))
}

// audit checks a store against the true map, and returns its places.
func (m *model) audit(dir string) int {
	m.t.Helper()
	kept, _, err := diskstore.Read(dir)
	check(m.t, err)
	check(m.t, testenv.AsConnected(m.truth, kept))
	// A leg cannot know that a loop closure has moved the pruned places under it.
	tolerance := graphstore.CostOf(2 * shiftMetres)
	check(m.t, testenv.NoCheaper(m.truth, kept, tolerance))
	seen := must(agent.OpenAnswerer(dir, agent.Compression{})).Snapshot()
	check(m.t, testenv.NoCheaper(m.truthUnderZones(), seen, tolerance))
	return kept.Count(graphstore.Places)
}

func TestModel_PruningNeverCutsAndNeverUnderstates(t *testing.T) {
	const places = 14_000
	cairn, address := testenv.Cairn(t), testenv.FreeAddress(t)
	dir := testenv.SmallDisk(t, 80_000)
	testenv.Broker(t, address)
	m := &model{
		t:      t,
		client: dial(t, address),
		rng:    rand.New(rand.NewPCG(*modelSeed, 4)),
		truth:  new(graphstore.Snapshot),
		heirs:  map[graphstore.ID]graphstore.ID{},
		zones:  map[string]r3.Vec{},
	}
	pieces := slices.Collect(sim.Explore(sim.Options{Places: places, Seed: *modelSeed}))
	kept := 0
	for life := range slices.Chunk(pieces, len(pieces)/(*kills)+1) {
		kill := spawn(t, exec.CommandContext(t.Context(), cairn, "run", "--id="+robot, "--data="+dir,
			"--broker=tcp://"+address, "--commit-interval=1ms", "--log-level=warn", "--disk=1MiB", "--max-places=600"))
		awaitState(t, m.client, mqtt.Online)
		for _, piece := range life {
			m.explore(piece)
			switch m.rng.IntN(8) {
			case 0, 1:
				m.closeLoop(piece)
			case 2:
				m.moveZone()
			}
		}
		time.Sleep(time.Duration(m.rng.Int64N(int64(20 * time.Millisecond)))) // into a step of pruning, with luck
		kill()
		awaitState(t, m.client, mqtt.Lost)
		kept = m.audit(dir)
	}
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
