package view

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/floors"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// These are the most lines and marks that a browser draws smoothly.
const mostLines, mostMarks = 25_000, 400

// shownMap is a map with what it takes to cut scenes from it.
type shownMap struct {
	s       *graphstore.Snapshot
	pins    []graphstore.ID
	pruned  func(graphstore.ID) bool
	bounds  r3.Box
	floors  floors.Floors
	heights []float64 // the mean height of each floor's places
}

func newShownMap(s *graphstore.Snapshot, pins []graphstore.ID, pruned func(graphstore.ID) bool) *shownMap {
	m := &shownMap{s: s, pins: pins, pruned: pruned, bounds: s.Bounds(), floors: floors.Of(s)}
	m.heights = make([]float64, m.floors.Count())
	counts := make([]float64, m.floors.Count())
	for i := range s.All() {
		if s.Layer(i) != graphstore.Places {
			continue
		}
		height := s.Pos(i).Z
		floor := m.floors.At(height)
		counts[floor]++
		m.heights[floor] += (height - m.heights[floor]) / counts[floor]
	}
	return m
}

// scene is what the page draws of one map.
type scene struct {
	Revision uint64      `json:"revision"`
	Places   int         `json:"places"`
	Bounds   [4]float64  `json:"bounds"`
	Floors   []float64   `json:"floors"`
	Partial  bool        `json:"partial"` // the map is too large to send whole, so the scene depends on the window
	Lines    []line      `json:"lines"`
	Marks    []mark      `json:"marks"`
	Zones    []mqtt.Zone `json:"zones"`
}

// line is an edge as the page gets it: the x and y of both ends, and then the fields below.
type line [7]float64

const (
	lineRoom   = 4 // a number for the room, or -1
	lineFactor = 5 // the cost divided by the length
	linePruned = 6 // 1 if the edge stands for pruned places
)

// mark is a name on the map.
type mark struct {
	Name string  `json:"name"`
	X    float64 `json:"x"`
	Y    float64 `json:"y"`
	Pin  bool    `json:"pin"`
}

func (s *server) scene(ctx context.Context, query url.Values) (any, error) {
	if robot := query.Get("robot"); robot != "" && s.Client != nil {
		return s.robotScene(ctx, robot, query)
	}
	if s.own == nil {
		return nil, errors.New("there is no such map")
	}
	return s.own.sceneFor(query, s.Zones), nil
}

// sceneFor returns the scene that the page asks for, with those of some zones that hold on its floor.
func (m *shownMap) sceneFor(query url.Values, zones []mqtt.Zone) scene {
	// The page gives neither at first, and then the lowest floor is meant, whole.
	height := math.Inf(-1)
	window := m.bounds
	_, _ = fmt.Sscan(query.Get("height"), &height)
	_, _ = fmt.Sscanf(query.Get("window"), "%g,%g,%g,%g", &window.Min.X, &window.Min.Y, &window.Max.X, &window.Max.Y)
	floor := m.floors.At(height)
	sc := m.scene(floor, window)
	for _, zone := range zones {
		if len(zone.Area) > 0 && m.floors.Reaches(floor, zone.Heights) {
			sc.Zones = append(sc.Zones, zone)
		}
	}
	return sc
}

// scene returns what lies on one floor within a window.
func (m *shownMap) scene(floor int, window r3.Box) scene {
	s := m.s
	sc := scene{
		Revision: s.Revision(),
		Places:   s.Count(graphstore.Places),
		Bounds:   [...]float64{m.bounds.Min.X, m.bounds.Min.Y, m.bounds.Max.X, m.bounds.Max.Y},
		Floors:   m.heights,
		Partial:  s.EdgeCount(graphstore.Places) > mostLines || s.Count(graphstore.Rooms) > mostMarks,
		Marks:    []mark{},
		Zones:    []mqtt.Zone{},
	}
	var places []graphstore.Index
	arcs := 0
	for i := range s.All() {
		p := s.Pos(i)
		outside := p.X < window.Min.X || p.X > window.Max.X || p.Y < window.Min.Y || p.Y > window.Max.Y
		if outside || m.floors.At(p.Z) != floor {
			continue
		}
		n := s.At(i)
		if n.Layer == graphstore.Places {
			places = append(places, i)
			arcs += len(s.Arcs(i))
		}
		sc.Marks = m.addMark(sc.Marks, n)
	}
	if len(sc.Marks) > mostMarks { // These are too many to read, so only the pins stay.
		sc.Marks = slices.DeleteFunc(sc.Marks, func(k mark) bool { return !k.Pin })
	}
	side := 0.0
	if arcs > 2*mostLines { // An edge has two arcs.
		side = m.coarseSide(window)
	}
	sc.Lines = m.lines(places, side)
	return sc
}

// addMark adds a node's mark, if it has one. Those that a person chose go to the front.
func (m *shownMap) addMark(marks []mark, n graphstore.Node) []mark {
	k := mark{Name: cmp.Or(n.Name, n.ID.String()), X: n.Pos.X, Y: n.Pos.Y, Pin: slices.Contains(m.pins, n.ID)}
	if k.Pin || n.IsMarker() {
		return slices.Insert(marks, 0, k)
	}
	if len(marks) <= mostMarks && (n.Name != "" || n.Layer == graphstore.Rooms) {
		return append(marks, k)
	}
	return marks
}

// coarseSide returns the side, in metres, of squares that fill a window with about mostLines lines, at two a square.
func (m *shownMap) coarseSide(window r3.Box) float64 {
	width := max(1, min(window.Size().X, m.bounds.Size().X))
	height := max(1, min(window.Size().Y, m.bounds.Size().Y))
	return math.Sqrt(width * height / mostLines * 2)
}

// lines returns the edges of some places. Given a side above 0, it moves their
// ends to the centres of squares of that side, and leaves out repeats.
func (m *shownMap) lines(places []graphstore.Index, side float64) []line {
	snap := func(x float64) float64 {
		if side > 0 {
			x = (math.Floor(x/side) + 0.5) * side
		}
		return math.Round(x*100) / 100
	}
	s := m.s
	lines := []line{}
	drawn := map[[4]float64]bool{}
	for _, i := range places {
		for k, arc := range s.Arcs(i) {
			from, to := s.Pos(i), s.Pos(arc.To)
			ends := [4]float64{snap(from.X), snap(from.Y), snap(to.X), snap(to.Y)}
			if slices.Compare(ends[:2], ends[2:]) >= 0 || drawn[ends] {
				continue
			}
			drawn[ends] = true
			l := line{ends[0], ends[1], ends[2], ends[3], lineRoom: -1}
			l[lineFactor] = math.Round(100*float64(arc.Cost)/float64(s.ArcLength(i, k))) / 100
			if room, _ := s.Room(i); room != graphstore.None {
				l[lineRoom] = float64(s.ID(room).Number() % 1000)
			}
			// Mappers number neighbouring places in turn, so a pruned next id suggests a pruned neighbour.
			besidePruned := m.pruned(s.ID(i)+1) || m.pruned(s.ID(arc.To)+1)
			if s.ArcEdge(i, k).IsLeg() || besidePruned {
				l[linePruned] = 1
			}
			lines = append(lines, l)
		}
	}
	return lines
}
