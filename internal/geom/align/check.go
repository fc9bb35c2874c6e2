package align

// Verdict is what two maps say about a transform between them.
type Verdict string

// The results of Check.
const (
	Agrees      Verdict = "agrees"
	Contradicts Verdict = "contradicts"
	TooLittle   Verdict = "too little seen" // the maps share too few walls to tell
)

// The rule of Check. It asks less than Match, since one given pose is far less likely to fit by chance than the
// best of millions. What Match has accepted is not contradicted until the maps show more.
const (
	agreeingScore = 3.0 // metres of wall
	agreeingHold  = 2.0

	contradictingStray     = 2.0 // metres of wall
	contradictingObjection = 1.7 // for the detail
)

// Report is what Check found.
type Report struct {
	Verdict Verdict

	// Matched is the metres of wall that the maps share. Conflicting is the metres that stand on the other
	// map's free floor, where clutter counts for less and long walls for more.
	Matched, Conflicting float64

	// If the maps agree, Alignment is the transform refined, and Moved is how far that moved the shared walls,
	// in metres on average. A transform that is up to about a metre off is drawn in, and so agrees.
	Alignment Alignment
	Moved     float64
}

// Check tests whether the frame of b lies in that of a as t says. It searches nothing, and so takes a small part
// of the time of Match.
func Check(a, b *Copy, t Transform) Report {
	if max(a.CellSize(), b.CellSize()) > maxCellSize {
		return Report{Verdict: TooLittle}
	}
	m := newMatcher(a, b)
	given := a.pose().inverse().after(t.pose()).after(b.pose())
	if m.swapped {
		given = given.inverse()
	}
	f := m.refine(m.settle(given, m.sample, 0.8, 0.6))

	report := Report{Verdict: TooLittle, Matched: f.matched, Conflicting: f.conflict}
	consistent := f.objection() <= maxObjection*f.detail
	switch {
	case f.stray >= contradictingStray && f.objection() > contradictingObjection*f.detail:
		report.Verdict = Contradicts
	case consistent && f.score() >= agreeingScore && f.hold >= agreeingHold:
		report.Verdict = Agrees
		report.Alignment = m.alignment(f)
		report.Moved = f.distanceFrom(given.apply)
	}
	return report
}
