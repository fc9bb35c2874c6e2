package answer_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

var island = graphstore.NewID('p', 9999)

// building has the places p0 to p799, and one more that no edge reaches.
var building = sync.OnceValue(func() *graphstore.Snapshot {
	s, err := sim.Building(sim.Options{Places: 800, Seed: 1})
	if err == nil {
		s, err = s.Apply(
			graphstore.Update{
				Pace:  0.4567,
				Nodes: []graphstore.Node{{ID: island, Layer: graphstore.Places, Pos: r3.Vec{X: 500}}},
			},
		)
	}
	if err != nil {
		panic(err)
	}
	return s
})

// query reads the terminals of each side from words.
func query(t testing.TB, sources, targets string, q mqtt.Query) *mqtt.Query {
	t.Helper()
	parse := func(words string) (terminals []mqtt.Terminal) {
		for word := range strings.FieldsSeq(words) {
			terminal, err := mqtt.ParseTerminal(word)
			if err != nil {
				t.Fatal(err)
			}
			terminals = append(terminals, terminal)
		}
		return terminals
	}
	q.ID, q.Sources, q.Targets = "q1", parse(sources), parse(targets)
	return &q
}

func mustAnswer(t testing.TB, a *answer.Answerer, s *graphstore.Snapshot, q *mqtt.Query) answer.Result {
	t.Helper()
	result := a.Answer(t.Context(), s, q)
	if err := result.Reply.Err(); err != nil {
		t.Fatal(err)
	}
	if decoded, err := mqtt.DecodeReply(result.Payload); err != nil || !reflect.DeepEqual(decoded, result.Reply) {
		t.Fatalf("the payload holds %+v, %v\nbut the reply is  %+v", decoded, err, result.Reply)
	}
	return result
}

func TestAnswer_KeepsByteBudget(t *testing.T) {
	a := &answer.Answerer{Robot: "r1"}
	for _, algorithm := range []string{"waypoint", "bud", "tod"} {
		for _, encoding := range []mqtt.Encoding{mqtt.MessagePack, mqtt.JSON} {
			q := query(
				t,
				"p0 p300 O1",
				"p799 R2",
				mqtt.Query{Algorithm: algorithm, Encoding: encoding, MaxBytes: 1, Stats: true},
			)
			refusal := a.Answer(t.Context(), building(), q).Reply.Error
			if refusal == nil || refusal.Code != mqtt.BudgetTooSmall {
				t.Fatalf("%s in one byte: %v", algorithm, refusal)
			}
			for budget := refusal.MaxBytes; budget < 3*refusal.MaxBytes; budget += refusal.MaxBytes / 7 {
				q.MaxBytes, q.LinkBPS, q.LinkSeconds = 0, float64(4*budget), 2
				if result := mustAnswer(t, a, building(), q); len(result.Payload) > budget || result.Reply.Stats == nil {
					t.Errorf(
						"%s, %s: %d bytes for a budget of %d, stats %v",
						algorithm,
						encoding,
						len(result.Payload),
						budget,
						result.Reply.Stats,
					)
				}
			}
		}
	}
}

func TestAnswer_Defaults(t *testing.T) {
	result := mustAnswer(t, new(answer.Answerer), building(), query(t, "p0 p300", "p799", mqtt.Query{Algorithm: "tod"}))
	r := result.Reply
	if len(r.Nodes) > 60 || r.Status != mqtt.OK || r.Frame != "map" || r.Pace != 0.457 || r.Stats != nil ||
		r.Revision != building().Revision() {
		t.Errorf("got %+v", r)
	}
	if !slices.Contains(result.Used, r.Targets[0]) ||
		slices.ContainsFunc(result.Used, func(id graphstore.ID) bool { return id.Letter() != 'p' }) {
		t.Errorf("the places used are %v", result.Used)
	}
}

func TestAnswer_Partial(t *testing.T) {
	r := mustAnswer(t, new(answer.Answerer), building(), query(t, "p0 -900,0 p9999", "p799", mqtt.Query{})).Reply
	if r.Status != mqtt.Partial || r.Sources[1] != 0 || r.Sources[2] != island ||
		!slices.Equal(r.Unrouted, [][2]int{{1, 0}, {2, 0}}) {
		t.Errorf("got %+v", r)
	}
}

func TestAnswer_MarksWhatIsInferred(t *testing.T) {
	var bare graphstore.Update
	for _, i := range building().InLayer(graphstore.Places) {
		bare.Nodes = append(
			bare.Nodes,
			graphstore.Node{ID: building().ID(i), Layer: graphstore.Places, Pos: building().Pos(i)},
		)
		bare.Edges = slices.AppendSeq(bare.Edges, building().EdgesAbove(i))
	}
	s, err := new(graphstore.Snapshot).Apply(bare)
	if err != nil {
		t.Fatal(err)
	}
	r := mustAnswer(t, new(answer.Answerer), s, query(t, "p0", "p799", mqtt.Query{Algorithm: "bud", MaxNodes: 8})).Reply
	if !slices.ContainsFunc(r.Nodes, func(n mqtt.Node) bool { return n.Inferred }) {
		t.Fatalf("no region in %+v", r.Nodes)
	}
	for _, e := range r.Edges {
		if a, b := r.Nodes[e.A], r.Nodes[e.B]; e.Inferred != (a.Layer != b.Layer) ||
			a.Inferred != (a.Layer > graphstore.Places) {
			t.Errorf("%+v joins %+v and %+v", e, a, b)
		}
	}
}

func TestAnswer_Errors(t *testing.T) {
	a := &answer.Answerer{Pruned: func(_ *cells.Map, id graphstore.ID) (graphstore.ID, error) {
		if id.Number() == 5001 {
			return 0, errors.New("it was pruned")
		}
		return map[uint64]graphstore.ID{5002: island}[id.Number()], nil
	}}
	for _, c := range []struct {
		q     *mqtt.Query
		code  mqtt.Code
		cause string
	}{
		{query(t, "p0", "", mqtt.Query{}), mqtt.BadQuery, "needs sources and targets"},
		{query(t, "p0", "p1", mqtt.Query{Algorithm: "best"}), mqtt.BadQuery, "best"},
		{query(t, "p0 p5000", "p1", mqtt.Query{}), mqtt.UnknownTerminal, "p5000 is not in the map"},
		{query(t, "p0", "p5001", mqtt.Query{}), mqtt.UnknownTerminal, "it was pruned"},
		{query(t, "p0", "p5002", mqtt.Query{}), mqtt.NoRoute, "no route"},
		{query(t, "p0", "p1 moon", mqtt.Query{}), mqtt.UnknownTerminal, "moon"},
		{query(t, "p0", "-900,0", mqtt.Query{}), mqtt.UnknownTerminal, "from the nearest place"},
		{query(t, "p0", "p799", mqtt.Query{MaxNodes: 1}), mqtt.BudgetTooSmall, "2 nodes"},
		{query(t, "p0", "p1", mqtt.Query{Frame: "odom"}), mqtt.FrameMismatch, `"odom"`},
	} {
		r, err := mqtt.DecodeReply(a.Answer(t.Context(), building(), c.q).Payload)
		if err != nil || r.ID != "q1" || r.Status != mqtt.Failed || r.Error.Code != c.code ||
			!strings.Contains(r.Error.Message, c.cause) {
			t.Errorf("%+v: got %v, %v; want %s: %s", c.q, r.Err(), err, c.code, c.cause)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if r := a.Answer(cancelled, building(), query(t, "p0", "p1", mqtt.Query{})).Reply; r.Error == nil ||
		r.Error.Code != mqtt.Busy {
		t.Errorf("a cancelled query gets %v", r.Err())
	}
}

func TestAnswer_Frames(t *testing.T) {
	toSite := answer.Transform{
		Parent:      "site",
		Child:       "map",
		Translation: r3.Vec{X: 100, Y: -7, Z: 2},
		Roll:        10,
		Pitch:       -200,
		Yaw:         77,
	}
	frames, err := answer.NewFrames(
		[]answer.Transform{toSite, {Parent: "site", Child: "dock", Translation: r3.Vec{X: 1}, Yaw: 90}},
	)
	if err != nil {
		t.Fatal(err)
	}
	inDock := func(p r3.Vec) r3.Vec {
		p = r3.Rotate(p, toSite.Roll*math.Pi/180, r3.Vec{X: 1})
		p = r3.Rotate(p, toSite.Pitch*math.Pi/180, r3.Vec{Y: 1})
		p = r3.Add(r3.Rotate(p, toSite.Yaw*math.Pi/180, r3.Vec{Z: 1}), toSite.Translation)
		return r3.Vec{X: p.Y, Y: 1 - p.X, Z: p.Z}
	}
	a, s := &answer.Answerer{Frames: frames}, building()
	plain := mustAnswer(t, a, s, query(t, "p0", "p799", mqtt.Query{})).Reply
	q := query(t, "", "p799", mqtt.Query{Frame: "dock"})
	q.Sources = []mqtt.Terminal{{Pos: inDock(s.Pos(s.Find(plain.Sources[0])))}}
	moved := mustAnswer(t, a, s, q).Reply
	if moved.Frame != "dock" || moved.Sources[0] != plain.Sources[0] || !slices.Equal(moved.Edges, plain.Edges) {
		t.Fatalf("got  %+v\nwant %+v", moved, plain)
	}
	for _, n := range moved.Nodes {
		if want := inDock(s.Pos(s.Find(n.ID))); r3.Norm(r3.Sub(n.Pos, want)) > 0.01 {
			t.Errorf("%v is at %v, not %v", n.ID, n.Pos, want)
		}
	}
	q.Sources[0].Planar = true
	if r := a.Answer(t.Context(), s, q).Reply; r.Error == nil || r.Error.Code != mqtt.BadQuery {
		t.Errorf("a position without z in a tilted frame gets %v", r.Err())
	}
}

func TestNewFrames_Errors(t *testing.T) {
	for cause, transforms := range map[string][]answer.Transform{
		"name":            {{Parent: "a"}},
		"related already": {{Parent: "a", Child: "b"}, {Parent: "b", Child: "c"}, {Parent: "c", Child: "a"}},
		"angle":           {{Parent: "a", Child: "b", Pitch: math.NaN()}},
		"translation is":  {{Parent: "a", Child: "b", Translation: r3.Vec{X: math.Inf(1)}}},
		"limit of 256":    make([]answer.Transform, 257),
	} {
		if _, err := answer.NewFrames(transforms); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestAnswer_Exits(t *testing.T) {
	a, s := new(answer.Answerer), building()
	r := mustAnswer(t, a, s, query(t, "p0", "", mqtt.Query{Exits: 8, MaxNodes: 6})).Reply
	if len(r.Targets) < 2 || len(r.Nodes) > 6 {
		t.Fatalf("got %+v", r)
	}
	for n := range r.Targets {
		if route, _ := r.Route(0, n); len(route) < 2 {
			t.Errorf("exit %d has the route %v", n, route)
		}
	}
	r = mustAnswer(t, a, s, query(t, "p0", "-900,0", mqtt.Query{Exits: 1})).Reply
	if x := s.Pos(s.Find(r.Targets[0])).X; x > s.Pos(s.Find(r.Sources[0])).X {
		t.Errorf("the exit to the west is at x = %g", x)
	}
}

func TestAnswer_SurveyAndMeeting(t *testing.T) {
	a, s := new(answer.Answerer), building()
	for _, encoding := range []mqtt.Encoding{mqtt.MessagePack, mqtt.JSON} {
		survey := mustAnswer(t, a, s, query(t, "p0", "p5000", mqtt.Query{Survey: true, MaxBytes: 300, Encoding: encoding}))
		cover := survey.Reply.Cover
		if len(survey.Payload) > 300 || survey.Reply.Sources[0] == 0 || survey.Reply.Targets[0] != 0 ||
			cover.Has(cover.Cell(r3.Vec{X: 250})) {
			t.Errorf("the survey has %d bytes: %+v", len(survey.Payload), survey.Reply)
		}
		for _, i := range s.InLayer(graphstore.Places) {
			if !cover.Has(cover.Cell(s.Pos(i))) {
				t.Fatalf("%v is not covered", s.ID(i))
			}
		}
		spots := []mqtt.Spot{{Pos: survey.Reply.Nodes[0].Pos}, {Pos: r3.Vec{X: 250}, Clearance: 1}}
		q := &mqtt.Query{
			Encoding: encoding,
			MaxBytes: 1000,
			Meeting:  &mqtt.Meeting{Spots: spots, Covers: []mqtt.Cover{*cover}, Offers: 16, Tolerance: 0.1},
		}
		meeting := mustAnswer(t, a, s, q)
		r := meeting.Reply
		if len(meeting.Payload) > 1000 || r.Sources[0] != survey.Reply.Sources[0] || r.Sources[1] != 0 || len(r.Targets) < 2 {
			t.Fatalf("the meeting has %d bytes: %+v", len(meeting.Payload), r)
		}
		for n := range r.Targets {
			if route, _ := r.Route(0, n); route == nil {
				t.Errorf("the offer %v has no route", r.Targets[n])
			}
		}
	}
}

func TestAnswer_KeepsItsOwnLimit(t *testing.T) {
	q := query(t, "p0 p300", "p799", mqtt.Query{Algorithm: "bud", MaxNodes: 500, Encoding: mqtt.JSON})
	free := len(mustAnswer(t, new(answer.Answerer), building(), q).Payload)
	if held := len(mustAnswer(t, &answer.Answerer{MaxBytes: free / 2}, building(), q).Payload); held > free/2 {
		t.Errorf("%d bytes for a limit of %d", held, free/2)
	}
}

// What a query allocates in all is more than it holds at any time.
func TestFootprint_CoversAMeeting(t *testing.T) {
	a, s := new(answer.Answerer), building()
	cover := mustAnswer(t, a, s, &mqtt.Query{Survey: true}).Reply.Cover
	q := &mqtt.Query{Meeting: &mqtt.Meeting{Covers: []mqtt.Cover{*cover}, Offers: mqtt.MaxTerminals}}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	a.Answer(t.Context(), s, q)
	runtime.ReadMemStats(&after)
	working := a.Footprint(cells.New(s, nil), q, answer.FairShare, math.MaxInt64).Working
	if after.TotalAlloc-before.TotalAlloc > uint64(working) {
		t.Errorf("%d bytes were allocated, and %d announced", after.TotalAlloc-before.TotalAlloc, working)
	}
}
