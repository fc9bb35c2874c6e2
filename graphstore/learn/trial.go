package learn

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// An edge becomes a span once its mean pass is surprising, and its surprising passes add up to so many metres.
	// Each counts as at least a stride. So one slow pass of a corridor is believed,
	// and a stop at one spot is believed the third time.
	convincingMetres = 3 * strideMetres

	trialMemoryPasses = 20
	maxTrials         = 256
)

// trial holds the latest passes of an edge that is no span. Trials are not saved.
type trial struct {
	site
	surprisingMetres float64
}

// notePass takes the seconds that the robot needed for a place's k-th edge.
// Only an edge whose time does not follow from the ground around it needs evidence of its own.
func (l *Learner) notePass(s *graphstore.Snapshot, place graphstore.Index, k int, seconds float64) {
	key := spanKey(s.ID(place), s.ID(s.Arcs(place)[k].To))
	pass := evidence{s.ArcLength(place, k).Metres(), seconds}
	if span := l.spans.find(key); span != nil {
		span.pass(pass, l.now())
		l.restart(s)
		return
	}
	t := l.takeTrial(key)
	t.add(pass, trialMemoryPasses*pass.metres, l.now())
	if l.isSurprising(s, place, k, pass) {
		t.surprisingMetres += max(pass.metres, strideMetres)
	}
	passes := t.evidence(l.now())
	mean := passes.times(pass.metres / passes.metres)
	if t.surprisingMetres < convincingMetres || !l.isSurprising(s, place, k, mean) {
		l.keepTrial(t)
		return
	}
	l.spans.obtain(key, maxSpans, s.Pace(), l.now()).set(passes, l.now())
	l.restart(s)
}

// keepTrial adds a trial. At the limit it drops the oldest that has had no surprise, or else the oldest of all.
func (l *Learner) keepTrial(t trial) {
	l.trials = append(l.trials, t)
	if len(l.trials) > maxTrials {
		earlier := l.trials[:maxTrials]
		n := max(0, slices.IndexFunc(earlier, func(t trial) bool { return t.surprisingMetres == 0 }))
		l.trials = slices.Delete(l.trials, n, n+1)
	}
}

// takeTrial removes an edge's trial and returns it, or else returns a new one.
func (l *Learner) takeTrial(key siteKey) trial {
	n := slices.IndexFunc(l.trials, func(t trial) bool { return t.key == key })
	if n < 0 {
		return trial{site: site{key: key}}
	}
	t := l.trials[n]
	l.trials = slices.Delete(l.trials, n, n+1)
	return t
}

// isSurprising reports whether a pass of a place's k-th edge took another time than the patches at its ends suggest,
// or less than the map says. The map may have given the edge the delay of one beside it.
func (l *Learner) isSurprising(s *graphstore.Snapshot, place graphstore.Index, k int, pass evidence) bool {
	if pass.metres > 2*patchMetres {
		return true // they do not cover it, and so suggest nothing
	}
	arc := s.Arcs(place)[k]
	var ground evidence
	for _, end := range [2]graphstore.Index{place, arc.To} {
		if patch := l.patchNear(s, end); patch != nil {
			ground = ground.plus(patch.evidence(l.now()))
		}
	}
	if ground.metres < forgottenMetres {
		ground = evidence{max(l.speed, leastSpeed), 1}
	}
	secondsPerMetre := ground.seconds / ground.metres
	expected := float64(pass.metres * secondsPerMetre)
	doubt := timingDoubt(secondsPerMetre)
	if pass.seconds > expected+doubt || pass.seconds < expected-doubt {
		return true
	}
	return s.Pace() > 0 && pass.seconds < arc.Cost.Metres()/s.Pace()-2*doubt
}

// timingDoubt returns the seconds by which the timing of a pass may be off. It does not depend on the edge's length,
// since it comes from not knowing just when the robot was at either end.
func timingDoubt(secondsPerMetre float64) float64 {
	const leastSeconds, metres = 1, 0.5
	return max(leastSeconds, metres*secondsPerMetre)
}
