package waypoint_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/greedy/internal/waypoint"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/spanner"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// inHall returns a place of a hall of 30 by 30 m.
func inHall(x, y, hall int) graphstore.ID {
	return testenv.InCopy(graphstore.NewID('p', uint64(30*y+x)), hall)
}

// compress returns a map for the trips between some places, and how a robot drives them.
func compress(t *testing.T, s *graphstore.Snapshot, from, to []graphstore.ID, r task.Task) (*task.Map, []sim.Trip) {
	for n := range from {
		r.Sources = append(r.Sources, s.Find(from[n]))
		r.Targets = append(r.Targets, s.Find(to[n]))
	}
	m, err := new(waypoint.Planner).Compress(t.Context(), s, r)
	must(t, err)
	if !r.Fits(m) {
		t.Fatalf("%d nodes and %d edges are over the budget", len(m.Nodes), len(m.Edges))
	}
	sketch := sim.Sketch{Nodes: m.Nodes}
	for _, e := range m.Edges {
		sketch.Edges = append(sketch.Edges, sim.Link(e))
	}
	trips, err := sim.NewWorld(s).Score(sketch, from, to)
	must(t, err)
	return m, trips
}

func TestCompress_LongTripsOnATightBudgetLoseNoRobot(t *testing.T) {
	s := testenv.Joined(t, testenv.Hall(t, 30), 5)
	from := []graphstore.ID{inHall(5, 5, 0), inHall(25, 3, 5), inHall(3, 25, 15)}
	to := []graphstore.ID{inHall(9, 9, 24), inHall(27, 27, 9), inHall(12, 4, 19)}
	size := func(m *task.Map) int { return 5*len(m.Nodes) + 3*len(m.Edges) }
	for _, r := range []task.Task{{MaxNodes: 36}, {MaxBytes: 300, Size: size}} {
		m, trips := compress(t, s, from, to, r)
		_, total, worst := sim.Stretch(trips)
		t.Logf("%d nodes are driven at %.3f in all, and %.2f at worst", len(m.Nodes), total, worst)
		if total > 1.25 || worst > 2 {
			t.Error("want at most 1.25 and 2")
		}
	}
}

func TestCompress_LongTripsFitAnyBudget(t *testing.T) {
	s := testenv.Joined(t, testenv.Hall(t, 30), 4)
	random := rand.New(rand.NewPCG(1, 1))
	from := []graphstore.ID{inHall(5, 5, 0), inHall(25, 3, 4)}
	to := []graphstore.ID{inHall(9, 9, 15), inHall(27, 27, 11)}
	for nodes := 4; nodes < 60; nodes += 1 + random.IntN(20) {
		compress(t, s, from, to, task.Task{MaxNodes: nodes})
	}
}

func TestRank_PutsTheEndOfAWallFirst(t *testing.T) {
	limits := &cells.Limits{CellPlaces: 100, CacheBytes: 1 << 20, ScratchDir: t.TempDir()}
	m, err := cells.New(testenv.Hall(t, 30), limits).Balanced()
	must(t, err)
	ends := []graphstore.ID{inHall(0, 0, 0), inHall(29, 0, 0)}
	c, err := m.Corridor(t.Context(), cells.Trips{Sources: ends[:1], Targets: ends[1:], MostPlaces: 1000})
	must(t, err)
	crossing, err := new(waypoint.Planner).Rank(t.Context(), c.Ground, c.Find(ends[0]), c.Find(ends[1]))
	must(t, err)
	if len(crossing) < 3 || crossing[0].ID != ends[0] || crossing[len(crossing)-1].ID != ends[1] {
		t.Fatalf("the crossing is %+v", crossing)
	}
	for direction := range 2 {
		bySavings := func(a, b way.Waypoint) int { return int(a.Saves[direction]) - int(b.Saves[direction]) }
		first := slices.MaxFunc(crossing[1:len(crossing)-1], bySavings)
		if math.Hypot(first.Pos.X-22, first.Pos.Y-20) > 2 || first.Saves[direction] < 1000 {
			t.Errorf("direction %d ranks %+v first, want the wall's end at 22, 20 with over 10 m", direction, first)
		}
	}
}

// countdown is a context that ends once it has been asked so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	c.left--
	if c.left < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestCompress_StopsWheneverTheDeadlinePasses(t *testing.T) {
	s := testenv.Joined(t, testenv.Hall(t, 30), 4)
	long := task.Task{MaxNodes: 12}
	many := task.Task{MaxNodes: 24}
	for n := range 2 {
		long.Sources = append(long.Sources, s.Find(inHall(5, 5, 4*n)))
		long.Targets = append(long.Targets, s.Find(inHall(9, 9, 15-4*n)))
	}
	for n := range 9 {
		many.Sources = append(many.Sources, s.Find(inHall(3*n, 2, 0)))
		many.Targets = append(many.Targets, s.Find(inHall(3*n, 27, 0)))
	}
	var planner waypoint.Pool
	for _, r := range []task.Task{long, many} {
		for polls, finished := 0, false; !finished; polls++ {
			planner.With(s, func(p *waypoint.Planner, _ *spanner.Search) {
				m, err := p.Compress(&countdown{t.Context(), polls}, s, r)
				finished = err == nil
				if finished && !r.Fits(m) || !finished && !errors.Is(err, context.DeadlineExceeded) {
					t.Fatalf("after %d polls: %+v, %v", polls, m, err)
				}
			})
		}
	}
}
