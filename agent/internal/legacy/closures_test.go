package legacy_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/agent/internal/legacy"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

const lanePlaces = 20

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

func must(t interface{ Fatal(...any) }, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

// lane returns p1 to p20 in a row, a metre apart.
func lane(t *testing.T) *graphstore.Snapshot {
	var u graphstore.Update
	for n := 1; n <= lanePlaces; n++ {
		u.Nodes = append(u.Nodes, graphstore.Node{ID: p(n), Layer: graphstore.Places, Pos: r3.Vec{X: float64(n)}})
		if n > 1 {
			u.Edges = append(u.Edges, graphstore.Edge{A: p(n - 1), B: p(n), Clearance: 700})
		}
	}
	return testenv.Build(t, u)
}

func closing(n int) graphstore.Update {
	return graphstore.Update{RemoveEdges: [][2]graphstore.ID{{p(n), p(n + 1)}}}
}

func opening(n int) graphstore.Update {
	return graphstore.Update{Edges: []graphstore.Edge{{A: p(n), B: p(n + 1)}}}
}

func TestSchedule_ReturnsTheEdgeWhenItsTimeIsUp(t *testing.T) {
	m, now := cells.New(lane(t), nil), time.Now()
	set, err := legacy.Closures{}.Schedule(m, closing(3), legacy.Durations{legacy.PairOf(p(4), p(3)): time.Hour}, now)
	must(t, err)
	stored, err := set.MarshalBinary()
	must(t, err)
	must(t, set.UnmarshalBinary(stored))
	if early := set.Due(now.Add(59 * time.Minute)); len(early) > 0 {
		t.Errorf("%v opens early", early)
	}
	if due := set.Due(now.Add(61 * time.Minute)); len(due) != 1 || due[0].Clearance != 700 {
		t.Errorf("the edge comes back as %v", due)
	}
	for _, ends := range []graphstore.Update{closing(3), opening(3), {RemoveNodes: []graphstore.ID{p(4)}}} {
		if next, err := set.Schedule(m, ends, nil, now); err != nil || len(next.Timed) > 0 {
			t.Errorf("after %+v the edge still waits: %v", ends, err)
		}
	}
}

func TestSchedule_ErrTooMany(t *testing.T) {
	full := legacy.Closures{Timed: make([]legacy.Timed, legacy.MaxClosures)}
	oneMore := legacy.Durations{legacy.PairOf(p(3), p(4)): time.Hour}
	_, err := full.Schedule(cells.New(lane(t), nil), closing(3), oneMore, time.Now())
	if err == nil || !strings.Contains(err.Error(), "limit of 4096") {
		t.Errorf("got %v", err)
	}
}

func TestUnmarshal_AClockThatWasSetBackLengthensNothing(t *testing.T) {
	set := legacy.Closures{Timed: []legacy.Timed{{For: time.Minute, End: time.Now().AddDate(50, 0, 0)}}}
	stored, err := set.MarshalBinary()
	must(t, err)
	must(t, set.UnmarshalBinary(stored))
	if len(set.Due(time.Now().Add(2*time.Minute))) != 1 {
		t.Errorf("the edge opens at %v", set.Timed[0].End)
	}
}

func TestFollowLegs_ALegIsOpenWhileAllItsHopsAre(t *testing.T) {
	ends := []graphstore.ID{p(1), p(lanePlaces)}
	pruned, _, err := greedy.Prune(t.Context(), lane(t), greedy.PruneOptions{Places: 2, Keep: ends})
	must(t, err)
	rapid.Check(t, func(t *rapid.T) {
		m := cells.New(pruned, nil)
		var set legacy.Closures
		closed := make([]bool, lanePlaces)
		for _, n := range rapid.SliceOfN(rapid.IntRange(1, lanePlaces-1), 1, 12).Draw(t, "toggled") {
			u := closing(n)
			if closed[n] {
				u = opening(n)
			}
			closed[n] = !closed[n]
			set, u, err = set.FollowLegs(m, u)
			must(t, err)
			u.Edges = slices.DeleteFunc(u.Edges, func(e graphstore.Edge) bool { return !e.IsLeg() })
			m, err = m.Apply(u)
			must(t, err)
			if open := m.Edges() == 1; open == slices.Contains(closed, true) {
				t.Fatalf("with the hops %v closed, the map has %d edges", closed, m.Edges())
			}
		}
	})
}

func TestFollowLegs_ErrUnreadableCell(t *testing.T) {
	ends := []graphstore.ID{p(1), p(lanePlaces)}
	pruned, _, err := greedy.Prune(t.Context(), lane(t), greedy.PruneOptions{Places: 2, Keep: ends})
	must(t, err)
	m, err := cells.New(pruned, &cells.Limits{StepPlaces: 10}).Balanced()
	must(t, err)
	broken := errors.New("the card is broken")
	m.Saved(m.Cells(), nil, func(cells.Key) ([]byte, error) { return nil, broken })
	if _, _, err := (legacy.Closures{}).FollowLegs(m, closing(3)); !errors.Is(err, broken) {
		t.Errorf("closing an edge on a leg that cannot be read gives %v", err)
	}
}
