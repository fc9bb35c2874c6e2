package view

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"sort"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
)

// A browser draws so many lines and names smoothly.
const mostLines, mostMarks = 25_000, 400

// atlas is a map that scenes are cut from.
type atlas struct {
	s        *graphstore.Snapshot
	pins     []graphstore.ID
	pruned   func(graphstore.ID) bool
	bounds   r3.Box
	ceilings []float64
	floors   []float64 // the usual height of each
}

func newAtlas(s *graphstore.Snapshot, pins []graphstore.ID, pruned func(graphstore.ID) bool) *atlas {
	a := &atlas{s: s, pins: pins, pruned: pruned, bounds: s.Bounds(), ceilings: export.Floors(s)}
	a.floors = make([]float64, len(a.ceilings)+1)
	counts := make([]float64, len(a.floors))
	for i := range s.All() {
		if floor := a.floorOf(s.Pos(i).Z); s.Layer(i) == graphstore.Places {
			counts[floor]++
			a.floors[floor] += (s.Pos(i).Z - a.floors[floor]) / counts[floor]
		}
	}
	return a
}

func (a *atlas) floorOf(height float64) int { return sort.SearchFloat64s(a.ceilings, height) }

// scene is what the page draws of one map.
type scene struct {
	Revision uint64     `json:"revision"`
	Places   int        `json:"places"`
	Bounds   [4]float64 `json:"bounds"`
	Floors   []float64  `json:"floors"`
	Partial  bool       `json:"partial"` // it depends on the window
	Lines    []line     `json:"lines"`
	Marks    []mark     `json:"marks"`
}

// line is the x and y of both ends, a number for the room or -1, the factor, and 1 if it stands for pruned places.
type line [7]float64

type mark struct {
	Name string  `json:"name"`
	X    float64 `json:"x"`
	Y    float64 `json:"y"`
	Pin  bool    `json:"pin"`
}

func (s *server) scene(ctx context.Context, query url.Values) (any, error) {
	a := s.own
	if robot := query.Get("robot"); robot != "" && s.Client != nil {
		var err error
		if a, err = s.overview(ctx, robot); err != nil {
			return nil, err
		}
	}
	if a == nil {
		return nil, errors.New("there is no such map")
	}
	// The page gives neither at first, and then the lowest floor is meant, whole.
	height, window := math.Inf(-1), a.bounds
	_, _ = fmt.Sscan(query.Get("height"), &height)
	_, _ = fmt.Sscanf(query.Get("window"), "%g,%g,%g,%g", &window.Min.X, &window.Min.Y, &window.Max.X, &window.Max.Y)
	return a.scene(a.floorOf(height), window), nil
}

func (a *atlas) scene(floor int, window r3.Box) scene {
	s, b := a.s, a.bounds
	sc := scene{
		Revision: s.Revision(), Places: s.Count(graphstore.Places), Bounds: [...]float64{b.Min.X, b.Min.Y, b.Max.X, b.Max.Y},
		Floors: a.floors, Partial: s.EdgeCount(graphstore.Places) > mostLines || s.Count(graphstore.Rooms) > mostMarks, Marks: []mark{},
	}
	var places []graphstore.Index
	arcs := 0
	for i := range s.All() {
		p := s.Pos(i)
		if p.X < window.Min.X || p.X > window.Max.X || p.Y < window.Min.Y || p.Y > window.Max.Y || a.floorOf(p.Z) != floor {
			continue
		}
		n := s.At(i)
		if n.Layer == graphstore.Places {
			places, arcs = append(places, i), arcs+len(s.Arcs(i))
		}
		if m := (mark{cmp.Or(n.Name, n.ID.String()), p.X, p.Y, slices.Contains(a.pins, n.ID)}); m.Pin || n.IsMarker() {
			sc.Marks = slices.Insert(sc.Marks, 0, m)
		} else if len(sc.Marks) <= mostMarks && (n.Name != "" || n.Layer == graphstore.Rooms) {
			sc.Marks = append(sc.Marks, m)
		}
	}
	if len(sc.Marks) > mostMarks { // too many to read, so only those that a person chose
		sc.Marks = slices.DeleteFunc(sc.Marks, func(m mark) bool { return !m.Pin })
	}
	side := 0.0
	if size := window.Size(); arcs > 2*mostLines {
		side = math.Sqrt(max(1, min(size.X, b.Size().X)) * max(1, min(size.Y, b.Size().Y)) / mostLines * 2)
	}
	sc.Lines = a.lines(places, side)
	return sc
}

// lines returns the edges of some places or, given a side, one line for each two squares that edges join.
func (a *atlas) lines(places []graphstore.Index, side float64) []line {
	snap := func(x float64) float64 {
		if side > 0 {
			x = (math.Floor(x/side) + 0.5) * side
		}
		return math.Round(x*100) / 100
	}
	s, lines, drawn := a.s, []line{}, map[[4]float64]bool{}
	for _, i := range places {
		for k, arc := range s.Arcs(i) {
			from, to := s.Pos(i), s.Pos(arc.To)
			ends := [4]float64{snap(from.X), snap(from.Y), snap(to.X), snap(to.Y)}
			if slices.Compare(ends[:2], ends[2:]) >= 0 || drawn[ends] {
				continue
			}
			drawn[ends] = true
			l := line{ends[0], ends[1], ends[2], ends[3], -1, math.Round(100*float64(arc.Cost)/float64(s.ArcLength(i, k))) / 100}
			if room, _ := s.Room(i); room != graphstore.None {
				l[4] = float64(s.ID(room).Number() % 1000)
			}
			if s.ArcEdge(i, k).IsLeg() || a.pruned(s.ID(i)+1) || a.pruned(s.ID(arc.To)+1) { // mappers number neighbours in turn
				l[6] = 1
			}
			lines = append(lines, l)
		}
	}
	return lines
}
