package floor_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/floor"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// within reserves memory from a budget of so many mebibytes.
func within(mebibytes int64) floor.Reserve {
	budget := memcap.NewBudget(mebibytes*memcap.MiB, func() {})
	return func(ctx context.Context, bytes int64) (func(), error) {
		return budget.Acquire(ctx, memcap.Claim{Working: bytes})
	}
}

func copyOf(g *grid.Grid) []byte { return must(must(align.NewCopy(g)).Encode(align.MaxBytes)) }

func explored(truth *grid.Grid, from ...r3.Vec) *grid.Grid {
	laser := sim.NewLaser(truth)
	for _, pos := range from {
		laser.Scan(pos, 8)
	}
	return laser.Map()
}

// bent returns a grid as after a loop closure, which has moved its right edge by some metres and its left edge not.
func bent(g *grid.Grid, metres float64) *grid.Grid {
	next := *g
	next.Cells = slices.Clone(g.Cells)
	valueAt := g.Sampler()
	for i := range next.Cells {
		cell := r3.Vec{X: float64(i%g.Width) + 0.5, Y: float64(i/g.Width) + 0.5}
		share := cell.X / float64(g.Width)
		pos := geom.Along(g.Origin, cell, g.Resolution)
		pos.Y += metres * share * share
		next.Cells[i] = valueAt(pos)
	}
	return &next
}

func TestWhyAnother(t *testing.T) {
	plan := sim.FloorPlan(24, 16, 1)
	whole, room := plan.Grid, explored(plan.Grid, plan.Rooms[0])
	crowd := sim.WithPeople(whole, sim.FreeSpots(whole, rand.New(rand.NewPCG(1, 2)), 60)...)
	farOff := align.Transform{X: 100}.ApplyToGrid(whole)
	s := must(grid.Build(t.Context(), whole, grid.Options{}))
	for name, c := range map[string]struct {
		last, next *grid.Grid
		mebibytes  int64
		why        string
	}{
		"the same grid":        {whole, whole, 64, ""},
		"growth":               {room, whole, 64, ""},
		"a crowd comes":        {whole, crowd, 64, ""},
		"a crowd leaves":       {crowd, whole, 64, ""},
		"a small loop closure": {whole, bent(whole, 0.4), 64, ""},
		"a large loop closure": {whole, bent(whole, 1.2), 64, ""},
		"a slight shift":       {whole, align.Transform{X: 0.3}.ApplyToGrid(whole), 64, ""},

		"a shift":             {whole, align.Transform{X: 0.8}.ApplyToGrid(whole), 64, "has moved by 0.8 m"},
		"another floor":       {whole, sim.FloorPlan(24, 16, 2).Grid, 64, "wall conflict"},
		"a young grid":        {whole, room, 64, "the grid lacks"},
		"no overlap":          {whole, farOff, 64, "are not free"},
		"growth, in 8 MiB":    {room, whole, 8, ""},
		"young, in 8 MiB":     {whole, room, 8, "the grid lacks"},
		"no overlap in 8 MiB": {whole, farOff, 8, "stored places"},
	} {
		why := must(floor.WhyAnother(t.Context(), s, copyOf(c.last), c.next, within(c.mebibytes)))
		if (why == "") != (c.why == "") || !strings.Contains(why, c.why) {
			t.Errorf("%s: got %q, want %q", name, why, c.why)
		}
	}
}
