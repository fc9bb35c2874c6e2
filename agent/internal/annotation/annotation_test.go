package annotation_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

// site is a map with its annotations, changed as the agent changes them.
type site struct {
	t      *testing.T
	s      *graphstore.Snapshot
	set    annotation.Set
	mapper annotation.Mapper
	pins   []graphstore.ID
	now    time.Time
}

func (s *site) edit() *annotation.Edit {
	return s.set.Edit(cells.New(s.s, nil), s.mapper, s.now, new(mqtt.Warnings))
}

// say applies a person's update. Its removals of edges last for a time, unless that is 0.
func (s *site) say(u graphstore.Update, d time.Duration) {
	s.t.Helper()
	durations := map[[2]graphstore.ID]time.Duration{}
	for _, ends := range u.RemoveEdges {
		durations[cells.EdgeKey(ends[0], ends[1])] = d
	}
	e := s.edit()
	u, err := e.NoteNames(u)
	must(s.t, err)
	u, err = e.TakeEdgeRules(u, durations)
	must(s.t, err)
	s.apply(e, u, false)
}

// redraw has the mapper replace the whole map but for its markers.
func (s *site) redraw(next *graphstore.Snapshot) {
	s.t.Helper()
	u := graphstore.Diff(s.s, next)
	u.RemoveNodes = slices.DeleteFunc(u.RemoveNodes, func(id graphstore.ID) bool {
		return s.s.At(s.s.Find(id)).IsMarker()
	})
	if s.mapper == annotation.Updates {
		s.say(u, 0)
	} else {
		s.apply(s.edit(), u, true)
	}
}

// apply also stores the set and reads it again, as over a restart.
func (s *site) apply(e *annotation.Edit, u graphstore.Update, byFeed bool) {
	s.t.Helper()
	u, err := e.Follow(u, s.pins, byFeed)
	must(s.t, err)
	s.s, err = s.s.Apply(u)
	must(s.t, err)
	if e.Changed {
		stored, err := e.MarshalBinary()
		must(s.t, err)
		must(s.t, s.set.UnmarshalBinary(stored))
	}
}

func (s *site) seen() *graphstore.Snapshot {
	m, err := cells.New(s.s, nil).Under(s.set.Conditions(), nil)
	must(s.t, err)
	return m.Top()
}

// metres returns the cost between the places that are nearest to two positions.
func metres(s *graphstore.Snapshot, from, to r3.Vec) float64 {
	ways := path.DijkstraFrom(simple.Node(s.ID(s.Nearest(from, 5))), s)
	return ways.WeightTo(int64(s.ID(s.Nearest(to, 5))))
}

func (s *site) wantMetres(what string, from, to r3.Vec, want float64) {
	s.t.Helper()
	if got := metres(s.seen(), from, to); got != want && !(math.Abs(got-want) < 0.5) {
		s.t.Errorf("%s: the trip costs %g m, want %g", what, got, want)
	}
}

// lane returns ten places a step apart, with ids from first.
func lane(t *testing.T, first int, start, step r3.Vec) *graphstore.Snapshot {
	var u graphstore.Update
	for n := range 10 {
		pos := r3.Add(start, r3.Scale(float64(n), step))
		u.Nodes = append(u.Nodes, graphstore.Node{ID: p(first + n), Layer: graphstore.Places, Pos: pos})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: p(first + n - 1), B: p(first + n)})
		}
	}
	return testenv.Build(t, u)
}

func closing(a, b int) graphstore.Update {
	return graphstore.Update{RemoveEdges: [][2]graphstore.ID{{p(a), p(b)}}}
}

func stating(a, b int, cost graphstore.Cost) graphstore.Update {
	return graphstore.Update{Edges: []graphstore.Edge{{A: p(a), B: p(b), Cost: cost}}}
}

var (
	origin  r3.Vec
	east    = r3.Vec{X: 1}
	up      = r3.Vec{Z: 1}
	aside   = r3.Vec{X: 0.2, Y: 0.1, Z: 0.2}
	noRoute = math.Inf(1)
)

func eachMapper(t *testing.T, step r3.Vec, test func(*site)) {
	for _, mapper := range []annotation.Mapper{annotation.Updates, annotation.Grid, annotation.Hydra} {
		t.Run(fmt.Sprint(mapper, step), func(t *testing.T) {
			test(&site{t: t, s: lane(t, 0, origin, step), mapper: mapper, now: time.Now()})
		})
	}
}

func TestRules_HoldWhenThePlacesAreReplaced(t *testing.T) {
	for _, step := range []r3.Vec{east, up} {
		end := r3.Scale(9, step)
		eachMapper(t, step, func(s *site) {
			s.say(closing(2, 3), time.Hour)
			s.say(stating(6, 7, 100_000), 0)
			s.redraw(lane(s.t, 100, aside, step))
			s.wantMetres("closed", origin, end, noRoute)

			s.now = s.now.Add(61 * time.Minute)
			e := s.edit()
			must(s.t, e.Expire())
			s.apply(e, graphstore.Update{}, false)
			s.wantMetres("priced", origin, end, 108)

			s.say(stating(106, 107, 0), 0)
			s.wantMetres("by the new ids", origin, end, 9)

			s.say(closing(102, 103), time.Hour)
			s.redraw(lane(s.t, 200, origin, step))
			s.say(stating(102, 103, 0), 0)
			s.wantMetres("by the old ids", origin, end, 9)
		})
	}
}

func TestRules_FollowALoopClosure(t *testing.T) {
	s := &site{t: t, s: lane(t, 0, origin, east), mapper: annotation.Hydra}
	s.say(closing(2, 3), 0)
	s.redraw(lane(t, 0, r3.Vec{X: -4}, east))
	s.wantMetres("beyond the closure", r3.Vec{X: -1}, r3.Vec{X: 5}, 6)
	s.redraw(lane(t, 100, r3.Vec{X: -4}, east))
	s.wantMetres("across it", r3.Vec{X: -4}, r3.Vec{X: -1}, noRoute)
}

func TestRules_OpeningAnEdgeDoesNotOpenAShutDoor(t *testing.T) {
	s := &site{t: t, s: lane(t, 0, origin, east), mapper: annotation.Grid}
	s.say(closing(2, 3), 0)
	s.apply(s.edit(), closing(2, 3), true)
	s.say(stating(2, 3, 0), 0)
	s.wantMetres("shut", origin, r3.Vec{X: 9}, noRoute)
	if len(s.set.Rules) > 0 {
		t.Errorf("the rules %v are left", s.set.Rules)
	}
}

func TestNamesAndPins_HoldByPosition(t *testing.T) {
	eachMapper(t, east, func(s *site) {
		dock := s.s.At(s.s.Find(p(4)))
		dock.Name = "Dock"
		s.pins = []graphstore.ID{p(7)}
		s.say(graphstore.Update{Nodes: []graphstore.Node{dock}}, 0)
		s.redraw(lane(s.t, 100, aside, east))
		want := graphstore.NewMarker("Dock", graphstore.SpotLabel, dock.Pos)
		if got := s.s.At(s.s.Find(want.ID)); got.Pos != want.Pos || s.set.MovedPins[p(7)] != (r3.Vec{X: 7}) {
			s.t.Errorf("the name is %+v, and the pins are %v", got, s.set.MovedPins)
		}

		dock = s.s.At(s.s.Find(p(108)))
		dock.Name = "dock"
		s.say(graphstore.Update{Nodes: []graphstore.Node{dock}}, 0)
		if s.s.Find(want.ID) != graphstore.None {
			s.t.Error("the name still stands at its old spot too")
		}
	})
}

func TestNames_ThatAMapperGaveGoWithTheirNodes(t *testing.T) {
	for _, mapper := range []annotation.Mapper{annotation.Updates, annotation.Hydra} {
		named := graphstore.Node{ID: p(50), Layer: graphstore.Places, Name: "shelf"}
		s := &site{t: t, s: testenv.Build(t, graphstore.Update{Nodes: []graphstore.Node{named}}), mapper: mapper}
		s.apply(s.edit(), graphstore.Update{RemoveNodes: []graphstore.ID{named.ID}}, mapper == annotation.Hydra)
		if s.s.Count(graphstore.Objects) > 0 {
			t.Errorf("with the mapper %d a marker is left", mapper)
		}
	}
}

func TestChangeZones_Limits(t *testing.T) {
	zones := func(count, corners int) (list []mqtt.Zone) {
		for n := range count {
			z := mqtt.Zone{Name: fmt.Sprint(n), Closed: true}
			for k := range corners {
				sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(corners))
				z.Area = append(z.Area, [2]float64{cos, sin})
			}
			list = append(list, z)
		}
		return list
	}
	s := &site{t: t, s: lane(t, 0, origin, east)}
	must(t, s.edit().ChangeZones(zones(mqtt.MaxZones, 8), nil))
	for cause, list := range map[string][]mqtt.Zone{
		"257 zones, over the limit of 256":            zones(257, 3),
		"2112 corners in all, over the limit of 2048": zones(33, 64),
		"2 corners": zones(1, 2),
	} {
		if err := s.edit().ChangeZones(list, nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestUnmarshal_AClockThatWasSetBackLengthensNothing(t *testing.T) {
	s := &site{t: t, s: lane(t, 0, origin, east), now: time.Now().AddDate(50, 0, 0)}
	s.say(closing(2, 3), time.Minute)
	if s.set.AnyExpired(time.Now()) || !s.set.AnyExpired(time.Now().Add(2*time.Minute)) {
		t.Errorf("the edge opens at %v", s.set.Rules[0].End)
	}
}
