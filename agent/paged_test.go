package agent_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// corridor returns p1 to p100 in a row, a metre apart.
func corridor() (u graphstore.Update) {
	for n := 1; n <= 100; n++ {
		if u.Nodes = append(u.Nodes, place(n, float64(n))); n > 1 {
			u.Edges = append(u.Edges, graphstore.Edge{A: p(n - 1), B: p(n)})
		}
	}
	u.Nodes[51].Name = "dock"
	return u
}

func closing(edges ...graphstore.Edge) (u graphstore.Update) {
	for _, e := range edges {
		u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{e.A, e.B})
	}
	return u
}

// metres returns the metres between two terminals, or -1 if no route joins them.
func metres(t testing.TB, client *mqtt.Client, from, to string) float64 {
	t.Helper()
	ends, err := terminal.Parse([]string{from, to})
	must(t, err)
	got, err := client.Ask(patience(t), "r1", mqtt.Query{Sources: ends[:1], Targets: ends[1:]})
	if code(err) == mqtt.NoRoute {
		return -1
	}
	must(t, err)
	_, costs := got.Route(0, 0)
	return costs[len(costs)-1]
}

func wantTrip(t *testing.T, client *mqtt.Client, from, to string, want float64) {
	t.Helper()
	if got := metres(t, client, from, to); math.Abs(got-want) > 0.2 {
		t.Errorf("from %s to %s is %g m, want %g", from, to, got, want)
	}
}

func TestPaged_ForgetsNothing(t *testing.T) {
	config, u := testConfig(t), corridor()
	config.MaxPlaces = 20
	a, client := start(t, config)
	must(t, a.Update(t.Context(), graphstore.Update{Nodes: u.Nodes})) // the edges come later
	must(t, a.Update(t.Context(), graphstore.Update{Edges: u.Edges}))
	for _, e := range u.Edges[30:60] {
		must(t, a.Update(t.Context(), closing(e)))
		must(t, a.Update(t.Context(), graphstore.Update{Edges: []graphstore.Edge{e}}))
	}
	wantTrip(t, client, "p1", "p100", 99)
	must(t, a.Update(t.Context(), closing(u.Edges[49])))
	must(t, a.Pin(t.Context(), []graphstore.ID{p(77)}, nil))
	must(t, a.Close())

	_, client = start(t, config)
	wantTrip(t, client, "53,0", "p1", -1)
	wantTrip(t, client, "53,0", "p100", 47)
	wantTrip(t, client, "dock", "p100", 48)
	awaitStatus(t, client, "the limit holds", func(s mqtt.Status) bool {
		return 0 < s.Places && s.Places <= 20 && s.StoredPlaces == 100 && s.Pins == 1
	})
}

func TestPaged_AnswersEveryKindOfQueryAsTheWholeMapDoes(t *testing.T) {
	const places = 3000
	config, full := testConfig(t), building(t, places)
	config.Map, config.MaxPlaces = buildingFile(t, places), 300
	_, client := start(t, config)
	whole, err := agent.NewAnswerer(full, agent.Compression{})
	must(t, err)
	rng := rand.New(rand.NewPCG(1, 1))
	for n := range 30 {
		from := mqtt.Terminal{Pos: r3.Add(full.Pos(full.Find(p(rng.IntN(places)))), r3.Vec{X: 0.2})}
		to := mqtt.Terminal{
			ID: []graphstore.ID{p(rng.IntN(places)), graphstore.NewID('R', uint64(n)), graphstore.NewID('O', uint64(n))}[n/3%3],
		}
		q := mqtt.Query{
			Sources:   []mqtt.Terminal{from},
			Targets:   []mqtt.Terminal{to},
			MaxNodes:  1000,
			Algorithm: algorithms[n%3],
		}
		got, err := client.Ask(patience(t), "r1", q)
		must(t, err)
		want := whole.Answer(t.Context(), q)
		_, gotCosts := got.Route(0, 0)
		_, wantCosts := want.Route(0, 0)
		if a, b := gotCosts[len(gotCosts)-1], wantCosts[len(wantCosts)-1]; got.Targets[0] != want.Targets[0] ||
			math.Abs(a-b) > 0.01*b {
			t.Errorf(
				"%s from %v to %v: %g m to %v, want %g m to %v",
				q.Algorithm,
				from,
				to,
				a,
				got.Targets[0],
				b,
				want.Targets[0],
			)
		}
	}
	q := between(p(0), p(places-1))
	got, err := agent.AskTeam(patience(t), client, q, agent.TeamOptions{Timeout: time.Minute})
	must(t, err)
	_, gotCosts := got.Route(0, 0)
	_, wantCosts := whole.Answer(t.Context(), q).Route(0, 0)
	if a, b := slices.Max(gotCosts), slices.Max(wantCosts); math.Abs(a-b) > 0.01*b {
		t.Errorf("as a team the trip is %g m, want %g", a, b)
	}
}

func TestPaged_LearnsCosts(t *testing.T) {
	config, full := testConfig(t), building(t, 600)
	config.Map, config.MaxPlaces = buildingFile(t, 600), 100
	a, _ := start(t, config)
	room := full.InLayer(graphstore.Rooms)[0]
	for _, pose := range sim.Tour(full, 6, sim.Motion{Slow: map[graphstore.ID]float64{full.ID(room): 3}}) {
		a.Pose(pose)
		if int(pose.Time)%50 == 0 {
			must(t, a.Update(t.Context(), graphstore.Update{})) // so that no pose is dropped
		}
	}
	must(t, a.Close())
	s, _, err := diskstore.Read(config.Data)
	must(t, err)
	if got := s.At(s.Find(full.ID(room))).Factor; got < 2000 {
		t.Errorf("a room that is three times as slow has the factor %d", got)
	}
}

func TestPaged_ServesTheRestOfADamagedStore(t *testing.T) {
	const places = 20_000
	config := testConfig(t)
	config.Map, config.MaxPlaces = buildingFile(t, places), 5000
	a, _ := start(t, config)
	must(t, a.Close())
	file := filepath.Join(config.Data, "map.db")
	whole, err := os.ReadFile(file)
	must(t, err)
	for _, size := range []int{1, 16 << 10} { // a byte of a cell, and whole pages
		data := slices.Clone(whole)
		for at := len(bytes.TrimRight(data, "\x00")) * 2 / 3; ; at += 4096 {
			copy(data[at:], bytes.Repeat([]byte{^data[at]}, size))
			must(t, os.WriteFile(file, data, 0o600))
			if _, _, err := diskstore.Read(config.Data); err != nil && strings.Contains(err.Error(), "cell") {
				break
			}
			copy(data, whole)
		}
		a, client := start(t, config)
		status := awaitStatus(
			t,
			client,
			"the cell is named",
			func(s mqtt.Status) bool { return strings.Contains(s.LastError, "cell ") },
		)
		if status.StoredPlaces >= places || status.StoredPlaces < places/2 {
			t.Errorf("%d places are served after: %s", status.StoredPlaces, status.LastError)
		}
		wantRoutesOfStore(t, client, config.Data)
		must(t, a.Close())
		if _, _, err := diskstore.Read(config.Data); err != nil {
			t.Errorf("the store was not mended: %v", err)
		}
	}
}

// wantRoutesOfStore asks for trips across the largest part of a stored map, and expects its shortest ways.
func wantRoutesOfStore(t *testing.T, client *mqtt.Client, dir string) {
	t.Helper()
	s, _, err := diskstore.Read(dir)
	must(t, err)
	world := sim.NewWorld(s)
	places := world.LargestComponent()
	for n := range 5 {
		from, to := places[n*len(places)/10], places[len(places)-1-n*len(places)/10]
		_, want, err := world.Shortest(from, to)
		must(t, err)
		if got := metres(t, client, s.ID(from).String(), s.ID(to).String()); math.Abs(got-want) > 0.01*want {
			t.Errorf("from %v to %v is %g m, want %g", s.ID(from), s.ID(to), got, want)
		}
	}
}

func TestLegs_CloseAndOpenAgain(t *testing.T) {
	u := corridor()
	s, _, err := greedy.Prune(
		t.Context(),
		testenv.Build(t, u),
		greedy.PruneOptions{Places: 5, Keep: []graphstore.ID{p(1), p(100)}},
	)
	must(t, err)
	config := testConfig(t)
	config.Map = mapFile(t, s)
	a, client := start(t, config)
	ack := send(t, client, 1, closing(u.Edges[9], u.Edges[11]))
	if !strings.Contains(string(ack.Warnings), "p10 was pruned") {
		t.Errorf("the ack warns of %q", ack.Warnings)
	}
	send(t, client, 2, graphstore.Update{Edges: u.Edges[9:10]})
	wantTrip(t, client, "p1", "p100", -1)
	must(t, a.Close())
	_, client = start(t, config)
	must(t, send(t, client, 3, graphstore.Update{Edges: u.Edges[11:12]}).Err())
	wantTrip(t, client, "p1", "p100", 99)
}
