package sparkdsg_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

// failer is what testing.T and rapid.T share.
type failer interface {
	Helper()
	Fatalf(string, ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func write(t failer, s *gs.Snapshot) []byte {
	t.Helper()
	var out bytes.Buffer
	must(t, sparkdsg.Write(&out, s))
	return out.Bytes()
}

func apply(t failer, u gs.Update) *gs.Snapshot {
	t.Helper()
	s, err := new(gs.Snapshot).Apply(u)
	must(t, err)
	return s
}

func drawMap(t *rapid.T) gs.Update {
	ids := rapid.SliceOfNDistinct(rapid.SampledFrom([]gs.ID{
		p(0), p(1), p(2), p(3), gs.NewID('a', 1), gs.NewID('R', 1<<56-1), 1, 12, gs.NewID('"', 1), math.MaxUint64,
	}), 0, 10, rapid.ID).Draw(t, "ids")
	text := rapid.OneOf(rapid.StringN(0, 8, -1), rapid.SampledFrom([]string{
		"", "", "p1", "p(2)", "0", "1", "2", "01", "4294967295", "door", "caf\xe9", "\"\\\n",
		strings.Repeat("x", gs.MaxNameBytes),
	}))
	coordinate := rapid.Float64Range(-gs.MaxCoordinate, gs.MaxCoordinate)
	small := rapid.Uint16()
	u := gs.Update{Pace: rapid.Float64Range(0, 10).Draw(t, "pace")}
	for _, id := range ids {
		u.Nodes = append(u.Nodes, gs.Node{
			ID: id, Layer: rapid.SampledFrom([]gs.Layer{2, 3, 3, 3, 4, 5, gs.MaxLayer}).Draw(t, "layer"),
			Pos:  r3.Vec{X: coordinate.Draw(t, "x"), Y: coordinate.Draw(t, "y"), Z: coordinate.Draw(t, "z")},
			Name: text.Draw(t, "name"), Label: text.Draw(t, "label"),
			Clearance: gs.Clearance(small.Draw(t, "clearance")), Factor: gs.Factor(small.Draw(t, "factor")),
		})
	}
	for n, id := range ids {
		for _, other := range ids[:n] {
			if rapid.Bool().Draw(t, "joined") {
				u.Edges = append(u.Edges, gs.Edge{
					A: id, B: other, Detour: gs.Cost(rapid.Uint32Range(0, uint32(gs.MaxCost)).Draw(t, "detour")),
					Way:       rapid.SampledFrom([]string{"", "\x00\xff", strings.Repeat("\xff", gs.MaxWayBytes)}).Draw(t, "way"),
					Clearance: gs.Clearance(small.Draw(t, "clearance")), Factor: gs.Factor(small.Draw(t, "factor")),
				})
			}
		}
	}
	return u
}

func TestWrite_RoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		u := drawMap(t)
		s := apply(t, u)
		data := write(t, s)
		if !json.Valid(data) || !utf8.Valid(data) {
			t.Fatalf("not JSON: %s", data)
		}
		back, _ := load(t, data, nil)
		requireSame(t, back, s)
		slices.Reverse(u.Nodes)
		if !bytes.Equal(write(t, apply(t, u)), data) {
			t.Fatalf("the bytes depend on the order in which nodes were added")
		}
	})
}

func TestWrite_RealMaps(t *testing.T) {
	for _, name := range []string{"office.sparkdsg", "apartment-igx.json", "lab-2d.json"} {
		s, _ := load(t, readData(t, name), nil)
		back, _ := load(t, write(t, s), nil)
		requireSame(t, back, s)
	}
}

// Spark-DSG's reader throws without these keys, and finds label names by this scheme.
func TestWrite_SuitsSparkDSG(t *testing.T) {
	room := gs.NewID('R', 0)
	data := write(t, apply(t, gs.Update{Nodes: []gs.Node{
		{ID: room, Layer: gs.Rooms, Name: "kitchen"},
		{ID: gs.NewID('O', 0), Layer: gs.Objects, Label: "1"},
		{ID: gs.NewID('O', 1), Layer: gs.Objects, Label: "door", Parent: room},
	}}))
	for _, want := range []string{
		`"SPARK_DSG_header":{"project_name":"main","version":{"major":1,"minor":1,"patch":3}}`,
		`"layer_keys":[{"layer":2,"partition":0},`, `"layer_names":{"AGENTS":{"layer":2,"partition":0},`,
		`"labelspaces":{"_l2p0":[[2,"door"]]}`,
		`{"id":5692549928996306945,"layer":2,"partition":0,` +
			`"attributes":{"type":"ObjectNodeAttributes","position":[0,0,0],"semantic_label":2,`,
		`"name":"kitchen"`,
		`{"source":5908722711110090752,"target":5692549928996306945,"info":{"type":"EdgeAttributes"`,
	} {
		if !bytes.Contains(data, []byte(want)) {
			t.Errorf("%s is not in\n%s", want, data)
		}
	}
}

func TestWrite_ErrFromWriter(t *testing.T) {
	r, w := io.Pipe()
	must(t, r.Close())
	if err := sparkdsg.Write(w, building(t, 1000)); !errors.Is(err, io.ErrClosedPipe) {
		t.Error(err)
	}
}
