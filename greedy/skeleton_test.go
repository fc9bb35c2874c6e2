package greedy_test

import (
	"errors"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func TestSkeleton_OfAnyMapIsAsConnectedAndNoCheaper(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		full := testenv.Build(t, testenv.DrawMap(t, 60))
		s := full
		var pins []graphstore.ID
		for _, i := range testenv.Places(t, full, 6) {
			pins = append(pins, full.ID(i))
		}
		for _, grade := range rapid.SliceOfN(rapid.IntRange(1, greedy.CoarsestGrade), 1, 3).Draw(t, "grades") {
			u, stretch, err := greedy.Skeleton(t.Context(), s, greedy.SkeletonOptions{Grade: grade, Keep: pins})
			if err == nil {
				s, err = s.Apply(u)
			}
			if err != nil || stretch < 1 {
				t.Fatalf("a stretch of %g, and %v", stretch, err)
			}
			if err := errors.Join(testenv.AsConnected(full, s), testenv.NoCheaper(full, s, 0)); err != nil {
				t.Fatal(err)
			}
			for _, pin := range pins {
				if i := s.Find(pin); i == graphstore.None || s.Pos(i) != full.Pos(full.Find(pin)) {
					t.Fatalf("the pin %v has gone or moved", pin)
				}
			}
		}
	})
}

func TestSkeleton_ErrBadRequest(t *testing.T) {
	_, _, err := greedy.Skeleton(t.Context(), new(graphstore.Snapshot), greedy.SkeletonOptions{})
	if !errors.Is(err, greedy.ErrBadRequest) {
		t.Errorf("the grade 0 gives %v", err)
	}
}
