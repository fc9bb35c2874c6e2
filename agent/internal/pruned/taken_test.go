package pruned_test

import (
	"testing"

	"github.com/cairn-robotics/cairn/internal/testenv"
)

func TestWayBack_JoinsAPrunedPlaceByItsTrueWay(t *testing.T) {
	s := storeOf(t, 1500, 256)
	step, err := s.pruner.Step(t.Context(), s.m, s.ledger)
	must(t, err)
	s.m = step.Map
	returned := 0
	for n := 0; n < 1500; n += 40 {
		place := p(n)
		if s.m.Has(place) {
			continue
		}
		s.m, err = s.m.Apply(step.Taken.WayBack(s.m, place))
		must(t, err)
		if !s.m.Has(place) {
			t.Fatalf("%v has not come back", place)
		}
		returned++
	}
	must(t, testenv.AsConnected(s.truth, s.whole()))
	must(t, testenv.NoCheaper(s.truth, s.whole(), 0))
	if returned < 5 || !step.Taken.WayBack(s.m, p(99_999)).Empty() {
		t.Errorf("%d places came back, or one that never was", returned)
	}
}
