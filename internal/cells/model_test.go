package cells_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

// model makes random changes to a plain snapshot, on a coarse grid where ties are common.
type model struct {
	rng    *rand.Rand
	s      *graphstore.Snapshot
	closed []graphstore.Edge
}

const modelPlaces, modelSide = 150, 12

func (m *model) pos() r3.Vec {
	return r3.Vec{X: float64(m.rng.IntN(modelSide)), Y: float64(m.rng.IntN(modelSide)) * 0.7}
}

func (m *model) pick(layer graphstore.Layer) graphstore.Index {
	if nodes := m.s.InLayer(layer); len(nodes) > 0 {
		return nodes[m.rng.IntN(len(nodes))]
	}
	return graphstore.None
}

func (m *model) addPlace(u *graphstore.Update) {
	n := graphstore.Node{ID: p(m.rng.IntN(modelPlaces)), Layer: graphstore.Places, Pos: m.pos()}
	n.Parent = m.s.ID(m.pick(graphstore.Rooms))
	if m.rng.IntN(4) == 0 {
		n.Clearance = graphstore.Clearance(100 + m.rng.IntN(900))
	}
	u.Nodes = append(u.Nodes, n)
	near := slices.Collect(m.s.Near(n.Pos, 2))
	m.s.SortByID(near)
	for _, i := range near {
		e := graphstore.Edge{A: n.ID, B: m.s.ID(i)}
		switch m.rng.IntN(12) {
		case 0:
			e.Cost = graphstore.Cost(1 + m.rng.IntN(3000))
		case 1:
			e.Factor = graphstore.Factor(300 + m.rng.IntN(3000))
			e.Clearance = graphstore.Clearance(m.rng.IntN(1000))
		case 2:
			e.Detour, e.Way = 500, "\x00\xff"
		}
		if e.A != e.B && m.rng.IntN(3) > 0 {
			u.Edges = append(u.Edges, e)
		}
	}
}

func (m *model) change() (u graphstore.Update) {
	place := m.pick(graphstore.Places)
	switch kind := m.rng.IntN(14); {
	case kind < 6 || place == graphstore.None:
		for range 1 + m.rng.IntN(8) {
			m.addPlace(&u)
		}
	case kind == 6:
		u.RemoveNodes = []graphstore.ID{m.s.ID(m.pick(graphstore.Layer(2 + m.rng.IntN(3))))}
	case kind < 9:
		for k := range m.s.Arcs(place) {
			e := m.s.ArcEdge(place, k)
			m.closed = append(m.closed, e)
			u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{e.A, e.B})
		}
	case kind == 9: // which is refused if an end has gone
		u.Edges, m.closed = m.closed, nil
	case kind == 10: // a loop closure
		for i := range m.s.Near(m.s.Pos(place), 4) {
			n := m.s.At(i)
			n.Pos.X += 0.5
			u.Nodes = append(u.Nodes, n)
		}
	case kind == 11:
		room := graphstore.NewID('R', m.rng.Uint64N(5))
		u.Nodes = []graphstore.Node{{ID: room, Layer: graphstore.Rooms, Pos: m.pos(), Name: "Küche"}}
		u.Edges = []graphstore.Edge{{A: room, B: m.s.ID(place)}}
		u.Pace = 1 + m.rng.Float64()
	default:
		id := graphstore.NewID('O', m.rng.Uint64N(20))
		object := graphstore.Node{ID: id, Layer: graphstore.Objects, Pos: m.pos(), Label: "chair"}
		object.Parent = m.s.ID(m.pick(graphstore.Layer(3 + m.rng.IntN(3))))
		u.Nodes = append(u.Nodes, object)
		if m.rng.IntN(2) == 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: object.ID, B: m.s.ID(m.pick(graphstore.Objects))})
		}
	}
	return u
}

func tiny(t testing.TB, cellPlaces int) *cells.Limits {
	return &cells.Limits{
		WholePlaces: 20, WholeBytes: 1 << 30, CellPlaces: cellPlaces, HeldPlaces: 3 * cellPlaces,
		CacheBytes: 64 << 10, StepPlaces: 4 * cellPlaces, ScratchDir: t.TempDir(),
	}
}

func assertSame(t *testing.T, want *graphstore.Snapshot, m *cells.Map) {
	t.Helper()
	got, err := m.Whole()
	must(t, err)
	diff := graphstore.Diff(got, want)
	samePlaces := m.Count(graphstore.Places) == want.Count(graphstore.Places)
	sameEdges := m.Edges() == want.EdgeCount(graphstore.Places)
	if !diff.Empty() || !samePlaces || !sameEdges {
		t.Fatalf("the map of %d places and %d edges lacks %+v", m.Count(graphstore.Places), m.Edges(), diff)
	}
}

// narrowed removes the edges that a radius does not fit along.
func narrowed(t *testing.T, s *graphstore.Snapshot, radius graphstore.Clearance) *graphstore.Snapshot {
	var u graphstore.Update
	for i := range s.All() {
		for e := range s.EdgesAbove(i) {
			a, b := s.At(i), s.At(s.Find(e.B))
			for _, known := range []graphstore.Clearance{e.Clearance, a.Clearance, b.Clearance} {
				if known != 0 && known < radius {
					u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{e.A, e.B})
				}
			}
		}
	}
	s, err := s.Apply(u)
	must(t, err)
	return s
}

func costIn(s *graphstore.Snapshot, from, to graphstore.ID) float64 {
	return path.DijkstraFrom(simple.Node(from), s).WeightTo(int64(to))
}

func (m *model) checkRoutes(t *testing.T, paged *cells.Map) {
	trips := cells.Trips{MostPlaces: 1000, Radius: graphstore.Clearance(m.rng.IntN(2) * m.rng.IntN(600))}
	for range 2 {
		trips.Sources = append(trips.Sources, m.s.ID(m.pick(graphstore.Places)))
		trips.Targets = append(trips.Targets, m.s.ID(m.pick(graphstore.Places)))
	}
	trips.BareAbove = 100 * m.rng.IntN(2)
	trips.Rooms = m.rng.IntN(3) == 0
	corridor := m.checkTrips(t, paged, trips)
	m.checkTrips(t, cells.New(m.s, nil), trips)
	fresh, err := cells.New(m.s, tiny(t, 7)).Balanced()
	must(t, err)
	if diff := graphstore.Diff(corridor, m.checkTrips(t, fresh, trips)); !diff.Empty() {
		t.Fatalf("with other cells the corridor differs by %+v", diff)
	}
}

// checkTrips compares all that a map says about some trips with gonum's search, and returns their corridor.
func (m *model) checkTrips(t *testing.T, asked *cells.Map, trips cells.Trips) *graphstore.Snapshot {
	corridor, err := asked.Corridor(t.Context(), trips)
	must(t, err)
	costs, err := asked.CostsAmong(t.Context(), slices.Concat(trips.Targets, trips.Sources), trips.Radius)
	must(t, err)
	if corridor.Ground != nil {
		checkGround(t, corridor, narrowed(t, m.s, trips.Radius))
	}
	anyRoute := false
	for a, from := range trips.Sources {
		for b, to := range trips.Targets {
			want := costIn(narrowed(t, m.s, trips.Radius), from, to)
			anyRoute = anyRoute || !math.IsInf(want, 1)
			stated := math.Inf(1)
			if cost := costs[len(trips.Targets)+a][b]; cost != cells.NoRoute {
				stated = float64(cost) / 1000
			}
			if got := costIn(corridor.Snapshot, from, to); math.Abs(got-want) > 1e-6 || math.Abs(stated-want) > 1e-6 {
				t.Fatalf("from %v to %v: %g m in the corridor and %g m in the table, want %g",
					from, to, got, stated, want)
			}
		}
	}
	connected, err := asked.Connected(t.Context(), trips.Sources, trips.Targets, trips.Radius)
	if err != nil || connected != anyRoute {
		t.Fatalf("connected is %v (%v), want %v", connected, err, anyRoute)
	}
	return corridor.Snapshot
}

func TestMap_FollowsThePlainModel(t *testing.T) {
	for seed := range uint64(3) {
		m := &model{rng: rand.New(rand.NewPCG(seed, 1)), s: new(graphstore.Snapshot)}
		dir, limits := t.TempDir(), tiny(t, 3+5*int(seed))
		var store *diskstore.Store
		var paged *cells.Map
		for step := range 160 {
			if step%40 == 0 { // a restart
				var err error
				if store != nil {
					must(t, store.Close())
				}
				store, err = diskstore.Open(dir, nil)
				must(t, err)
				paged, _, err = store.LoadCells(t.Context(), limits, (*cells.Map).NewImporter)
				must(t, err)
			}
			u := m.change()
			old, oldModel := paged, m.s
			want, wantErr := m.s.Apply(u)
			next, err := paged.Apply(u)
			if (err == nil) != (wantErr == nil) {
				t.Fatalf("seed %d, step %d: the error %v, want %v", seed, step, err, wantErr)
			}
			if err == nil {
				m.s, paged = want, next
			}
			if step%4 == 3 {
				must(t, store.SaveCells(paged, nil))
				assertSame(t, oldModel, old)
			}
			assertSame(t, m.s, paged)
			if paged.Paged() && step%5 == 0 {
				m.checkRoutes(t, paged)
			}
		}
		if len(paged.Cells()) < 5 || paged.Held() > limits.HeldPlaces {
			t.Errorf("%d cells, of which %d places are held", len(paged.Cells()), paged.Held())
		}
		stored, _, err := diskstore.Read(dir)
		must(t, err)
		assertSame(t, stored, paged)
		must(t, store.Close())
	}
}

func TestImporter_GivesWhatABuilderDoes(t *testing.T) {
	want := testenv.Map(t, "office.json")
	limits := &cells.Limits{CellPlaces: 256, StepPlaces: 2048, CacheBytes: 1 << 20, ScratchDir: t.TempDir()}
	im := cells.New(new(graphstore.Snapshot), limits).NewImporter()
	defer im.Close()
	file, err := os.Open(testenv.Data(t, "office.json"))
	must(t, err)
	_, err = sparkdsg.Read(file, im, nil)
	must(t, errors.Join(err, file.Close()))
	m, err := im.Build(t.Context(), 1, 0)
	must(t, err)
	assertSame(t, want, m)
	if len(m.Cells()) < 7184/256 {
		t.Errorf("only %d cells", len(m.Cells()))
	}
}
