package answer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// match is the place that a terminal was matched to, and the ground that the terminal stands for.
type match struct {
	place      graphstore.ID // 0 for a terminal that has none
	kind       terminalKind
	spot       r3.Vec
	heading    *float64 // in the map's frame, if the spot has one
	nearClosed bool     // a zone or an obstacle is near, so the algorithm must not choose another place
}

// terminalKind says how exactly a robot must arrive.
type terminalKind int

const (
	atSpot       terminalKind = iota // a position, a named spot or a place
	nearObject                       // beside it
	inRoom                           // anywhere in a room or a building
	knownToAsker                     // a position whose spot the reply need not repeat
)

func placesOf(matches []match) (places []graphstore.ID) {
	for _, m := range matches {
		places = append(places, m.place)
	}
	return places
}

// Node returns the node that a terminal in the map's frame names, or the place of a position.
func (a *Answerer) Node(m *cells.Map, given mqtt.Terminal) (graphstore.ID, error) {
	j := a.newJob(m.Stored(), new(mqtt.Query), FairShare)
	t := greedy.Terminal(given)
	if !given.IsPosition() {
		var err error
		if t, err = j.find(t); err != nil || t.ID != 0 {
			return t.ID, err
		}
	}
	matched, err := j.matchFound(t)
	return matched.place, err
}

// matchAll matches each terminal. A position that is off the map, or a spot that is closed in, gets no place.
// It fails if none gets one, or if an id or a name is unknown.
func (j *job) matchAll(role string, terminals []mqtt.Terminal) ([]match, error) {
	matches := make([]match, len(terminals))
	missed := 0
	for n, t := range terminals {
		matched, err := j.matchOne(t)
		if err == nil {
			matches[n] = matched
			continue
		}
		err = fmt.Errorf("%s %s: %w", role, quote(t), err)
		missed++
		offTheMap := t.IsPosition() && errors.Is(err, greedy.ErrUnknownTerminal)
		closedIn := errors.Is(err, greedy.ErrNoRoute)
		if !offTheMap && !closedIn || missed == len(terminals) {
			return nil, err
		}
		j.header.Warnings.Add("%s", causeOf(err).Message)
	}
	return matches, nil
}

// quote spells a terminal for a message, in which a name must stay text.
func quote(t mqtt.Terminal) string {
	if t.Name != "" {
		return fmt.Sprintf("%.60q", t.Name)
	}
	return t.String()
}

// matchOne matches one terminal of the query.
func (j *job) matchOne(given mqtt.Terminal) (match, error) {
	t, err := j.inMapFrame(given)
	if err != nil {
		return match{}, err
	}
	if given.IsPosition() {
		return j.matchFound(t)
	}
	found, err := j.find(t)
	if err != nil && strings.EqualFold(t.Name, mqtt.Here) {
		found, err = j.robotPosition()
	}
	if err != nil {
		return match{}, err
	}
	return j.matchFound(found)
}

func (j *job) robotPosition() (greedy.Terminal, error) {
	if j.Here == nil || j.Here() == nil {
		return greedy.Terminal{}, fmt.Errorf("%w: the robot has not been told its pose", greedy.ErrUnknownTerminal)
	}
	if j.CheckHere != nil {
		if err := j.CheckHere(); err != nil {
			return greedy.Terminal{}, fmt.Errorf("%w: %w", greedy.ErrUnknownTerminal, err)
		}
	}
	return greedy.Terminal{Pos: *j.Here()}, nil
}

// matchFound matches a node that the map has, or a position.
func (j *job) matchFound(t greedy.Terminal) (match, error) {
	s, err := j.surroundings(j.m.Stored(), t)
	if err != nil {
		return match{}, err
	}
	place, err := greedy.MatchOn(s, t, j.MatchRadius, j.placeLayer)
	if err != nil {
		return match{}, err
	}
	if s.ID(place) != t.ID {
		j.noteLayers(s, place)
		place = nearestWideEnough(s, place, j.radius)
	}
	return j.onOpenGround(j.describe(s, t, place), t, s)
}

// noteLayers notes which layers of places lie around a place.
func (j *job) noteLayers(s *graphstore.Snapshot, place graphstore.Index) {
	for i := range s.Near(s.Pos(place), j.matchRadius()) {
		if letter := s.ID(i).Letter(); !slices.Contains(j.layersSeen, letter) {
			j.layersSeen = append(j.layersSeen, letter)
		}
	}
}

// describe returns the match of a terminal to a place.
func (j *job) describe(s *graphstore.Snapshot, t greedy.Terminal, place graphstore.Index) match {
	m := match{place: s.ID(place), spot: s.Pos(place)}
	node := s.At(s.Find(t.ID))
	switch {
	case t.ID == 0:
		m.spot = t.Pos
		if t.Planar {
			m.spot.Z = s.Pos(place).Z
		}
	case node.IsMarker() && node.Label == graphstore.SpotLabel:
		m.spot = node.Pos
		if heading, has := j.annotations().Headings[node.ID]; has {
			m.heading = &heading
		}
	case node.IsMarker() || node.Layer > graphstore.Places:
		m.kind = inRoom
	case node.Layer == graphstore.Objects:
		m.kind = nearObject
	}
	return m
}

func (j *job) matchRadius() float64 { return cmp.Or(j.MatchRadius, greedy.DefaultMatchRadius) }

// surroundings returns the part of a map that matching a terminal looks at.
func (j *job) surroundings(m *cells.Map, t greedy.Terminal) (*graphstore.Snapshot, error) {
	const sightMetres = 3 // matching looks this far for places in sight, however small its radius
	metres := max(j.matchRadius(), sightMetres)
	if t.ID == 0 {
		return m.Around(t.Pos, metres)
	}
	s, err := m.AroundNode(t.ID, metres)
	if err != nil {
		return nil, err
	}
	i := s.Find(t.ID)
	if s.Layer(i) == graphstore.Places && j.mayBeCutOff(t.ID, s.Pos(i)) {
		return m.Around(s.Pos(i), metres) // even a place may have to give way to a neighbour
	}
	return s, nil
}

// askedFrom returns the terminals as the algorithm is told of them. It may move a position to another place in sight,
// so one near something closed is given as its place.
func (j *job) askedFrom(terminals []mqtt.Terminal, matches []match) []greedy.Terminal {
	asked := make([]greedy.Terminal, len(terminals))
	for n, t := range terminals {
		asked[n], _ = j.inMapFrame(t) // it was matched before, so this cannot fail
		if matches[n].nearClosed {
			asked[n] = greedy.Terminal{ID: matches[n].place}
		}
	}
	return asked
}

func (j *job) inMapFrame(t mqtt.Terminal) (greedy.Terminal, error) {
	if t.Planar && !j.toMap.level() {
		return greedy.Terminal{}, mqtt.Errorf(mqtt.BadQuery,
			"the position %v needs a z, since the frame %q is tilted against the map's", t, j.q.Frame)
	}
	t.Pos = j.toMap.apply(t.Pos)
	return greedy.Terminal(t), nil
}
