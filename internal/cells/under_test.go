package cells_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func box(left, bottom, right, top float64) *cells.Zone {
	corners := []r3.Vec{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}
	return cells.NewZone("box", geom.Shape{Corners: corners}, math.Inf(-1), math.Inf(1))
}

func (m *model) conditions() *cells.Conditions {
	c := &cells.Conditions{Edges: map[[2]graphstore.ID]graphstore.Cost{}}
	for range m.rng.IntN(3) {
		at := m.pos()
		z := box(at.X-0.2, at.Y-0.2, at.X+3*m.rng.Float64(), at.Y+3*m.rng.Float64())
		switch m.rng.IntN(3) {
		case 0:
			z.Cost = cells.Closed
		case 1:
			z.Cost = graphstore.Cost(1 + m.rng.IntN(9000))
		default:
			z.Factor = 1 + 9*m.rng.Float64()
		}
		c.Zones = append(c.Zones, z)
	}
	for e := range m.s.EdgesAbove(m.pick(graphstore.Places)) {
		c.Edges[cells.EdgeKey(e.A, e.B)] = []graphstore.Cost{cells.Closed, 40_000}[m.rng.IntN(2)]
	}
	return c
}

func TestUnder_APagedMapIsAsTheWholeOne(t *testing.T) {
	m := &model{rng: rand.New(rand.NewPCG(7, 1)), s: new(graphstore.Snapshot)}
	paged := cells.New(m.s, tiny(t, 8))
	var earlier *cells.Map
	var lasting *cells.Conditions
	for step := range 70 {
		u := m.change()
		if next, err := m.s.Apply(u); err == nil {
			m.s = next
			paged, err = paged.Apply(u)
			must(t, err)
		}
		if step%3 == 0 {
			lasting = m.conditions()
		}
		if !paged.Paged() {
			continue
		}
		got, err := paged.Under(lasting, earlier)
		must(t, err)
		want, err := cells.New(m.s, nil).Under(lasting, nil)
		must(t, err)
		earlier = got
		for range 2 { // and then with a query's conditions on top
			assertSame(t, want.Top(), got)
			(&model{rng: m.rng, s: want.Top()}).checkRoutes(t, got)
			once := m.conditions()
			got, err = got.ForQuery(once)
			must(t, err)
			want, err = want.ForQuery(once)
			must(t, err)
		}
		assertSame(t, m.s, got.Stored())
	}
}

func TestUnder_WhatAZoneDoesToAnEdge(t *testing.T) {
	slow, closed, aside := box(2, -1, 6, 1), box(4, -1, 5, 1), box(4, 1, 5, 2)
	upstairs := cells.NewZone("upstairs", geom.Shape{Corners: []r3.Vec{{X: 5}}, Radius: 1}, 3, 6)
	slow.Factor = 3
	closed.Cost, aside.Cost, upstairs.Cost = cells.Closed, cells.Closed, cells.Closed
	none := math.Inf(1)
	for name, c := range map[string]struct {
		zone   *cells.Zone
		detour graphstore.Cost
		want   float64
	}{
		"only the part inside is dearer":    {slow, 0, 18},
		"so it is on a leg":                 {slow, 1000, 19.8},
		"both ends may be outside":          {closed, 0, none},
		"a zone beside it does nothing":     {aside, 0, 10},
		"unless a leg may stray that far":   {aside, 1000, none},
		"a zone on another floor does none": {upstairs, 0, 10},
	} {
		s := testenv.Build(t, graphstore.Update{
			Nodes: []graphstore.Node{
				{ID: p(1), Layer: graphstore.Places},
				{ID: p(2), Layer: graphstore.Places, Pos: r3.Vec{X: 10}},
			},
			Edges: []graphstore.Edge{{A: p(1), B: p(2), Detour: c.detour}},
		})
		m, err := cells.New(s, nil).Under(&cells.Conditions{Zones: []*cells.Zone{c.zone}}, nil)
		must(t, err)
		if got := costIn(m.Top(), p(1), p(2)); got != c.want && !(math.Abs(got-c.want) < 0.02) {
			t.Errorf("%s: the edge costs %g m, want %g", name, got, c.want)
		}
	}
}
