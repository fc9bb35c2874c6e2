package align

import "math"

// evidence is what speaks for and against laying one surface on another in some way. All is in metres of wall.
type evidence struct {
	matched float64 // meets a wall that faces the same way
	detail  float64 // the same, by the facets' detail
	hold    float64 // the same, across the direction in which it holds the maps least

	conflict float64 // stands on the other's free floor, by the facets' weight
	stray    float64 // the part of the conflict that has no wall nearby, so that drift cannot explain it
}

// score ranks the ways to lay two surfaces.
func (e evidence) score() float64 { return e.detail - float64(e.conflict/2) }

// shape is the detail beyond what straight walls alone would give.
func (e evidence) shape() float64 { return max(0, e.detail-float64(straightDetail*e.matched)) }

// objection is the conflict, with stray walls counted several times.
func (e evidence) objection() float64 { return e.conflict + float64(2.5*e.stray) }

// wallFit returns how well a facet that lies at a point meets a wall, from 0 to 1.
func (s *surface) wallFit(at, normal vec, tolerance float64) float64 {
	other := s.nearest(at, normal, tolerance+facetSpacing)
	if other == nil {
		return 0
	}
	offset := other.at.minus(at).unturned(other.normal)
	halfLength := float64(0.6 * max(facetSpacing, s.metres()))
	offset.y = max(0, math.Abs(offset.y)-halfLength)
	return max(0, 1-offset.times(1/tolerance).squared())
}

// lay returns the evidence of facets that are moved onto the surface, and turned as given.
func (s *surface) lay(facets []facet, move func(vec) vec, turn vec, tolerance float64) evidence {
	const (
		margin = 0.1 // metres beyond the tolerance, from which a wall stands on free floor
		drift  = 0.6 // metres beyond the tolerance, from which it is stray
	)
	var e evidence
	var hold symmetric
	for i := range facets {
		f := &facets[i]
		at, normal := move(f.at), f.normal.turned(turn)
		if s.depthInFloor(at) > tolerance+margin {
			e.conflict += f.weight
			if s.nearest(at, normal, tolerance+drift) == nil {
				e.stray += f.weight
			}
			continue
		}
		fit := s.wallFit(at, normal, tolerance)
		e.matched += float64(fit * f.length)
		e.detail += float64(fit * f.detail)
		hold.add(f.normal, fit*f.length)
	}
	e.hold = hold.weakest()
	return e
}

// weigh lays each surface's facets on the other. A match needs both maps, while a conflict in either counts.
func (m *matcher) weigh(b *bend, moving, fixed []facet, tolerance float64) evidence {
	there := m.fixed.lay(moving, b.apply, b.pose.turn, tolerance)
	back := m.moving.lay(fixed, b.undo, b.pose.inverse().turn, tolerance)
	return evidence{
		matched:  min(there.matched, back.matched),
		detail:   min(there.detail, back.detail),
		hold:     min(there.hold, back.hold),
		conflict: there.conflict + back.conflict,
		stray:    there.stray + back.stray,
	}
}
