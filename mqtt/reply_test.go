package mqtt_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

var sampleReply = mqtt.Reply{
	ID: "q1", Robot: "r2", Status: mqtt.Partial, Frame: "map", Revision: 41, Algorithm: "bud", Pace: 0.512,
	Sources: []graphstore.ID{place(12), 0, place(99)}, Targets: []graphstore.ID{place(31)},
	Nodes: []mqtt.Node{
		{ID: graphstore.NewID('_', 0), Layer: 4, Pos: r3.Vec{X: -0.05, Y: 10.1}, Inferred: true},
		{ID: place(12), Layer: 3, Pos: r3.Vec{X: 0.5, Y: 1}},
		{ID: place(31), Layer: 3, Pos: r3.Vec{X: 3.5, Y: 1, Z: 1.25}},
	},
	Edges:    []mqtt.Edge{{A: 0, B: 1, Cost: 9, Inferred: true}, {A: 1, B: 2, Cost: 4.2, Join: true}},
	Unrouted: [][2]int{{1, 0}, {2, 0}}, Stats: &mqtt.Stats{Micros: 300},
}

func TestReply_JSON(t *testing.T) {
	const want = `{"id":"q1","robot":"r2","status":"partial","frame":"map","revision":41,"algorithm":"bud","pace":0.512,` +
		`"sources":["p12",null,"p99"],"targets":["p31"],` +
		`"nodes":[{"id":"_0","layer":4,"pos":[-0.05,10.1,0],"inferred":true},` +
		`{"id":"p12","layer":3,"pos":[0.5,1,0]},{"id":"p31","layer":3,"pos":[3.5,1,1.25]}],` +
		`"edges":[{"a":"_0","b":"p12","cost":9,"inferred":true},{"a":"p12","b":"p31","cost":4.2,"join":true}],` +
		`"unrouted":[[1,0],[2,0]],"stats":{"micros":300}}`
	same(t, string(sampleReply.Encode(mqtt.JSON)), nil, want)
}

func drawReply(t *rapid.T) *mqtt.Reply {
	r := &mqtt.Reply{Status: mqtt.OK}
	r.ID = rapid.StringN(0, 20, 80).Draw(t, "id")
	r.Revision = rapid.Uint64().Draw(t, "revision")
	ids := rapid.SliceOfNDistinct(rapid.Uint64Min(1), 2, 30, rapid.ID).Draw(t, "ids")
	metres := func(least int64) float64 { return float64(rapid.Int64Range(least, 2e9).Draw(t, "cm")) / 100 }
	for _, id := range ids[1:] {
		r.Nodes = append(r.Nodes, mqtt.Node{
			ID: graphstore.ID(id), Layer: graphstore.Layer(rapid.IntRange(2, 15).Draw(t, "layer")),
			Pos: r3.Vec{X: metres(-2e9), Y: metres(-2e9), Z: metres(-2e9)}, Inferred: rapid.Bool().Draw(t, "inferred"),
			Clearance: float64(rapid.IntRange(0, 6500).Draw(t, "clearance")) / 100,
			Origin:    rapid.StringN(0, 3, 12).Draw(t, "origin"),
		})
	}
	end := rapid.IntRange(0, len(r.Nodes)-1)
	for range rapid.IntRange(0, 40).Draw(t, "edges") {
		r.Edges = append(r.Edges, mqtt.Edge{
			A: end.Draw(t, "a"), B: end.Draw(t, "b"), Cost: metres(0), Join: rapid.Bool().Draw(t, "join"),
		})
	}
	terminal := rapid.Map(rapid.SampledFrom(append(ids, 0)), func(id uint64) graphstore.ID { return graphstore.ID(id) })
	r.Sources = rapid.SliceOfN(terminal, 1, 5).Draw(t, "sources")
	r.Targets = rapid.SliceOfN(terminal, 1, 5).Draw(t, "targets")
	for range rapid.IntRange(0, 3).Draw(t, "unrouted") {
		source := rapid.IntRange(0, len(r.Sources)-1).Draw(t, "s")
		target := rapid.IntRange(0, len(r.Targets)-1).Draw(t, "t")
		r.Unrouted = append(r.Unrouted, [2]int{source, target})
	}
	return r
}

func TestReply_RoundTrip(t *testing.T) {
	cause := &mqtt.Error{Code: mqtt.BudgetTooSmall, Message: "m", MaxNodes: 4, MaxBytes: 90}
	failed := mqtt.Reply{Status: mqtt.Failed, Cover: &sampleCover, Error: cause}
	rapid.Check(t, func(rt *rapid.T) {
		for _, want := range []*mqtt.Reply{drawReply(rt), &sampleReply, &failed} {
			for _, encoding := range encodings {
				got, err := mqtt.DecodeReply(want.Encode(encoding))
				same(t, got, err, want)
			}
		}
	})
}

func TestDecodeReply_Errors(t *testing.T) {
	packed := sampleReply.Encode(mqtt.MessagePack)
	for n := range packed {
		if _, err := mqtt.DecodeReply(packed[:n]); err == nil {
			t.Errorf("the first %d of %d bytes are accepted", n, len(packed))
		}
	}
	const node = `{"id": "p1", "layer": 3, "pos": [0, 0, 0]}`
	for payload, cause := range map[string]string{
		string(pack(t, "m", make([]byte, 12), "m", make([]byte, 12))): "two maps",
		`{}`: "status",
		`{"status": "ok", "nodes": [` + node + `,` + node + `]}`:                       "repeats",
		`{"status": "ok", "edges": [{"a": "p1", "b": "p2"}], "nodes": [` + node + `]}`: "outside the reply",
		`{"status": "ok", "sources": ["p1"], "unrouted": [[0, 0]]}`:                    "not a pair",
		string(pack(t, "status", "ok", "m", []byte{0x7d, 0xff, 0xff, 0xff, 0xff})):     "over the limit of 16384",
		string(pack(t, "status", "ok", "m", []byte{0x04})):                             "cut short",
	} {
		if _, err := mqtt.DecodeReply([]byte(payload)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v, want %s", payload, err, cause)
		}
	}
}

func TestReply_Route(t *testing.T) {
	r := sampleReply
	r.Nodes = append(r.Nodes[:3:3], mqtt.Node{ID: graphstore.NewID('O', 1), Layer: graphstore.Objects})
	r.Edges = []mqtt.Edge{
		{A: 1, B: 2, Cost: 9}, {A: 0, B: 1, Cost: 2}, {A: 0, B: 2, Cost: 3.5},
		{A: 1, B: 3, Cost: 1}, {A: 2, B: 3, Cost: 1},
	}
	nodes, costs := r.Route(0, 0)
	same(t, nodes, nil, []int{1, 0, 2})
	same(t, costs, nil, []float64{0, 2, 5.5})
	nodes, _ = r.Route(1, 0)
	same(t, nodes, nil, nil)
}

// BenchmarkEncode times a reply of 60 nodes.
func BenchmarkEncode(b *testing.B) {
	r := sampleReply
	r.Nodes, r.Edges = nil, nil
	for n := range 60 {
		pos := r3.Vec{X: float64(n*n%47) * 0.93, Y: float64(n*n%43) * 1.07, Z: float64(n%7) * 0.31}
		r.Nodes = append(r.Nodes, mqtt.Node{ID: place(uint64(n * 97)), Layer: 3, Pos: pos})
		r.Edges = append(r.Edges, mqtt.Edge{A: n, B: (n + 7) % 60, Cost: 41.37})
	}
	for _, encoding := range encodings {
		b.Run(string(encoding), func(b *testing.B) {
			for payload := []byte(nil); b.Loop(); {
				payload = r.Append(payload[:0], encoding)
			}
		})
	}
}
