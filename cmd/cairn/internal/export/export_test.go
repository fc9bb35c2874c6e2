package export_test

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/nav2"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

func p(n uint64) graphstore.ID { return graphstore.NewID('p', n) }

// reply leads from p1 to p4 through a room that the robot made up, and then
// over a join. The direct edge is dearer, and the second source is unmatched.
func reply() *mqtt.Reply {
	return &mqtt.Reply{
		Status: mqtt.Partial, Frame: "site", Pace: 0.5,
		Sources: []graphstore.ID{p(1), 0}, Targets: []graphstore.ID{p(4)}, Unrouted: [][2]int{{1, 0}},
		Nodes: []mqtt.Node{
			{ID: p(1), Layer: graphstore.Places},
			{ID: graphstore.NewID('_', 0), Layer: graphstore.Rooms, Pos: r3.Vec{X: 3, Y: 4}, Inferred: true},
			{ID: p(3), Layer: graphstore.Places, Pos: r3.Vec{X: 6}},
			{ID: p(4), Layer: graphstore.Places, Pos: r3.Vec{X: 7}, Origin: "r2/p9"},
		},
		Edges: []mqtt.Edge{
			{A: 0, B: 1, Cost: 5.5}, {A: 0, B: 2, Cost: 20}, {A: 1, B: 2, Cost: 4}, {A: 2, B: 3, Cost: 1, Join: true},
		},
	}
}

func written(t rapid.TB, format export.Format, c export.Content) string {
	t.Helper()
	var out strings.Builder
	if err := export.Write(&out, format, c); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func loaded(t rapid.TB, c export.Content) *graphstore.Snapshot {
	t.Helper()
	s, _, err := sparkdsg.Load(strings.NewReader(written(t, export.SparkDSG, c)), nil)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestChoose(t *testing.T) {
	for given, want := range map[[2]string]export.Format{
		{"", "a.b/Map.JSON"}: export.SparkDSG, {"", "x.GeoJson"}: export.Nav2,
		{"", "x.svg"}: export.SVG, {"", "x.txt"}: export.Text,
		{"NAV2", "x.json"}: export.Nav2, {"geojson", ""}: export.Nav2, {"csv", "-"}: export.CSV,
		{"", "x.gif"}: "", {"", "json"}: "", {"", "x.sparkdsg"}: "", {"gif", "x.svg"}: "", {"", "x.png"}: export.PNG,
	} {
		got, err := export.Choose(given[0], given[1])
		refused := errors.Is(err, export.ErrFormat) && strings.Contains(err.Error(), "nav2 (.geojson)")
		if got != want || refused != (want == "") {
			t.Errorf("%q: %q, %v", given, got, err)
		}
	}
}

func TestWrite_Waypoints(t *testing.T) {
	for format, want := range map[export.Format]string{
		export.CSV: `source,target,step,id,layer,x,y,z,cost,seconds,join,origin,heading
0,0,0,p1,3,0.00,0.00,0.00,0.00,0.00,false,,
0,0,1,_0,4,3.00,4.00,0.00,5.50,11.00,false,,
0,0,2,p3,3,6.00,0.00,0.00,9.50,19.00,false,,
0,0,3,p4,3,7.00,0.00,0.00,10.50,21.00,true,r2/p9,
`,
		export.Text: `p1 to r2/p9: 10.50 m, about 21 s at 0.50 m/s
    waypoint     x     y     z   cost
          p1  0.00  0.00  0.00   0.00
          _0  3.00  4.00  0.00   5.50  centre of a room
          p3  6.00  0.00  0.00   9.50
       r2/p9  7.00  0.00  0.00  10.50  crosses to another robot's map

source 1 (not on the map) to r2/p9: no route
`,
	} {
		if got := written(t, format, export.Content{Reply: reply()}); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestWrite_NoSecondsWithoutPace(t *testing.T) {
	c := export.Content{Reply: reply()}
	c.Reply.Pace = 0
	got := written(t, export.Text, c) + written(t, export.CSV, c)
	if !strings.Contains(got, "10.50 m\n") || !strings.Contains(got, "10.50,,true") {
		t.Error(got)
	}
}

func TestWrite_OriginStaysText(t *testing.T) {
	c := export.Content{Reply: reply()}
	c.Reply.Nodes[3].Origin = "=1+1\x1b[2J"
	text, table := written(t, export.Text, c), written(t, export.CSV, c)
	if strings.Contains(text, "\x1b") || !strings.Contains(table, ",'=1+1") {
		t.Errorf("%q\n%q", text, table)
	}
}

func TestWrite_Nav2RoutesThroughRooms(t *testing.T) {
	var file struct {
		Features []struct {
			Properties struct {
				Frame string
				Cost  float64
			}
		}
	}
	if err := json.Unmarshal([]byte(written(t, export.Nav2, export.Content{Reply: reply()})), &file); err != nil {
		t.Fatal(err)
	}
	var total float64
	for _, f := range file.Features {
		total += f.Properties.Cost
	}
	if len(file.Features) != 4+2*4 || total != 2*30.5 || file.Features[0].Properties.Frame != "site" {
		t.Errorf("%+v", file)
	}
}

func TestWrite_SparkDSGKeepsLayersAndMarks(t *testing.T) {
	s := loaded(t, export.Content{Reply: reply()})
	room := s.At(s.Parent(s.Find(p(1))))
	joined := s.At(s.Find(p(4)))
	if room.Layer != graphstore.Rooms || room.Label != "inferred room" || joined.Label != "join" || s.Pace() != 0.5 {
		t.Errorf("room %+v, pace %v", room, s.Pace())
	}
}

func TestWrite_CostsSurvive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := reply()
		r.Nodes[3].Pos.X = float64(rapid.IntRange(600, 100_000).Draw(t, "x")) / 100
		cost := math.Round((r.Nodes[3].Pos.X-6)*rapid.Float64Range(0.05, 30).Draw(t, "factor")*100) / 100
		r.Edges[3].Cost = cost
		s := loaded(t, export.Content{Reply: r})
		if got := s.Arcs(s.Find(p(4)))[0].Cost.Metres(); math.Abs(got-cost) > 0.026 {
			t.Fatalf("%v m became %v m", cost, got)
		}
	})
}

func TestWrite_Map(t *testing.T) {
	s, err := sim.Building(sim.Options{Places: 60})
	if err != nil {
		t.Fatal(err)
	}
	if diff := graphstore.Diff(s, loaded(t, export.Content{Map: s})); !diff.Empty() {
		t.Errorf("the file differs by %+v", diff)
	}
	both := written(t, export.SVG, export.Content{Map: s, Reply: reply()})
	for _, want := range []string{`class="floor"`, ">r2/p9<", "join between robots", "1 of 2"} {
		if !strings.Contains(both, want) {
			t.Errorf("the picture lacks %s", want)
		}
	}
	if err := export.Write(io.Discard, export.CSV, export.Content{Map: s}); !errors.Is(err, export.ErrFormat) {
		t.Errorf("waypoints of a map: %v", err)
	}
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestWriteFile_FailureLosesNothing(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "old.geojson")
	must(t, os.WriteFile(path, []byte("precious"), 0o600))
	err := export.WriteFile(path, export.Nav2, export.Content{Map: &graphstore.Snapshot{}})
	data, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); !errors.Is(err, nav2.ErrNoEdges) || string(data) != "precious" || len(files) != 1 {
		t.Errorf("%v; the file holds %q among %v", err, data, files)
	}
	err = export.WriteFile(filepath.Join(dir, "missing", "x.csv"), export.CSV, export.Content{Reply: reply()})
	if !errors.Is(err, os.ErrNotExist) || strings.Contains(err.Error(), ".tmp") {
		t.Errorf("into a missing directory: %v", err)
	}
}

func TestWriteFile_KeepsLinkAndMode(t *testing.T) {
	file, link := filepath.Join(t.TempDir(), "file"), filepath.Join(t.TempDir(), "link")
	must(t, os.WriteFile(file, nil, 0o600))
	must(t, os.Symlink(file, link))
	must(t, export.WriteFile(link, export.CSV, export.Content{Reply: reply()}))
	if info, err := os.Stat(file); err != nil || info.Size() == 0 || info.Mode() != 0o600 {
		t.Errorf("%+v, %v", info, err)
	}
}

func TestWriteFile_Pipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(path, 0o600))
	pipe, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	must(t, err, export.WriteFile(path, export.CSV, export.Content{Reply: reply()}))
	data, err := io.ReadAll(pipe)
	must(t, err, pipe.Close())
	if !strings.HasPrefix(string(data), "source,") {
		t.Errorf("the pipe gave %q", data)
	}
}
