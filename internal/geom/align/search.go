package align

import (
	"cmp"
	"context"
	"slices"
)

// matcher lays the surface that has fewer facets on the other.
type matcher struct {
	fixed, moving *surface
	swapped       bool    // whether the moving surface is the first map's
	cell          float64 // metres, the larger of the two
	tolerance     float64 // metres by which two copies of one wall may differ
	sample        []facet // of the moving surface, for the final fits

	// Scratch space.
	contacts []contact
	pulls    []pull
}

func newMatcher(a, b *Copy) *matcher {
	scratch := make([]facet, maxFacets)
	m := &matcher{fixed: newSurface(a, scratch), moving: newSurface(b, scratch), cell: max(a.metres(), b.metres())}
	m.tolerance = 0.1 + float64(vec{a.metres(), b.metres()}.length()/2)
	if len(m.moving.facets) > len(m.fixed.facets) {
		m.fixed, m.moving = m.moving, m.fixed
		m.swapped = true
	}
	m.sample = m.moving.sample(2000)
	return m
}

// strictScore ranks poses as if both maps were exact. It keeps a small, clean overlap from being crowded out by
// large, poor ones.
func strictScore(e evidence) float64 { return e.detail - float64(4*e.conflict) }

// search returns a few poses, which should include the true one and its strongest rivals. Each stage spends more
// on fewer candidates.
func (m *matcher) search(ctx context.Context) ([]candidate, error) {
	candidates, err := m.propose(ctx)
	if err != nil {
		return nil, err
	}
	for _, stage := range [...]struct{ facets, keep int }{{64, 3000}, {250, 1000}} {
		err = m.screen(ctx, candidates, m.moving.sample(stage.facets))
		if err != nil {
			return nil, err
		}
		candidates = best(candidates, stage.keep)
	}
	return m.shortlist(ctx, m.distinct(candidates, 150))
}

// screen scores candidates as they were proposed, by a few facets.
func (m *matcher) screen(ctx context.Context, candidates []candidate, facets []facet) error {
	const slack = 0.2 // metres, since a vote is only roughly right

	// In the order in which they were found, candidates follow their neighbours, and so find the walls in the cache.
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.serial, b.serial) })
	for i := range candidates {
		err := ctx.Err()
		if err != nil {
			return err
		}
		c := &candidates[i]
		c.score = strictScore(m.fixed.lay(facets, c.pose.apply, c.pose.turn, m.tolerance+slack))
	}
	return nil
}

// shortlist settles each candidate, and returns the best by the usual score and the best by the strict one.
func (m *matcher) shortlist(ctx context.Context, candidates []candidate) ([]candidate, error) {
	const (
		slack = 0.05 // metres, since nothing is bent yet
		each  = 6
	)
	moving, fixed := m.moving.sample(400), m.fixed.sample(3000)
	strict := make([]candidate, len(candidates))
	for i := range candidates {
		err := ctx.Err()
		if err != nil {
			return nil, err
		}
		c := &candidates[i]
		c.pose = m.settle(c.pose, moving, 0.8, 0.6, 0.4, 0.3)
		e := m.weigh(&bend{pose: c.pose}, moving, fixed, m.tolerance+slack)
		c.score = e.score()
		strict[i] = *c
		strict[i].score = strictScore(e)
	}
	usual := m.distinct(best(candidates, len(candidates)), each)
	return m.distinct(append(usual, best(strict, len(strict))...), 2*each), nil
}

// distinct returns the first candidates, up to limit, that are not nearly the same as an earlier one.
func (m *matcher) distinct(candidates []candidate, limit int) []candidate {
	const (
		near                 = 0.5 // metres
		cosineOfThreeDegrees = 0.9986
	)
	centre := m.moving.bounds().centre()
	var kept []candidate
	for _, c := range candidates {
		same := func(other candidate) bool {
			apart := c.pose.apply(centre).minus(other.pose.apply(centre))
			return apart.length() < near && c.pose.turn.dot(other.pose.turn) > cosineOfThreeDegrees
		}
		if len(kept) < limit && !slices.ContainsFunc(kept, same) {
			kept = append(kept, c)
		}
	}
	return kept
}

// fit is a bend that has been weighed.
type fit struct {
	evidence
	bend  *bend
	links []link // from the moving surface to the fixed one, where walls match
}

// refine bends the moving surface from a pose, and weighs the result by every facet.
func (m *matcher) refine(p pose) *fit {
	p = m.settle(p, m.sample, 0.4, 0.3)
	f := &fit{bend: m.bendToFit(p, m.sample), links: make([]link, 0, len(m.sample))}
	f.evidence = m.weigh(f.bend, m.moving.facets, m.fixed.facets, m.tolerance)
	for _, facet := range m.sample {
		at := f.bend.apply(facet.at)
		quality := m.fixed.wallFit(at, facet.normal.turned(p.turn), m.tolerance)
		if quality > 0 {
			f.links = append(f.links, link{from: facet.at, to: at, weight: quality * facet.length})
		}
	}
	return f
}

// polish returns the best of a fit and those that start a step beside it. Among furniture, a fit can catch on the
// wrong side of a chair.
func (m *matcher) polish(f *fit) *fit {
	const step = 0.4 // metres
	start := f.bend.pose
	for _, side := range sides {
		shift := vec{float64(side[0]), float64(side[1])}.times(step)
		other := m.refine(pose{turn: start.turn, shift: start.shift.plus(shift)})
		if other.score() > f.score() {
			f = other
		}
	}
	return f
}

// distanceFrom returns how far another motion puts the fit's matched walls from where the fit does, in metres on
// average.
func (f *fit) distanceFrom(move func(vec) vec) float64 {
	var sum, total float64
	for _, l := range f.links {
		sum += float64(l.weight * move(l.from).minus(l.to).length())
		total += l.weight
	}
	if total == 0 {
		return 0
	}
	return sum / total
}
