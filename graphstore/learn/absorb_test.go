package learn_test

import (
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
)

func TestAbsorb_TakesOverByPosition(t *testing.T) {
	driven := trained()
	for name, before := range map[string]*graphstore.Snapshot{"known ground": ring.Map, "new ground": {}} {
		var l learn.Learner
		l.Absorb(before, &driven.Learner, driven.s)
		s := must(ring.Map.Apply(l.Update(ring.Map)))
		t.Run(name, func(t *testing.T) { wantSlowRing(t, s) })
	}
}
