package cells_test

import (
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func TestNear_HasThePlacesOfADiscAndTheEdgesAmongThem(t *testing.T) {
	const metres = 6
	whole, err := sim.Building(sim.Options{Places: 1000, Seed: 1})
	must(t, err)
	paged, err := cells.New(whole, tiny(t, 64)).Balanced()
	must(t, err)
	centre := whole.Pos(whole.Find(p(300)))
	near, err := paged.Near(centre, metres)
	must(t, err)

	places, edges := 0, 0
	for i := range whole.Near(centre, metres) {
		places++
		for e := range whole.EdgesAbove(i) {
			if near.Find(e.B) != graphstore.None {
				edges++
			}
		}
	}
	if near.Count(graphstore.Places) != places || near.EdgeCount(graphstore.Places) != edges {
		t.Errorf("got %d places and %d edges, want %d and %d",
			near.Count(graphstore.Places), near.EdgeCount(graphstore.Places), places, edges)
	}
}
