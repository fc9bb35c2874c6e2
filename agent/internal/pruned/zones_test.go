package pruned_test

import (
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// Larger zones stand for the small moves of places that follow a pruning.
func TestStep_TheWaysRoundZonesKeepAMargin(t *testing.T) {
	const places = 3000
	s := storeOf(t, places, 256)
	discs := func(metres float64) *cells.Conditions {
		var c cells.Conditions
		for n := 0; n < places; n += 50 {
			centre := s.truth.Pos(s.truth.Find(p(n)))
			zone := cells.NewZone("spill", geom.Shape{Corners: []r3.Vec{centre}, Radius: metres}, -1, 1)
			zone.Cost = cells.Closed
			c.Zones = append(c.Zones, zone)
		}
		return &c
	}
	under := func(whole *graphstore.Snapshot, c *cells.Conditions) *graphstore.Snapshot {
		m, err := cells.New(whole, nil).Under(c, nil)
		must(t, err)
		return m.Top()
	}
	s.pruner.Conditions = discs(0.3)
	s.pruneTo(1)
	must(t, testenv.AsConnected(under(s.truth, discs(0.3)), under(s.whole(), discs(0.3))))
	must(t, testenv.AsConnected(under(s.truth, discs(0.65)), under(s.whole(), discs(0.5))))
}
