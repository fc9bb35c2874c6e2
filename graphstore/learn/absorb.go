package learn

import "github.com/cairn-robotics/cairn/graphstore"

// Absorb prepares the Learner of s for a mapper that is about to draw s again, and takes over by position what
// another Learner knows of another map in the same frame. Where both know a patch, the other's evidence holds.
//
// Call Update next on the map that the mapper has drawn, so that each patch finds its place there.
func (l *Learner) Absorb(s *graphstore.Snapshot, other *Learner, otherMap *graphstore.Snapshot) {
	l.tidy(s)
	for _, patch := range other.patches.sites {
		e := patch.evidence(other.now())
		place := otherMap.Find(patch.key[0])
		if place == graphstore.None || e.metres < forgottenMetres {
			continue
		}
		pos := otherMap.Pos(place)
		home := s.Nearest(pos, patchMetres)
		if home != graphstore.None {
			l.patchAt(s, home).set(e, l.now())
		} else if s.Find(patch.key[0]) == graphstore.None {
			// The ground is new to s. The patch waits as one whose place has gone.
			waiting := l.patches.obtain(patch.key, maxPatches, s.Pace(), l.now())
			waiting.set(e, l.now())
			waiting.pos = pos
			waiting.located = true
		}
	}
}
