package sparkdsg_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/spatial/r3"

	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

// The parts of a small JSON map, in which ids have no letters.
const (
	labelsPart = `"metadata": {"note": "}\"\\", "labelspaces": {"_l2p0": [[5, "door"]], "_l4p0": [[5, "caf\u00e9"]]}}`
	meshPart   = `"mesh": {"points": [[1, NaN, -Infinity]], "x": "]"}`
	edgesPart  = `"edges": [
		{"source": 1, "target": 2, "info": {"weight": 0.5, "weighted": true}},
		{"target": 1, "source": 6, "info": {"weight": 1.0, "weighted": false}},
		{"source": 1, "target": 3}, {"source": 1, "target": 7}, {"source": 1, "target": 99}]`
	nodesPart = `"nodes": [
		{"id": 1, "layer": 3, "attributes": {"type": "PlaceNodeAttributes", "position": [1, 0, 0],
			"distance": 1.5, "semantic_label": 0}},
		{"attributes": {"position": [2e0, 0, 0], "type": "Place2dNodeAttributes", "name": "2", "metadata": null},
			"layer": 20.0, "id": 2},
		{"id": 3, "layer": 3, "attributes": {"position": [3, 0, 0], "real_place": false}},
		{"id": 4, "layer": 2, "attributes": {"position": [4, 0, 0], "semantic_label": 5, "name": "front \"door\""}},
		{"id": 5, "layer": 2, "attributes": {"position": [5, 0, 0], "semantic_label": 0}},
		{"id": 6, "layer": 4, "attributes": {"position": [6, 0, 0], "semantic_label": 5}},
		{"id": 7, "layer": 2, "timestamp": 1500000000, "attributes": {"position": [7, 0, 0]}}]`

	sampleJSON = "{" + edgesPart + "," + meshPart + "," + labelsPart + "," + nodesPart + "}"
)

func requireSampleJSON(t *testing.T, r io.Reader) {
	t.Helper()
	s, info, err := sparkdsg.Load(r, nil)
	must(t, err)
	requireSame(t, s, apply(t, gs.Update{
		Nodes: []gs.Node{
			{ID: 1, Layer: gs.Places, Pos: r3.Vec{X: 1}, Clearance: 1500, Parent: 6},
			{ID: 2, Layer: gs.Places, Pos: r3.Vec{X: 2}},
			{ID: 4, Layer: gs.Objects, Pos: r3.Vec{X: 4}, Label: "door", Name: `front "door"`},
			{ID: 5, Layer: gs.Objects, Pos: r3.Vec{X: 5}, Label: "0"},
			{ID: 6, Layer: gs.Rooms, Pos: r3.Vec{X: 6}, Label: "café"},
		},
		Edges: []gs.Edge{{A: 1, B: 2, Clearance: 500}},
	}))
	if want := (sparkdsg.Info{Format: "json", Poses: 1, Frontiers: 1, DroppedEdges: 1}); info != want {
		t.Errorf("got %+v, want %+v", info, want)
	}
}

func TestLoad_AnyKeyOrder(t *testing.T) {
	parts := []string{edgesPart, labelsPart, nodesPart}
	for range 2 {
		for range parts {
			parts = append(parts[1:], parts[0])
			requireSampleJSON(t, iotest.OneByteReader(strings.NewReader("{"+strings.Join(parts, ",")+","+meshPart+"}")))
		}
		slices.Reverse(parts)
	}
}

func gzipped(t testing.TB, data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write(data)
	must(t, errors.Join(err, w.Close()))
	return out.Bytes()
}

func TestLoad_AsPeopleSaveIt(t *testing.T) {
	windows := "\r\n" + strings.ReplaceAll(sampleJSON, "\n", "\r\n") + "\r\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(windows))
	must(t, err)
	for _, data := range [][]byte{[]byte("\uFEFF" + windows), wide, wide[2:], gzipped(t, wide)} {
		requireSampleJSON(t, iotest.DataErrReader(bytes.NewReader(data)))
	}
	s, _ := load(t, gzipped(t, sampleFrame(113)), nil)
	requireSame(t, s, sampleMap(t, "chair"))
}

func TestLoad_Poses(t *testing.T) {
	var nodes []string
	for n, pose := range []struct {
		robot   byte
		seconds int
		x       string
	}{{'a', 0, "0"}, {'a', 2, "2"}, {'a', 2, "9"}, {'a', 1, "9"}, {'b', 3, "9"}, {'a', 4, "null"}, {'a', 5, "5"}} {
		nodes = append(nodes, fmt.Sprintf(
			`{"id":%d,"layer":2,"attributes":{"type":"AgentNodeAttributes","timestamp":%de9,"position":[%s,0,0]}}`,
			gs.NewID(pose.robot, uint64(n)), pose.seconds, pose.x))
	}
	var got []float64
	_, info := load(t, []byte(`{"edges":[],"nodes":[`+strings.Join(nodes, ",")+`]}`), &sparkdsg.Options{
		OnPose: func(p gs.Pose) { got = append(got, p.Time, p.Pos.X) },
	})
	if !slices.Equal(got, []float64{0, 0, 2, 2, 5, 5}) || info.Poses != len(nodes) {
		t.Errorf("times and positions %v of %d poses", got, info.Poses)
	}
}

func TestLoad_Errors(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(sampleJSON, from, to, 1) }
	frame := string(sampleFrame(113))
	for _, tc := range []struct {
		data, says string
		is         error
	}{
		{"", "empty", sparkdsg.ErrForeign},
		{"\uFEFF \n", "empty", sparkdsg.ErrForeign},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "PNG", sparkdsg.ErrForeign},
		{`{"type": "FeatureCollection", "features": []}`, "Nav2", sparkdsg.ErrForeign},
		{`{"nodes": [], "links": []}`, `"edges"`, sparkdsg.ErrForeign},
		{`{"name": "cairn"}`, `"nodes"`, sparkdsg.ErrForeign},
		{"image: map.pgm", "ends in .yaml", sparkdsg.ErrForeign},
		{"\xdd\x00\x00\x00\x01\x05", "starts with", sparkdsg.ErrForeign},
		{edit("[4, 0, 0]", "[NaN, 0, 0]"), "node 4: position (NaN", gs.ErrInvalid},
		{edit("[4, 0, 0]", "[4, null, 0]"), "NaN", gs.ErrInvalid},
		{strings.Replace(frame, "\xcb\x00\x00\x00\x00\x00\x00\x20\x40", "\xcb\x00\x00\x00\x00\x00\x00\xf8\x7f", 1),
			"B0: position (NaN", gs.ErrInvalid},
		{edit("[4, 0, 0]", "[4, 0]"), `node 4 has no "position"`, sparkdsg.ErrMalformed},
		{edit(`"id": 5`, `"id": 4`), "twice", gs.ErrInvalid},
		{edit(`"id": 5`, `"id": 8.070450532247929e18`), "whole number", sparkdsg.ErrMalformed},
		{edit(`"id": 5`, `"id": 8070450532247928832.0`), "line 11", sparkdsg.ErrMalformed},
		{edit(`"id": 5`, `"id": "5"`), `the string "5"`, sparkdsg.ErrMalformed},
		{strings.NewReplacer(`"id": 4`, `"id": 8070450532247929000`, `"id": 5`, `"id": 8070450532247929000`).
			Replace(sampleJSON), "rounded", gs.ErrInvalid},
		{edit(`"id": 5,`, ""), `no "id"`, sparkdsg.ErrMalformed},
		{edit(`"source": 6,`, ""), `"source"`, sparkdsg.ErrMalformed},
		{edit("front", "caf\xe9"), "UTF-8", sparkdsg.ErrMalformed},
		{edit("front", strings.Repeat("x", 300)), "307 bytes is over the limit of 256", gs.ErrInvalid},
		{edit("front", strings.Repeat("x", 100_000)), "limit of 32768", sparkdsg.ErrMalformed},
		{edit(`"mesh"`, `"directed": true, "mesh"`), "one-way edges are not supported", gs.ErrInvalid},
		{sampleJSON + sampleJSON, "more follows", sparkdsg.ErrMalformed},
		{frame + frame, "more follows", sparkdsg.ErrMalformed},
		{string(withHeader(118, []byte(frame))), "1.1.8, which is newer", sparkdsg.ErrVersion},
		{string(withHeader(101, []byte(frame))), "1.0.1", sparkdsg.ErrVersion},
		{strings.Replace(frame, "Khronos", "Unknown", 1), "UnknownObjectAttributes", sparkdsg.ErrVersion},
	} {
		_, _, err := sparkdsg.Load(strings.NewReader(tc.data), nil)
		if !errors.Is(err, tc.is) || !strings.Contains(err.Error(), tc.says) {
			t.Errorf("got %v, want %q and %q", err, tc.is, tc.says)
		}
	}
}

func TestRead_ErrTruncated(t *testing.T) {
	for _, data := range [][]byte{[]byte(sampleJSON), withHeader(113, sampleFrame(113)), gzipped(t, []byte(sampleJSON))} {
		for end := 2; end < len(data); end++ {
			if _, err := sparkdsg.Read(bytes.NewReader(data[:end]), &counter{}, nil); !errors.Is(err, sparkdsg.ErrTruncated) {
				t.Fatalf("%d of the %d bytes of %.10q: %v", end, len(data), data, err)
			}
		}
	}
}

// counter is a sink that keeps nothing.
type counter struct {
	calls int
	err   error
}

func (c *counter) AddNode(gs.Node) error { return c.SkipNode(0) }
func (c *counter) AddEdge(gs.Edge) error { return c.SkipNode(0) }

func (c *counter) SkipNode(gs.ID) error {
	c.calls++
	return c.err
}

func TestRead_PassesErrorsOn(t *testing.T) {
	for _, data := range [][]byte{[]byte(sampleJSON), sampleFrame(113)} {
		sink := &counter{err: os.ErrClosed}
		if _, err := sparkdsg.Read(bytes.NewReader(data), sink, nil); !errors.Is(err, os.ErrClosed) || sink.calls != 1 {
			t.Errorf("from the sink: %v after %d calls", err, sink.calls)
		}
		for _, end := range []int{0, 100, len(data)} {
			r := io.MultiReader(bytes.NewReader(data[:end]), iotest.ErrReader(os.ErrClosed))
			if _, err := sparkdsg.Read(r, &counter{}, nil); !errors.Is(err, os.ErrClosed) {
				t.Errorf("from the reader after %d bytes: %v", end, err)
			}
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add([]byte(sampleJSON))
	f.Add(gzipped(f, []byte(sampleJSON)))
	f.Add(write(f, apply(f, gs.Update{
		Nodes: []gs.Node{{ID: 1, Layer: 3, Name: "1", Label: "\xff"}, {ID: 2, Layer: 3, Label: "a", Factor: 5}},
		Edges: []gs.Edge{{A: 1, B: 2, Detour: 3, Way: "way", Factor: 4}}, Pace: 0.5,
	})))
	for _, version := range allVersions {
		f.Add(sampleFrame(version))
	}
	f.Add(withHeader(114, sampleFrame(114)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, _, err := sparkdsg.Load(bytes.NewReader(data), nil); err == nil {
			back, _ := load(t, write(t, s), nil)
			requireSame(t, back, s)
		}
	})
}
