package cells_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
)

// halls is nine halls of 24 by 24 m, with a ranker that counts its calls.
type halls struct {
	*cells.Map
	whole *graphstore.Snapshot
	ranks int

	rankedMetres float64
}

func newHalls(t *testing.T) *halls {
	s := testenv.Joined(t, testenv.Hall(t, 24), 3)
	limits := &cells.Limits{CellPlaces: 64, StepPlaces: 4096, CacheBytes: 8 << 20, ScratchDir: t.TempDir()}
	m, err := cells.New(s, limits).Balanced()
	must(t, err)
	return &halls{Map: m, whole: s}
}

func (h *halls) rank(ctx context.Context, g way.Ground, from, to graphstore.Index) (way.Crossing, error) {
	h.ranks++
	c, err := greedy.Rank(ctx, g, from, to)
	for _, w := range c {
		h.rankedMetres += w.Length.Metres()
	}
	return c, err
}

// prepare returns the number of crossings that had to be ranked.
func (h *halls) prepare(t *testing.T) int {
	h.ranks = 0
	done, err := h.Prepare(t.Context(), h.rank, func() bool { return false })
	if err != nil || !done {
		t.Fatalf("done is %v: %v", done, err)
	}
	return h.ranks
}

// across is a trip from the first hall of the bottom row to the last.
var across = [2]graphstore.ID{p(50), testenv.InCopy(p(50), 2)}

func (h *halls) corridor(t *testing.T, m *cells.Map, rank cells.Ranker) *graphstore.Snapshot {
	corridor, err := m.Corridor(t.Context(), cells.Trips{
		Sources: across[:1], Targets: across[1:], MostPlaces: math.MaxInt32, Rank: rank,
	})
	must(t, err)
	return corridor.Snapshot
}

func isInSecondHall(place graphstore.ID) bool {
	return testenv.InCopy(p(0), 1) <= place && place < testenv.InCopy(p(0), 2)
}

func placesInMiddleHall(s *graphstore.Snapshot) (places int) {
	for i := range s.All() {
		if isInSecondHall(s.ID(i)) {
			places++
		}
	}
	return places
}

func TestCrossings_KeepTheCostInFewPlaces(t *testing.T) {
	h := newHalls(t)
	ranked := h.corridor(t, h.Map, h.rank)
	got, want := costIn(ranked, across[0], across[1]), costIn(h.whole, across[0], across[1])
	if math.Abs(got-want) > 1e-6 {
		t.Errorf("the route costs %g m, want %g", got, want)
	}
	if few, all := placesInMiddleHall(ranked), placesInMiddleHall(h.corridor(t, h.Map, nil)); 2*few > all {
		t.Errorf("the crossing has %d of the route's %d places", few, all)
	}
}

func TestCrossings_LendTheirRanksOnlyToLongTrips(t *testing.T) {
	limits := &cells.Limits{CellPlaces: 64, StepPlaces: 4096, CacheBytes: 8 << 20, ScratchDir: t.TempDir()}
	m, err := cells.New(testenv.Joined(t, testenv.Hall(t, 24), 5), limits).Balanced()
	must(t, err)
	source := testenv.InCopy(p(50), 1)
	for hall, wantRanks := range map[int]bool{3: false, 24: true} {
		c, err := m.Corridor(t.Context(), cells.Trips{
			Sources: []graphstore.ID{source}, Targets: []graphstore.ID{testenv.InCopy(p(50), hall)},
			MostPlaces: math.MaxInt32, Rank: greedy.Rank,
		})
		must(t, err)
		ranked := 0
		for i := range c.All() {
			for _, arc := range c.Arcs(i) {
				if _, found := c.Ground.RankedLeg(i, arc.To); found && isInSecondHall(c.ID(i)) {
					ranked++
				}
			}
		}
		if (ranked > 0) != wantRanks {
			t.Errorf("on the way to hall %d, %d arcs of the first hall are ranked", hall, ranked)
		}
	}
}

func TestCrossings_AreTheSameAfterARestart(t *testing.T) {
	h := newHalls(t)
	onFirstUse := h.corridor(t, h.Map, h.rank)
	h.prepare(t)
	prepared := h.Crossings()
	blob, err := prepared.MarshalBinary()
	must(t, err)

	var stored cells.Crossings
	must(t, stored.UnmarshalBinary(blob))
	again := newHalls(t)
	again.UseCrossings(stored)
	if diff := graphstore.Diff(onFirstUse, again.corridor(t, again.Map, again.rank)); !diff.Empty() || again.ranks > 0 {
		t.Errorf("%d crossings were ranked again, and the corridor differs by %+v", again.ranks, diff)
	}
	if ranks := again.prepare(t); ranks > 0 {
		t.Errorf("preparing ranked %d crossings again", ranks)
	}

	must(t, stored.UnmarshalBinary(blob[:len(blob)-1]))
	if stored.Len() > 0 {
		t.Errorf("%d crossings were read from a blob that is cut short", stored.Len())
	}
}

func TestCrossings_OutlastAnUpdateElsewhere(t *testing.T) {
	h := newHalls(t)
	all := h.prepare(t)
	var err error
	h.Map, err = h.Apply(graphstore.Update{RemoveNodes: []graphstore.ID{testenv.InCopy(p(100), 1)}})
	must(t, err)
	if again := h.prepare(t); again == 0 || again > all/3 || h.Crossings().Len() != all {
		t.Errorf("of %d crossings, %d were ranked again and %d are kept", all, again, h.Crossings().Len())
	}
}

func TestPrepare_GoesOnAfterAPause(t *testing.T) {
	h := newHalls(t)
	done, err := h.Prepare(t.Context(), h.rank, func() bool { return h.ranks >= 3 })
	if err != nil || done || h.Crossings().Len() != 3 {
		t.Fatalf("done is %v with %d crossings: %v", done, h.Crossings().Len(), err)
	}
	if rest := h.prepare(t); 3+rest != h.Crossings().Len() {
		t.Errorf("%d more were ranked, for %d in all", rest, h.Crossings().Len())
	}
}

func TestCrossings_HoldUnderZones(t *testing.T) {
	h := newHalls(t)
	h.prepare(t)
	disc := func(x, y float64) *cells.Zone {
		return cells.NewZone("disc", geom.Shape{Corners: []r3.Vec{{X: x, Y: y}}, Radius: 1.5}, math.Inf(-1), math.Inf(1))
	}
	square := func(x, y float64) *cells.Zone { return box(x-1.5, y-1.5, x+1.5, y+1.5) }
	for name, c := range map[string]struct {
		zone       *cells.Zone
		factor     float64
		ranksAgain bool
	}{
		"a closed disc at the wall's end":   {disc(43, 17), 0, true},
		"a dear disc at the wall's end":     {disc(43, 17), 5, false}, // Every leg keeps its cost.
		"a closed disc off the way":         {disc(28, 21), 0, false},
		"a closed square at the wall's end": {square(43, 17), 0, true},
		"a dear square at the wall's end":   {square(43, 17), 5, true},
		"a closed square off the way":       {square(28, 21), 0, false},
	} {
		zone := c.zone
		zone.Factor = c.factor
		if c.factor == 0 {
			zone.Cost = cells.Closed
		}
		conditions := &cells.Conditions{Zones: []*cells.Zone{zone}}
		whole, err := cells.New(h.whole, nil).Under(conditions, nil)
		must(t, err)
		paged, err := h.ForQuery(conditions)
		must(t, err)
		h.ranks = 0
		got, want := costIn(h.corridor(t, paged, h.rank), across[0], across[1]), costIn(whole.Top(), across[0], across[1])
		if math.Abs(got-want) > 1e-6 || (h.ranks > 0) != c.ranksAgain {
			t.Errorf("%s: the route costs %g m, want %g; %d crossings were ranked", name, got, want, h.ranks)
		}
	}
}

func TestCrossings_AreMendedUnderRandomZones(t *testing.T) {
	h := newHalls(t)
	all := h.prepare(t)
	meanMetres := h.rankedMetres / float64(all)
	h.ranks, h.rankedMetres = 0, 0
	random := rand.New(rand.NewPCG(1, 1))
	for range 150 {
		x, y := 26+20*random.Float64(), 20*random.Float64()
		zone := box(x, y, x+3*random.Float64(), y+3*random.Float64())
		zone.Cost = []graphstore.Cost{cells.Closed, 100, 5000}[random.IntN(3)]
		conditions := &cells.Conditions{Zones: []*cells.Zone{zone}}
		whole, err := cells.New(h.whole, nil).Under(conditions, nil)
		must(t, err)
		paged, err := h.ForQuery(conditions)
		must(t, err)
		got, want := costIn(h.corridor(t, paged, h.rank), across[0], across[1]), costIn(whole.Top(), across[0], across[1])
		if math.Abs(got-want) > 1e-6 {
			t.Errorf("with a zone at %g, %g the route costs %g m, want %g", x, y, got, want)
		}
	}
	t.Logf("%d parts of %.0f m in all were ranked; a crossing has %.0f m", h.ranks, h.rankedMetres, meanMetres)
	if h.ranks < 10 || h.rankedMetres/float64(h.ranks) > meanMetres {
		t.Error("want ten or more, which are shorter than whole crossings")
	}
}
