package draw_test

import (
	"bytes"
	"encoding/xml"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/draw"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// document is what a strict XML parser finds in a picture.
type document struct {
	Texts []string `xml:"text"`
	Paths []struct {
		Class string `xml:"class,attr"`
	} `xml:"path"`
	raw []byte
}

func (d document) count(class string) (n int) {
	for _, p := range d.Paths {
		if p.Class == class {
			n++
		}
	}
	return n
}

func (d document) expect(t *testing.T, present bool, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if slices.Contains(d.Texts, text) != present {
			t.Errorf("%q: want present = %v among %q", text, present, d.Texts)
		}
	}
}

func render(t testing.TB, s *graphstore.Snapshot, o draw.Options) (d document) {
	t.Helper()
	var out bytes.Buffer
	if err := draw.SVG(&out, s, o); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(out.Bytes(), &d); err != nil {
		t.Fatal(err)
	}
	if d.raw = out.Bytes(); bytes.Contains(d.raw, []byte("NaN")) || bytes.Contains(d.raw, []byte("Inf")) {
		t.Fatalf("a number is missing in %.2000s", d.raw)
	}
	return d
}

func ring(t *testing.T) sim.RingMap {
	t.Helper()
	r, err := sim.Ring()
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func apply(t *testing.T, s *graphstore.Snapshot, u graphstore.Update) *graphstore.Snapshot {
	t.Helper()
	s, err := s.Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSVG_RoomsScaleAndLegend(t *testing.T) {
	d := render(t, ring(t).Map, draw.Options{})
	d.expect(t, true, "room 0", "room 7", "2 m", "place", "edge")
	d.expect(t, false, "waypoint", "pruned area")
	if got := d.count("floor"); got != 8+1 {
		t.Errorf("%d floors for 8 rooms and the legend", got)
	}
}

func TestSVG_TextStaysText(t *testing.T) {
	const markup = `</text><script>&"`
	r := ring(t)
	room := r.Map.At(r.Map.Find(r.Short[0]))
	room.Name = markup + "r"
	d := render(t, apply(t, r.Map, graphstore.Update{Nodes: []graphstore.Node{room}}), draw.Options{
		Title: markup + "t", Caption: "\x00\xff",
		Overlay: &draw.Overlay{Nodes: []draw.Node{{Name: markup + "n", Source: true, Pos: r3.Vec{X: 9, Y: 6}}}},
	})
	d.expect(t, true, markup+"r", markup+"t", markup+"n", "\ufffd\ufffd")
}

func TestSVG_CostsAndPrunedAreas(t *testing.T) {
	r := ring(t)
	room := r.Map.At(r.Map.Find(r.Short[0]))
	room.Factor = 5000
	kept := graphstore.Node{ID: graphstore.NewID('k', 0), Layer: graphstore.Places, Pos: r3.Vec{X: -5}}
	s := apply(t, r.Map, graphstore.Update{Nodes: []graphstore.Node{room, kept}, Edges: []graphstore.Edge{
		{A: r.Map.ID(r.Lap[0]), B: r.Map.ID(r.Lap[1]), Factor: 500},
		{A: r.From, B: kept.ID, Detour: 500},
	}})
	optional := []string{"room 1 ×5.0", "over 4 times slower", "faster than usual", "pruned area"}
	render(t, s, draw.Options{Costs: true, Pruned: true}).expect(t, true, optional...)
	plain := render(t, s, draw.Options{})
	plain.expect(t, false, optional...)
	plain.expect(t, true, "leg over pruned places")
}

func TestSVG_ReplyAlone(t *testing.T) {
	render(t, nil, draw.Options{Overlay: &draw.Overlay{
		Nodes: []draw.Node{
			{Name: "a/p1", Layer: graphstore.Places, Source: true},
			{Name: "b/p1", Layer: graphstore.Places, Pos: r3.Vec{X: 2}},
			{Name: "b/R1", Layer: graphstore.Rooms, Pos: r3.Vec{X: 9, Y: 4}},
			{Name: "b/p2", Layer: graphstore.Places, Pos: r3.Vec{X: 20}, Target: true},
		},
		Edges: []draw.Edge{{A: 0, B: 1, Join: true}, {A: 1, B: 2}, {A: 1, B: 3}},
	}}).expect(t, true, "a/p1", "b/p1", "b/R1", "b/p2", "source", "target", "waypoint",
		"leg of the reply", "room in the reply", "way through a room", "join between robots")
}

func TestSVG_Storeys(t *testing.T) {
	for name, c := range map[string]struct {
		height func(n int) float64
		cuts   int
	}{
		"three floors": {func(n int) float64 { return float64(n%3)*3.2 + float64(n%7)/10 }, 2},
		"a ramp":       {func(n int) float64 { return float64(n) / 30 }, 0},
		"a stray":      {func(n int) float64 { return float64(n / 299 * 50) }, 0},
	} {
		var u graphstore.Update
		for n := range 300 {
			pos := r3.Vec{X: float64(n / 10), Y: float64(n % 10), Z: c.height(n)}
			u.Nodes = append(u.Nodes, graphstore.Node{ID: graphstore.NewID('p', uint64(n)), Layer: graphstore.Places, Pos: pos})
		}
		d := render(t, apply(t, &graphstore.Snapshot{}, u), draw.Options{})
		if got := d.count("place") - 2; got != c.cuts { // less the first panel and the legend
			t.Errorf("%s: %d cuts, want %d: %q", name, got, c.cuts, d.Texts)
		}
	}
}

func TestSVG_DegenerateMaps(t *testing.T) {
	const far = graphstore.MaxCoordinate
	for _, positions := range [][]r3.Vec{nil, {{}}, {{}, {}}, {{X: -far}, {X: far}}, {{Y: -far}, {X: 1, Y: far, Z: far}}} {
		var u graphstore.Update
		for n, pos := range positions {
			place := graphstore.Node{ID: graphstore.ID(n + 1), Layer: graphstore.Places, Pos: pos, Clearance: 65535}
			u.Nodes = append(u.Nodes, place)
		}
		if len(positions) == 2 {
			u.Edges = []graphstore.Edge{{A: 1, B: 2}}
		}
		d := render(t, apply(t, &graphstore.Snapshot{}, u), draw.Options{})
		if !slices.ContainsFunc(d.Texts, func(text string) bool { return strings.HasSuffix(text, " m") }) {
			t.Errorf("%v: no scale among %q", positions, d.Texts)
		}
	}
}

func TestSVG_LargeMapStaysSmall(t *testing.T) {
	s, err := sim.Building(sim.Options{Places: 30_000})
	if err != nil {
		t.Fatal(err)
	}
	if d := render(t, s, draw.Options{}); len(d.raw) > 400_000 || d.count("floor") < s.Count(graphstore.Rooms) {
		t.Errorf("%d bytes and %d floors for %d rooms", len(d.raw), d.count("floor"), s.Count(graphstore.Rooms))
	}
}

func TestSVG_Zones(t *testing.T) {
	const far = graphstore.MaxCoordinate
	triangle := [][2]float64{{0, 0}, {6, 0}, {0, 4}}
	d := render(t, ring(t).Map, draw.Options{Zones: []mqtt.Zone{
		{Name: `</text>&"`, Area: triangle, Closed: true},
		{Name: "site", Area: [][2]float64{{-far, -far}, {far, -far}, {0, far}}, Factor: 2.5},
		{Name: "upstairs", Area: triangle, Closed: true, Heights: &[2]float64{10, 12}},
		{Name: "elsewhere", Area: [][2]float64{{900, 0}, {906, 0}, {900, 4}}, Closed: true},
	}})
	d.expect(t, true, `</text>&"`, "site ×2.5", "closed zone", "slow zone")
	d.expect(t, false, "upstairs", "elsewhere")
}
