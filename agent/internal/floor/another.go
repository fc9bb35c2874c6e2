package floor

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

const (
	// leastLostArea is the square metres of floor that a grid must lack before that counts as evidence.
	leastLostArea = 8

	// A grid in which the whole map has moved by more than movedMetres is in another frame. A loop closure, unlike
	// that, bends the map by more than rigidMetres.
	movedMetres, rigidMetres = 0.5, 0.15
)

// WhyAnother says why a grid cannot be a later state of a map, or returns "". StoredCopy is the encoded copy of the
// map's last grid. Without one, or without the memory to use it, only the map's places can tell.
func WhyAnother(
	ctx context.Context, s *graphstore.Snapshot, storedCopy []byte, g *grid.Grid, reserve Reserve,
) (why string, _ error) {
	if s.Count(graphstore.Places) == 0 {
		return "", nil
	}
	var last *align.Copy
	var c change
	_, err := reserve.with(ctx, copiesBytes, func() error {
		last, _ = align.Decode(storedCopy) // without one, the places must do
		if last != nil {
			c = changeFrom(last.Grid(), g)
		}
		return nil
	})
	switch {
	case err != nil:
		return "", err
	case last == nil:
		return whyPlacesDiffer(s, g), nil
	case c.hasShrunk():
		return fmt.Sprintf("the grid lacks %.0f of the %.0f m² of floor that the last one had", c.unseen, c.floor), nil
	case c.isSlight():
		return "", nil
	}

	compared, err := reserve.with(ctx, MatchingBytes, func() error {
		next, err := align.NewCopy(g)
		if err == nil {
			why = c.whyWallsDiffer(align.Check(next, last, align.Transform{}))
		}
		return err
	})
	if !compared && err == nil {
		return whyPlacesDiffer(s, g), nil
	}
	return why, err
}

// change is a quick measure of how a grid differs from the copy of the last. All is in square metres.
type change struct {
	floor, walls float64 // of the copy
	nextFloor    float64 // of the grid

	unseen, builtOn float64 // the copy's floor that is now unknown, and that is now occupied
	wallsGone       float64
}

func changeFrom(last, g *grid.Grid) change {
	valueAt := g.Sampler()
	isWall := func(value int8) bool { return value >= 0 && !g.MayBeFree(value) }
	cellArea := areaOf(1, last)
	c := change{nextFloor: floorArea(g)}
	for centre, value := range knownCells(last) {
		if value == grid.Occupied {
			c.walls += cellArea
			if !anyAround(valueAt, centre, last.Resolution/3, isWall) {
				c.wallsGone += cellArea
			}
			continue
		}
		c.floor += cellArea
		now := valueAt(centre)
		if now < 0 {
			c.unseen += cellArea
		} else if isWall(now) {
			c.builtOn += cellArea
		}
	}
	return c
}

// hasShrunk reports whether the grid knows much less than the last. A mapper's grid only grows until it starts again.
func (c change) hasShrunk() bool {
	const share = 0.2
	lost := min(c.unseen, c.floor-c.nextFloor)
	return lost >= leastLostArea && lost > share*c.floor
}

// isSlight reports whether too little has changed to be worth a comparison of the walls. That is so for most grids.
func (c change) isSlight() bool {
	const share = 0.1
	return c.wallsGone+c.builtOn <= share*c.walls && c.unseen <= share*c.floor
}

// whyWallsDiffer judges the check of a grid against the last, in one frame.
func (c change) whyWallsDiffer(r align.Report) string {
	lost := c.unseen + c.builtOn
	switch {
	case isContradicted(r):
		return fmt.Sprintf("%.0f m of wall conflict with the last grid, and %.0f m agree", r.Conflicting, r.Matched)
	case r.Verdict == align.Agrees && r.Moved > movedMetres && r.Alignment.Bend() < rigidMetres:
		return fmt.Sprintf("the whole grid has moved by %.1f m", r.Moved)
	case r.Verdict != align.Agrees && lost >= leastLostArea && 2*lost > c.floor:
		return fmt.Sprintf("%.0f of the last grid's %.0f m² of floor are not free in this one", lost, c.floor)
	}
	return ""
}

// isContradicted reports whether two maps cannot be of one floor. It asks more than Check does, because in a plain
// room a crowd is enough to contradict the walls.
func isContradicted(r align.Report) bool {
	return r.Verdict == align.Contradicts && r.Conflicting > r.Matched/3
}

// whyPlacesDiffer is WhyAnother by the places alone: most of them would be lost.
func whyPlacesDiffer(s *graphstore.Snapshot, g *grid.Grid) string {
	const leastLost = 20
	valueAt := g.Sampler()
	places := s.InLayer(graphstore.Places)
	lost := 0
	for _, i := range places {
		if !g.MayBeFree(valueAt(s.Pos(i))) {
			lost++
		}
	}
	if lost >= leastLost && 2*lost > len(places) {
		return fmt.Sprintf("%d of the %d stored places are not on the grid's free ground", lost, len(places))
	}
	return ""
}

// placesFit reports whether a grid has its walls where the clearances of a map's places say. That recognises a map
// without a copy, but only in its own frame, and once the grid shows most of it.
func placesFit(s *graphstore.Snapshot, g *grid.Grid) bool {
	const (
		leastPlaces, mostSamples = 20, 400
		leastShare               = 0.8
		slackMetres              = 0.2
		farMetres                = 1.9 // the builder does not measure clearances beyond about this
	)
	places := s.InLayer(graphstore.Places)
	s.SortByID(places)
	sampled, fitting := 0, 0
	for n := 0; n < len(places); n += 1 + len(places)/mostSamples {
		place := s.At(places[n])
		metres := min(place.Clearance.Metres(), farMetres)
		hasRoom := isCircleFree(g, place.Pos, max(0, metres-slackMetres))
		hasWall := metres == farMetres || !isCircleFree(g, place.Pos, metres+slackMetres)
		if hasRoom && hasWall {
			fitting++
		}
		sampled++
	}
	return sampled >= leastPlaces && float64(fitting) >= leastShare*float64(sampled)
}

func isCircleFree(g *grid.Grid, centre r3.Vec, radius float64) bool {
	const stepDegrees = 2
	valueAt := g.Sampler()
	for degrees := 0.0; degrees < 360; degrees += stepDegrees {
		sin, cos := geom.SinCos(degrees)
		if !g.MayBeFree(valueAt(geom.Along(centre, r3.Vec{X: cos, Y: sin}, radius))) {
			return false
		}
	}
	return true
}
