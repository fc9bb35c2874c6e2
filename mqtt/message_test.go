package mqtt_test

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/tinylib/msgp/msgp"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

var encodings = []mqtt.Encoding{mqtt.MessagePack, mqtt.JSON}

func place(n uint64) graphstore.ID { return graphstore.NewID('p', n) }

func codeOf(err error) mqtt.Code {
	if e, ok := errors.AsType[*mqtt.Error](err); ok {
		return e.Code
	}
	return ""
}

func same[T any](t testing.TB, got T, err error, want T) {
	t.Helper()
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %+v, %v\nwant %+v", got, err, want)
	}
}

// pack writes a map from alternating keys and values, in their order.
func pack(t testing.TB, pairs ...any) []byte {
	t.Helper()
	b := msgp.AppendMapHeader(nil, uint32(len(pairs)/2))
	for _, value := range pairs {
		var err error
		if b, err = msgp.AppendIntf(b, value); err != nil {
			t.Fatal(err)
		}
	}
	return b
}

var (
	sampleQuery = mqtt.Query{
		ID: "q\"1", MaxNodes: 60, MaxBytes: 1200, LinkBPS: 9600, LinkSeconds: 0.7, Algorithm: "bud",
		Frame: "site", Encoding: mqtt.JSON, DeadlineMS: 50, Stats: true,
		Sources: []mqtt.Terminal{
			{ID: place(12)}, {Pos: r3.Vec{X: 1.5, Y: 0.1, Z: -3}}, {Pos: r3.Vec{X: 0.1, Y: 2}, Planar: true},
		},
		Targets: []mqtt.Terminal{{Name: "kitchen"}, {Name: "R2"}, {ID: graphstore.NewID('O', 1<<56-1)}},
	}
	sampleCover   = mqtt.Cover{SideCM: 120, X: -3, Y: 400, Columns: 5, Cells: []byte{0xff, 0, 7}}
	sampleMeeting = mqtt.Query{Encoding: mqtt.JSON, Meeting: &mqtt.Meeting{
		Spots:  []mqtt.Spot{{Pos: r3.Vec{X: -1.23, Z: 4}, Clearance: 0.5}},
		Covers: []mqtt.Cover{sampleCover}, Offers: 9, Tolerance: 0.25,
	}}
	sampleUpdate = mqtt.Update{
		Boot: "m1", Seq: math.MaxUint64,
		Nodes: []mqtt.NodeChange{
			{
				ID: place(1), Layer: 3, Pos: &r3.Vec{X: float64(float32(0.1))}, Parent: new(graphstore.NewID('R', 0)),
				Name: new("a"), Label: new(""), Clearance: new(0.4),
			},
			{ID: place(2), Parent: new(graphstore.ID(0))},
			{ID: place(3)},
		},
		Edges:       []mqtt.EdgeChange{{A: place(1), B: place(2), Clearance: 0.5}},
		RemoveNodes: []graphstore.ID{place(9)},
		RemoveEdges: []mqtt.EdgeChange{{A: place(3), B: place(4)}},
	}
	sampleAck = mqtt.Ack{
		Boot: "m1", Seq: 7, ID: "x", Status: mqtt.Failed, Revision: 3, Repeat: true,
		Gap: &mqtt.Gap{From: 4, To: 6}, Error: mqtt.Errorf(mqtt.BadUpdate, "why"),
	}
	samplePose   = mqtt.Pose{Time: 1.7e9 + 0.25, Pos: r3.Vec{X: 1, Y: 2.2}}
	samplePin    = mqtt.Pin{ID: "k", Pin: []graphstore.ID{place(1)}, Unpin: []graphstore.ID{place(2)}}
	sampleStatus = mqtt.Status{
		Robot: "r1", State: mqtt.Online, Places: 1, Edges: 2, Rooms: 3, Objects: 4, Revision: 5, Frame: "map", Version: "1.0",
		Extent:   &mqtt.Extent{Min: r3.Vec{X: -1.1}, Max: r3.Vec{Y: 2}},
		Memory:   mqtt.Memory{Cap: 1 << 33, Resident: 2, Peak: 3, Map: 4},
		Counters: map[string]uint64{"queries": 9, "busy": 0}, Pins: 6, LastError: "disk full",
		Pruning: &mqtt.Pruning{RemovedPlaces: 7, RemovedEdges: 8, Stretch: 1.02},
		Grid:    &mqtt.GridStatus{Map: 1 << 32, Version: 7}, Aligns: true,
		Frames: []mqtt.FrameLink{{Frame: "site", Translation: r3.Vec{X: 1.5}, Yaw: -90}, {
			Frame: "robot:r2", Found: true, Map: 3, SharedWall: 40, Bend: 0.2, Anchors: [][5]float64{{1, 2, 3, 4, 5}},
		}},
	}
)

func TestMessages_RoundTrip(t *testing.T) {
	for _, encoding := range encodings {
		if got := mqtt.EncodingOf(sampleQuery.Encode(encoding)); got != encoding {
			t.Errorf("%s is taken for %s", encoding, got)
		}
		q, err := mqtt.DecodeQuery(sampleQuery.Encode(encoding))
		same(t, *q, err, sampleQuery)
		q, err = mqtt.DecodeQuery(sampleMeeting.Encode(encoding))
		same(t, *q, err, sampleMeeting)
		u, err := mqtt.DecodeUpdate(sampleUpdate.Encode(encoding))
		same(t, *u, err, sampleUpdate)
		ack, err := mqtt.DecodeAck(sampleAck.Encode(encoding))
		same(t, ack, err, sampleAck)
		pose, err := mqtt.DecodePose(samplePose.Encode(encoding))
		same(t, pose, err, samplePose)
		pin, err := mqtt.DecodePin(samplePin.Encode(encoding))
		same(t, pin, err, samplePin)
	}
	status, err := mqtt.DecodeStatus(sampleStatus.Encode())
	same(t, status, err, sampleStatus)
}

func TestDecodeQuery_Lenient(t *testing.T) {
	want := mqtt.Query{
		ID: "7", MaxNodes: 60,
		Sources: []mqtt.Terminal{{ID: place(12)}, {Pos: r3.Vec{X: 1, Y: -2}, Planar: true}},
		Targets: []mqtt.Terminal{{ID: place(3)}},
	}
	for encoding, payload := range map[mqtt.Encoding][]byte{
		mqtt.JSON: []byte("\xef\xbb\xbf\r\n" + `{"new": {"a": [1, {}]}, "id": 7, "sources": ["p(12)", [1, -2]],
			"targets": [8070450532247928835], "max_nodes": 60.0, "max_bytes": null, "frame": null} `),
		mqtt.MessagePack: pack(t, 5, "a key that is no string", "new", []any{math.NaN(), []byte{1}, complex(1, 1)}, "id", 7,
			"sources", []any{"p(12)", []any{1, -2}}, "targets", []any{uint64(place(3))}, "max_nodes", 60.0, "max_bytes", nil),
	} {
		want.Encoding = encoding
		q, err := mqtt.DecodeQuery(payload)
		same(t, *q, err, want)
	}
}

func TestDecodeQuery_Errors(t *testing.T) {
	const ends = `"sources": ["p1"], "targets": ["p2"]`
	for _, c := range []struct {
		payload, id string
		code        mqtt.Code
		cause       string
	}{
		{``, "", mqtt.BadQuery, "ends too soon"},
		{`hello`, "", mqtt.BadQuery, "not valid JSON"},
		{`[1]`, "", mqtt.BadQuery, "expected a map, found a list"},
		{`{"id": "q", "sources": ["p1"`, "q", mqtt.BadQuery, "sources: the message ends too soon"},
		{`{"id": "q", "sources": [[NaN, 1]]}`, "q", mqtt.BadQuery, "sources[0]: not valid JSON"},
		{`{"sources": ["p1", [1e999, 1]], "id": "q"}`, "q", mqtt.BadQuery, "sources[1]: +Inf is not a finite"},
		{`{"sources": [[1e9, 1]], "id": "q"}`, "q", mqtt.BadQuery, "over the limit of 2e+07"},
		{`{"sources": [[1]], "id": "q"}`, "q", mqtt.BadQuery, "2 or 3 numbers, not 1"},
		{`{"sources": [null], "id": "q"}`, "q", mqtt.BadQuery, "a terminal is"},
		{`{"max_nodes": -1, "id": "q", ` + ends + `}`, "q", mqtt.BadQuery, "max_nodes: -1 is not a whole"},
		{`{"max_nodes": "9", "id": "q", ` + ends + `}`, "q", mqtt.BadQuery, "expected a number, found a string"},
		{`{"encoding": "xml", "id": "q", ` + ends + `}`, "q", mqtt.BadQuery, "not json or msgpack"},
		{`{"link_bps": 9600, "id": "q", ` + ends + `}`, "q", mqtt.BadQuery, "need each other"},
		{`{"id": "q", "sources": ["p1"]}`, "q", mqtt.BadQuery, "needs sources and targets"},
		{`{"id": "q", ` + ends + `} {}`, "q", mqtt.BadQuery, "more follows"},
		{`{"id": "q", "x": ` + strings.Repeat("[", 100), "q", mqtt.BadQuery, "33 deep is over the limit of 32"},
		{`{"id": "` + strings.Repeat("q", 200) + `"}`, "", mqtt.BadQuery, "200 bytes is over the limit of 128"},
		{
			`{"sources": [` + strings.Repeat(`"p1",`, 199) + `"p1"], "id": "q"}`,
			"q", mqtt.TooLarge, "200 is over the limit of 128",
		},
		{`{"id": "q"}` + strings.Repeat(" ", 1<<16), "q", mqtt.TooLarge, "65547 bytes is over the limit of 65536"},
		{string(pack(t, "sources", []any{[]any{math.NaN(), 0}}, "id", "q")), "q", mqtt.BadQuery, "NaN is not a finite"},
		{string(pack(t, "id", "q", "frame", "\xff")), "q", mqtt.BadQuery, "not UTF-8"},
		{"\x82\xa2id\xa1q\xa7sources\xdd\xff\xff\xff\xff", "q", mqtt.BadQuery, "ends too soon"},
	} {
		q, err := mqtt.DecodeQuery([]byte(c.payload))
		if codeOf(err) != c.code || !strings.Contains(err.Error(), c.cause) || q.ID != c.id {
			t.Errorf("%.60q: id %q and %v; want %q and %s: %s", c.payload, q.ID, err, c.id, c.code, c.cause)
		}
	}
}

func TestDecodeUpdate_Errors(t *testing.T) {
	for body, cause := range map[string]string{
		`"nodes": [{"layer": 3}]`:                   "nodes[0]: a node needs an id",
		`"nodes": [{"id": "p1", "layer": 259}]`:     "nodes[0].layer: 259 is outside",
		`"nodes": [{"id": "p1", "parent": "hall"}]`: "not a node id",
		`"nodes": [{"id": "p1", "clearance": -1}]`:  "negative",
		`"edges": [{"a": "p1"}]`:                    "needs a and b",
		`"remove_nodes": [""]`:                      "empty",
	} {
		u, err := mqtt.DecodeUpdate([]byte(`{` + body + `, "boot": "m", "seq": 4}`))
		if codeOf(err) != mqtt.BadUpdate || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v, want %s", body, err, cause)
		}
		same(t, *u, nil, mqtt.Update{Boot: "m", Seq: 4})
	}
}

func TestDecodePose_ErrIncomplete(t *testing.T) {
	for _, payload := range []string{`{"t": 1}`, `{"pos": [1, 2, 3]}`} {
		if _, err := mqtt.DecodePose([]byte(payload)); codeOf(err) != mqtt.BadMessage {
			t.Errorf("%s: %v", payload, err)
		}
	}
}

func TestUpdate_Resolve(t *testing.T) {
	room := graphstore.NewID('R', 0)
	old := graphstore.Node{ID: place(1), Layer: 3, Pos: r3.Vec{X: 1}, Parent: room, Name: "n", Label: "l", Clearance: 400}
	seed := graphstore.Update{Nodes: []graphstore.Node{old, {ID: room, Layer: 4}}}
	change, err := mqtt.UpdateOf(seed).Resolve(new(graphstore.Snapshot))
	same(t, change, err, seed)
	s, err := new(graphstore.Snapshot).Apply(change)
	if err != nil {
		t.Fatal(err)
	}
	orphan := func(n *graphstore.Node) { n.Parent = 0 }
	for body, edit := range map[string]func(*graphstore.Node){
		`"nodes": [{"id": "p1", "parent": null}]`:                           func(*graphstore.Node) {},
		`"nodes": [{"id": "p1", "parent": ""}]`:                             orphan,
		`"nodes": [{"id": "p1"}], "remove_nodes": ["R0"]`:                   orphan,
		`"nodes": [{"id": "p1"}], "remove_edges": [{"a": "R0", "b": "p1"}]`: orphan,
		`"nodes": [{"id": "p1", "pos": [2, 0, 0]}, {"id": "p1", "name": "new"}]`: func(n *graphstore.Node) {
			n.Pos.X = 2
			n.Name = "new"
		},
		`"nodes": [{"id": "p2", "layer": 3}]`:             nil,
		`"nodes": [{"id": "p1"}], "remove_nodes": ["p1"]`: nil,
	} {
		u, err := mqtt.DecodeUpdate([]byte("{" + body + "}"))
		if err != nil {
			t.Fatal(err)
		}
		change, err := u.Resolve(s)
		if edit == nil {
			same(t, codeOf(err), nil, mqtt.BadUpdate)
			continue
		}
		want := old
		edit(&want)
		same(t, change.Nodes, err, []graphstore.Node{want})
	}
}

func TestQuery_ByteBudget(t *testing.T) {
	for want, q := range map[int]mqtt.Query{
		0:             {},
		1:             {LinkBPS: 1, LinkSeconds: 1},
		500:           {MaxBytes: 500, LinkBPS: 9600, LinkSeconds: 1},
		840:           {MaxBytes: 900, LinkBPS: 9600, LinkSeconds: 0.7},
		math.MaxInt32: {LinkBPS: 1e300, LinkSeconds: 1e300},
	} {
		same(t, q.ByteBudget(), nil, want)
	}
}

func TestParseTerminal(t *testing.T) {
	for text, want := range map[string]mqtt.Terminal{
		"p(12)":       {ID: place(12)},
		"-1.5, 2":     {Pos: r3.Vec{X: -1.5, Y: 2}, Planar: true},
		"1,2,3":       {Pos: r3.Vec{X: 1, Y: 2, Z: 3}},
		"hall, north": {Name: "hall, north"},
	} {
		got, err := mqtt.ParseTerminal(text)
		same(t, got, err, want)
		got, err = mqtt.ParseTerminal(want.String())
		same(t, got, err, want)
	}
	for _, text := range []string{"", "1,", "1,2,3,4", "NaN,1", "1,x", "1e9,0"} {
		if got, err := mqtt.ParseTerminal(text); err == nil {
			t.Errorf("%q is read as %+v", text, got)
		}
	}
}

// fuzzDecoder checks that decode fails with an *Error, or gives what survives both encodings.
func fuzzDecoder[T any](f *testing.F, seed T, decode func([]byte) (T, error), encode func(T, mqtt.Encoding) []byte) {
	for _, encoding := range encodings {
		f.Add(encode(seed, encoding))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		message, err := decode(payload)
		if err != nil {
			if codeOf(err) == "" {
				t.Fatalf("%v has no code", err)
			}
			return
		}
		for _, encoding := range encodings {
			again, err := decode(encode(message, encoding))
			if codeOf(err) == mqtt.TooLarge {
				continue // JSON is longer
			} else if err != nil {
				t.Fatal(err)
			}
			same(t, string(encode(again, mqtt.JSON)), nil, string(encode(message, mqtt.JSON)))
		}
	})
}

func FuzzDecodeQuery(f *testing.F) {
	f.Add(sampleMeeting.Encode(mqtt.MessagePack))
	fuzzDecoder(f, &sampleQuery, mqtt.DecodeQuery, (*mqtt.Query).Encode)
}

func FuzzDecodeUpdate(f *testing.F) {
	fuzzDecoder(f, &sampleUpdate, mqtt.DecodeUpdate, (*mqtt.Update).Encode)
}

func FuzzDecodeReply(f *testing.F) {
	fuzzDecoder(f, &sampleReply, mqtt.DecodeReply, (*mqtt.Reply).Encode)
}

func FuzzDecodeAck(f *testing.F)  { fuzzDecoder(f, sampleAck, mqtt.DecodeAck, mqtt.Ack.Encode) }
func FuzzDecodePose(f *testing.F) { fuzzDecoder(f, samplePose, mqtt.DecodePose, mqtt.Pose.Encode) }
func FuzzDecodePin(f *testing.F)  { fuzzDecoder(f, samplePin, mqtt.DecodePin, mqtt.Pin.Encode) }

func FuzzDecodeStatus(f *testing.F) {
	fuzzDecoder(f, sampleStatus, mqtt.DecodeStatus, func(s mqtt.Status, _ mqtt.Encoding) []byte { return s.Encode() })
}

func TestDecodeUpdate_NamesUnknownKeys(t *testing.T) {
	u, err := mqtt.DecodeUpdate([]byte(`{"remove_edge": [], "nodes": [{"id": "p1", "position": [1, 2]}], ` +
		`"edges": [{"a": "p1", "b": "p2", "wieght": 1}]}`))
	got := u.Ignored.List()
	if err != nil || len(got) != 3 || !strings.Contains(got[0], "remove_edge") || !strings.Contains(got[1], "position") {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestDecodeQuery_TakesTextForAPosition(t *testing.T) {
	q, err := mqtt.DecodeQuery([]byte(`{"sources": ["3,0"], "targets": ["name:3,0"]}`))
	if err != nil || !q.Sources[0].IsPosition() || q.Targets[0].Name != "3,0" {
		t.Errorf("got %+v, %v", q, err)
	}
}

func TestUpdate_ErrCostOverLimit(t *testing.T) {
	for cost, refused := range map[float64]bool{1_073_742: false, 1_073_743: true, 1e300: true} {
		u := &mqtt.Update{Edges: []mqtt.EdgeChange{{A: 1, B: 2, Cost: cost}}}
		_, decodeErr := mqtt.DecodeUpdate(u.Encode(mqtt.MessagePack))
		_, resolveErr := u.Resolve(new(graphstore.Snapshot))
		for _, err := range []error{decodeErr, resolveErr} {
			if (err != nil) != refused || refused && !strings.Contains(err.Error(), "the limit of 1073742 m") {
				t.Errorf("a cost of %g m gives %v", cost, err)
			}
		}
	}
}
