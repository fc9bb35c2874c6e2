package answer

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A terminal is matched on the stored map, as if nothing were closed. This file then moves it off a place that the
// conditions have cut off, or that it could reach only through something closed.

const (
	// cutOffPlaces is the number of places below which a part that the conditions have severed counts as cut off.
	cutOffPlaces = 8

	// A spot may move to a place so many metres further off than its own. A room's may move across the room.
	spotMoveMetres = 3
	roomMoveMetres = 20

	// An obstacle within coveredMetres of a spot stands on it, and then whatever is within bodyMetres is ignored: a
	// person on a named spot will have stepped aside by the time that the robot arrives.
	coveredMetres = 0.2
	bodyMetres    = 0.6

	// A step is blocked by an obstacle within grazeMetres. Their points are about 0.1 m apart.
	grazeMetres = 0.12
)

// openGround compares the surroundings of a terminal as they are stored and as they are under the conditions.
type openGround struct {
	stored, open *graphstore.Snapshot
	conditions   *cells.Conditions
	obstacles    []r3.Vec // those that may block a step from the spot
}

// onOpenGround returns a match whose place can be driven from, if there is one nearby. It fails with greedy.ErrNoRoute
// for a spot that is closed in.
func (j *job) onOpenGround(m match, t greedy.Terminal, stored *graphstore.Snapshot) (match, error) {
	g := openGround{stored: stored, conditions: j.m.Conditions()}
	var asked graphstore.ID
	if t.ID == m.place {
		asked = t.ID
	}
	if !j.mayBeCutOff(asked, m.spot) {
		return m, nil
	}
	if z := g.conditions.ClosedAt(m.spot); z != nil && m.kind == atSpot {
		return m, fmt.Errorf("%w: it lies in the closed zone %q", greedy.ErrNoRoute, z.Name)
	}
	place := stored.Find(m.place)
	g.obstacles = obstaclesAround(g.conditions.Obstacles, m.spot)
	m.nearClosed = len(g.obstacles) > 0 || g.conditions.HasZoneNear(m.spot, spotMoveMetres)
	var err error
	if g.open, err = j.surroundings(j.m, t); err != nil {
		return m, err
	}
	reachable := m.kind != atSpot || g.stepIsOpen(m.spot, stored.Pos(place))
	if reachable && !g.cutOff(place) {
		return m, nil
	}
	if other := g.replacement(m, place); other != graphstore.None {
		m.place = stored.ID(other)
		m.nearClosed = true
	} else if !reachable {
		return m, fmt.Errorf("%w: every way from it to a place is closed", greedy.ErrNoRoute)
	}
	return m, nil
}

// mayBeCutOff is a quick test of whether the conditions matter to matching a spot. Place is 0 unless the terminal is
// the place at that spot.
func (j *job) mayBeCutOff(place graphstore.ID, spot r3.Vec) bool {
	c := j.m.Conditions()
	if c == nil || len(c.Edges) == 0 && !c.HasZoneNear(spot, spotMoveMetres) {
		return false
	}
	if place == 0 || len(c.Obstacles) > 0 || c.ClosedAt(spot) != nil {
		return true
	}
	return !j.m.SurelyReaches(place, cutOffPlaces)
}

func obstaclesAround(all []r3.Vec, spot r3.Vec) (near []r3.Vec) {
	within := func(metres float64) func(r3.Vec) bool {
		return func(p r3.Vec) bool { return geom.PlanarDistance(p, spot) <= metres }
	}
	for _, p := range all {
		if within(2 * spotMoveMetres)(p) {
			near = append(near, p)
		}
	}
	if slices.ContainsFunc(near, within(coveredMetres)) {
		near = slices.DeleteFunc(near, within(bodyMetres))
	}
	return near
}

// cutOff reports whether the conditions leave a place only a few others to drive to.
func (g *openGround) cutOff(place graphstore.Index) bool {
	now := way.CountReachable(g.open, g.open.Find(g.stored.ID(place)), cutOffPlaces)
	return now < way.CountReachable(g.stored, place, cutOffPlaces)
}

// stepIsOpen reports whether a straight step passes no closed zone and no obstacle.
func (g *openGround) stepIsOpen(from, to r3.Vec) bool {
	grazes := func(p r3.Vec) bool {
		return geom.Shape{Corners: []r3.Vec{p}}.Gap(from, to) < grazeMetres
	}
	return g.conditions.LineCost(from, to) != cells.Closed && !slices.ContainsFunc(g.obstacles, grazes)
}

// replacement returns the nearest place that serves a terminal in place of its own, or None.
func (g *openGround) replacement(m match, place graphstore.Index) graphstore.Index {
	s := g.stored
	metres := geom.Distance(m.spot, s.Pos(place)) + spotMoveMetres
	if m.kind == inRoom {
		metres = roomMoveMetres
	}
	candidates := placesAround(s, place, metres)
	slices.SortFunc(candidates, func(a, b graphstore.Index) int {
		byDistance := cmp.Compare(geom.Squared(s.Pos(a), m.spot), geom.Squared(s.Pos(b), m.spot))
		return cmp.Or(byDistance, cmp.Compare(s.ID(a), s.ID(b)))
	})
	room, _ := s.Room(place)
	for _, i := range candidates {
		itsRoom, _ := s.Room(i)
		switch {
		case g.open.Find(s.ID(i)) == graphstore.None || g.cutOff(i):
		case m.kind == atSpot:
			if g.stepIsOpen(m.spot, s.Pos(i)) && inSight(s, candidates, m.spot, i) {
				return i
			}
		case itsRoom == room:
			return i
		}
	}
	return graphstore.None
}

// placesAround returns the places that can be driven to from one without going further than some metres from it.
func placesAround(s *graphstore.Snapshot, place graphstore.Index, metres float64) []graphstore.Index {
	found := []graphstore.Index{place}
	seen := map[graphstore.Index]bool{place: true}
	for n := 0; n < len(found); n++ {
		for _, arc := range s.Arcs(found[n]) {
			// The place's own neighbours count however far they are, for the sake of sparse maps.
			if !seen[arc.To] && (n == 0 || geom.Distance(s.Pos(arc.To), s.Pos(place)) <= metres) {
				seen[arc.To] = true
				found = append(found, arc.To)
			}
		}
	}
	return found
}

// inSight reports whether the line from a spot to a place stays in the free space that is known around some places and
// their edges. Without clearances no wall is known, so it does.
func inSight(s *graphstore.Snapshot, around []graphstore.Index, spot r3.Vec, place graphstore.Index) bool {
	const (
		stepMetres = 0.04 // less than the thinnest wall
		nookMetres = 0.4  // a spot in a corner may lie so far outside the known free space
	)
	if s.At(place).Clearance == 0 {
		return true
	}
	length := geom.Distance(spot, s.Pos(place))
	entered := false
	for at := 0.0; at < length; at += stepMetres {
		free := knownFree(s, around, geom.Between(spot, s.Pos(place), at/length))
		if !free && (entered || at > nookMetres) {
			return false
		}
		entered = entered || free
	}
	return true
}

func knownFree(s *graphstore.Snapshot, around []graphstore.Index, p r3.Vec) bool {
	for _, i := range around {
		if geom.Distance(p, s.Pos(i)) < s.At(i).Clearance.Metres() {
			return true
		}
		for k, arc := range s.Arcs(i) {
			e := s.ArcEdge(i, k)
			if !e.IsLeg() && geom.ToSegment(p, s.Pos(i), s.Pos(arc.To)) < e.Clearance.Metres() {
				return true
			}
		}
	}
	return false
}
