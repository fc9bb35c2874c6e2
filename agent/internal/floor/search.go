package floor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

const (
	// A transform that moves no ground by more than sameFrameMetres is the error of matching, and is taken for none.
	sameFrameMetres = 0.1
	// A recall is done again when a better transform would move some of its ground by more than refitMetres.
	refitMetres = 0.3

	// Of two maps that fit, one must score leadRatio times the other.
	leadRatio = 1.1
	// After one recall, only a map with largerRatio times as much floor is looked for. The first may have been
	// a mere fragment, from a mapper that started twice.
	largerRatio = 1.5
)

// errAmbiguous says that an earlier map may fit, but not where.
var errAmbiguous = errors.New("its place is uncertain")

// Search compares the present map with the earlier ones. It only reads, and so may run beside the agent's writer.
type Search struct {
	DataDir string
	Record  Record // the present map's
	Copy    []byte // of its last grid, encoded
	Reserve Reserve
}

// Action is what a search calls for.
type Action int

// The actions.
const (
	Wait     Action = iota // nothing is known yet, or nothing has changed
	BringIn                // an earlier map fits
	Refit                  // the recalled map must be brought in again, mostly because it lies a little otherwise
	Confirm                // the grid has covered the recalled ground, and agrees with it
	TakeBack               // the grid contradicts the recalled map
)

// Outcome is the result of a search.
type Outcome struct {
	Action Action
	Found  *Found // for BringIn and Refit
	Why    string // for TakeBack, and for Wait if several maps or poses fit
}

// Found is an earlier map, and where it lies in the present frame.
type Found struct {
	Earlier
	Alignment align.Alignment
	Covered   bool // the grid has seen all of its ground, so the recall need not be provisional

	score  float64 // metres of wall that agree, less those that conflict
	area   float64
	ground []byte
}

// Run searches. Its outcome holds even with an error, which may be about one map among several.
func (s Search) Run(ctx context.Context) (Outcome, error) {
	earlier, unread := listEarlier(s.DataDir)
	if s.Record.Recall != nil {
		outcome, err := s.recheck(ctx, earlier)
		if outcome.Action != Wait || err != nil {
			return outcome, err
		}
	}
	absorbed := s.Record.allAbsorbed()
	earlier = slices.DeleteFunc(earlier, func(e Earlier) bool {
		return e.Record.ID == 0 || e.Superseded || slices.Contains(absorbed, e.Record.ID)
	})

	errs := []error{unread}
	var fits []*Found
	var undecided Outcome
	for _, e := range earlier {
		found, err := s.locate(ctx, e)
		if ctx.Err() != nil {
			return Outcome{}, ctx.Err()
		}
		switch {
		case errors.Is(err, errAmbiguous):
			undecided.Why = fmt.Sprintf("%s: %v", e.Dir, err)
		case err != nil:
			errs = append(errs, fmt.Errorf("%s: %w", e.Dir, err))
		case found != nil:
			fits = append(fits, found)
		}
	}
	if len(fits) == 0 {
		return undecided, errors.Join(errs...)
	}
	return choose(fits), errors.Join(errs...)
}

// choose picks the map that clearly fits best.
func choose(fits []*Found) Outcome {
	best := fits[0]
	for _, found := range fits {
		if found.score > best.score {
			best = found
		}
	}
	for _, rival := range fits {
		if rival != best && best.score <= leadRatio*rival.score {
			return Outcome{Why: fmt.Sprintf("%s and %s fit about equally well", best.Dir, rival.Dir)}
		}
	}
	return Outcome{Action: BringIn, Found: best}
}

// locate returns where an earlier map lies, or nil.
func (s Search) locate(ctx context.Context, e Earlier) (found *Found, err error) {
	if len(e.copy) == 0 {
		return s.locateByPlaces(ctx, e)
	}
	ran, err := s.Reserve.with(ctx, MatchingBytes, func() error {
		found, err = s.locateByWalls(ctx, e)
		return err
	})
	if !ran && err == nil {
		return s.locateByPlaces(ctx, e)
	}
	return found, err
}

func (s Search) locateByWalls(ctx context.Context, e Earlier) (*Found, error) {
	present, err := align.Decode(s.Copy)
	if err != nil {
		return nil, err
	}
	ground, err := e.ground()
	if err != nil {
		return nil, err
	}
	area := floorArea(ground.Grid())
	if area < largerRatio*s.recalledArea() {
		return nil, nil
	}

	// Mappers mostly start where they did before, and a map server keeps each floor's frame. One given pose needs less
	// evidence than the best of all, and holds in a symmetrical building too.
	report := align.Check(present, ground, align.Transform{})
	alignment := report.Alignment
	if !agreesInPlace(report) {
		result, err := align.Match(ctx, present, ground)
		if err != nil {
			return nil, err
		}
		switch {
		case result.Status == align.OK:
			alignment = result.Alignment
			report = align.Check(present, ground, alignment.Transform)
		case agreesWidely(report):
		case result.Status == align.Ambiguous:
			return nil, fmt.Errorf("%w: %s", errAmbiguous, result.Reason)
		default:
			return nil, nil
		}
	}
	if isContradicted(report) {
		return nil, nil
	}

	found := &Found{Earlier: e, score: report.Matched - report.Conflicting, area: area}
	found.place(alignment, ground.Grid(), present.Grid())
	found.ground, err = ground.Encode(align.MaxBytes)
	return found, err
}

// agreesInPlace reports whether two maps agree cleanly just as they lie.
func agreesInPlace(r align.Report) bool {
	const mostMoved = 0.15 // metres
	return r.Verdict == align.Agrees && r.Moved <= mostMoved && r.Conflicting <= r.Matched/10
}

// agreesWidely reports whether two maps agree in too many walls for chance, if not cleanly.
func agreesWidely(r align.Report) bool {
	const leastMatched = 40 // metres, which is more than a room has
	return r.Verdict == align.Agrees && r.Matched >= leastMatched
}

// place sets the alignment, and what follows from it.
func (f *Found) place(a align.Alignment, ground, present *grid.Grid) {
	moves := farthestApart(a.Transform, align.Transform{}, ground) > sameFrameMetres
	if moves || a.Bend() > rigidMetres {
		f.Alignment = a
	}
	if a.Bend() <= rigidMetres {
		f.Alignment.Anchors = nil // local fits would only add noise
	}
	f.Covered = isCovered(f.Alignment.Transform.ApplyToGrid(ground), present)
}

// farthestApart returns the most metres by which two transforms differ on a grid.
func farthestApart(a, b align.Transform, g *grid.Grid) (metres float64) {
	for _, corner := range corners(g) {
		metres = max(metres, geom.Distance(a.Apply(corner), b.Apply(corner)))
	}
	return metres
}

// locateByPlaces is locate for a map without a copy, or for a cap too small to match copies.
func (s Search) locateByPlaces(ctx context.Context, e Earlier) (found *Found, _ error) {
	if s.recalledArea() > 0 {
		return nil, nil
	}
	mapBytes, err := diskstore.MapBytes(e.Dir)
	if err != nil {
		return nil, err
	}
	_, err = s.Reserve.with(ctx, mapBytes+copiesBytes, func() error {
		present, err := align.Decode(s.Copy)
		if err != nil {
			return err
		}
		snapshot, _, err := diskstore.Read(e.Dir)
		if err != nil {
			return err
		}
		g := present.Grid()
		if placesFit(snapshot, g) {
			// It shares no measure with the walls, so it counts as a fit of middling length.
			const score = 40
			found = &Found{Earlier: e, Covered: true, score: score, area: floorArea(g)}
		}
		return nil
	})
	return found, err
}

func (s Search) recalledArea() float64 {
	if s.Record.Recall != nil {
		return s.Record.Recall.Area
	}
	return s.Record.RecalledArea
}

// recheck tests the provisional recall against what the grid shows by now.
func (s Search) recheck(ctx context.Context, earlier []Earlier) (outcome Outcome, _ error) {
	_, err := s.Reserve.with(ctx, MatchingBytes, func() error {
		present, err := align.Decode(s.Copy)
		if err != nil {
			return err
		}
		ground, err := align.Decode(s.Record.Recall.Ground)
		if err != nil {
			return err
		}
		outcome = s.Record.Recall.judge(present, ground, earlier)
		return nil
	})
	return outcome, err
}

func (r *Recall) judge(present, ground *align.Copy, earlier []Earlier) Outcome {
	report := align.Check(present, ground, r.Transform)
	if isContradicted(report) {
		why := fmt.Sprintf("%.0f m of wall conflict with it, and %.0f m agree", report.Conflicting, report.Matched)
		return Outcome{Action: TakeBack, Why: why}
	}
	if report.Verdict != align.Agrees {
		return Outcome{}
	}
	g := ground.Grid()
	covered := isCovered(r.Transform.ApplyToGrid(g), present.Grid())
	isOff := farthestApart(report.Alignment.Transform, r.Transform, g) > refitMetres
	lostCosts := covered && r.Unfilled // they went with the places that the grid had not seen
	source := slices.IndexFunc(earlier, func(e Earlier) bool { return e.Record.ID == r.ID })
	if source >= 0 && (isOff || lostCosts) {
		found := &Found{Earlier: earlier[source], area: r.Area, ground: r.Ground}
		found.place(report.Alignment, g, present.Grid())
		return Outcome{Action: Refit, Found: found}
	}
	if covered {
		return Outcome{Action: Confirm}
	}
	return Outcome{}
}
