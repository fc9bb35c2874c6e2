package nav2_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/nav2"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func p(n int) gs.ID { return gs.NewID('p', uint64(n)) }

// corridor has places a metre apart.
func corridor(places int) (u gs.Update) {
	for n := range places {
		u.Nodes = append(u.Nodes, gs.Node{ID: p(n), Layer: gs.Places, Pos: r3.Vec{X: float64(n)}})
		if n > 0 {
			u.Edges = append(u.Edges, gs.Edge{A: p(n - 1), B: p(n)})
		}
	}
	return u
}

func write(t *testing.T, u gs.Update) ([]byte, error) {
	s, err := new(gs.Snapshot).Apply(u)
	must(t, err)
	var out bytes.Buffer
	err = nav2.Write(&out, s, `odom "2"`)
	return out.Bytes(), err
}

// properties has the types that Nav2 needs, so an id beyond 16 bits does not decode.
type properties struct {
	ID, StartID, EndID uint16
	Frame              string
	Cost               float64
	Overridable        *bool
	Metadata           map[string]json.RawMessage
}

// load applies the rules of Nav2's loader and planner.
func load(t *testing.T, data []byte) (nodes map[uint16]properties, edges map[[2]uint16]properties) {
	t.Helper()
	var file struct {
		Features []struct {
			Properties properties
			Geometry   struct {
				Type        string
				Coordinates []any
			}
		}
	}
	must(t, json.Unmarshal(data, &file))
	nodes = map[uint16]properties{}
	edges = map[[2]uint16]properties{}
	var used [math.MaxUint16 + 1]bool
	for _, f := range file.Features {
		v := f.Properties
		switch {
		case used[v.ID]:
			t.Fatalf("the id %d is used twice", v.ID)
		case f.Geometry.Type == "Point" && len(f.Geometry.Coordinates) == 2:
			nodes[v.ID] = v
		case f.Geometry.Type != "MultiLineString", v.Overridable != nil && !*v.Overridable && v.Cost <= 0:
			t.Fatalf("Nav2 refuses %+v", f)
		default:
			edges[[2]uint16{v.StartID, v.EndID}] = v
		}
		used[v.ID] = true
		for key, value := range v.Metadata {
			if string(value) == "null" || strings.Trim(string(value), "-0123456789") == "" {
				t.Fatalf("the metadata %s is %s, not a float", key, value)
			}
		}
	}
	for ends, e := range edges {
		_, hasStart := nodes[ends[0]]
		if back, ok := edges[[2]uint16{ends[1], ends[0]}]; !hasStart || !ok || back.Cost != e.Cost {
			t.Fatalf("%+v lacks its start or its way back", e)
		}
	}
	return nodes, edges
}

func TestWrite(t *testing.T) {
	u := corridor(4)
	u.Nodes[0].Name, u.Nodes[0].Clearance = "\"dock\"\xff", 2000
	u.Nodes[3].Pos = u.Nodes[2].Pos
	u.Edges[0].Factor, u.Edges[1].Detour = 3000, 1500
	u.Nodes = append(u.Nodes, gs.Node{ID: p(9), Layer: gs.Places}, gs.Node{ID: gs.NewID('R', 0), Layer: gs.Rooms})
	data, err := write(t, u)
	must(t, err)
	nodes, edges := load(t, data)
	if len(nodes) != 4 || len(edges) != 6 {
		t.Fatalf("%d nodes and %d edges in %s", len(nodes), len(edges), data)
	}
	if n := nodes[0]; n.Frame != `odom "2"` || string(n.Metadata["cairn_id"]) != `"p0"` ||
		string(n.Metadata["name"]) != "\"\\\"dock\\\"\uFFFD\"" || string(n.Metadata["clearance"]) != "2.000" {
		t.Errorf("the first node is wrong in %s", data)
	}
	for n, want := range []float64{3, 2.5, 0.001} {
		if e := edges[[2]uint16{uint16(n), uint16(n + 1)}]; e.Cost != want || *e.Overridable {
			t.Errorf("edge %d is %+v, want a fixed cost of %g", n, e, want)
		}
	}
	slices.Reverse(u.Nodes)
	if again, _ := write(t, u); !bytes.Equal(again, data) {
		t.Error("the bytes depend on the order in which nodes were added")
	}
}

func TestWrite_Office(t *testing.T) {
	s := testenv.Map(t, "office.sparkdsg")
	var out bytes.Buffer
	must(t, nav2.Write(&out, s, "map"))
	if _, edges := load(t, out.Bytes()); len(edges) != 2*s.EdgeCount(gs.Places) {
		t.Errorf("%d edges", len(edges))
	}
}

func TestWrite_Errors(t *testing.T) {
	const fitting = 21846 // with their edges both ways, 65,536 ids
	for places, want := range map[int]error{
		0:           nav2.ErrNoEdges,
		1:           nav2.ErrNoEdges,
		fitting:     nil,
		fitting + 1: nav2.ErrTooLarge,
	} {
		data, err := write(t, corridor(places))
		if !errors.Is(err, want) || (err != nil) != (len(data) == 0) {
			t.Errorf("%d places: %v after %d bytes, want %v", places, err, len(data), want)
		}
		if err == nil && !bytes.Contains(data, []byte(`"id":65535,`)) {
			t.Errorf("%d places do not reach the last id", places)
		}
	}
}
