package answer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// matchAll returns the place of each terminal, and 0 for a position that is
// off the map. It fails if they all are, or if an id or a name is unknown.
func (j *job) matchAll(role string, terminals []mqtt.Terminal) ([]graphstore.ID, error) {
	places, missed := make([]graphstore.ID, len(terminals)), 0
	for n, t := range terminals {
		var err error
		if places[n], err = j.match(t); err == nil {
			continue
		}
		what := t.String()
		if t.Name != "" {
			what = fmt.Sprintf("%.60q", t.Name)
		}
		err = fmt.Errorf("%s %s: %w", role, what, err)
		if missed++; missed == len(terminals) || !t.IsPosition() || !errors.Is(err, greedy.ErrUnknownTerminal) {
			return nil, err
		}
		j.header.Warnings.Add("%s", causeOf(err).Message)
	}
	return places, nil
}

// Node returns the node that a terminal in the map's frame names, or the place of a position.
func (a *Answerer) Node(m *cells.Map, t mqtt.Terminal) (graphstore.ID, error) {
	j := a.newJob(m, new(mqtt.Query))
	if t.IsPosition() {
		return j.place(greedy.Terminal(t))
	}
	return j.find(greedy.Terminal(t))
}

func (j *job) match(given mqtt.Terminal) (graphstore.ID, error) {
	t, err := j.inMapFrame(given)
	if err != nil || given.IsPosition() {
		return j.placeUnless(t, err)
	}
	node, err := j.find(t)
	switch {
	case err == nil || !strings.EqualFold(t.Name, mqtt.Here):
		return j.placeUnless(greedy.Terminal{ID: node}, err)
	case j.Here == nil || j.Here() == nil:
		return 0, fmt.Errorf("%w: the robot has not been told its pose", greedy.ErrUnknownTerminal)
	}
	return j.place(greedy.Terminal{Pos: *j.Here()})
}

func (j *job) placeUnless(t greedy.Terminal, err error) (graphstore.ID, error) {
	if err != nil {
		return 0, err
	}
	return j.place(t)
}

// find returns the node of an id or a name. What is spelled like an id may be a name, and the reverse.
func (j *job) find(t greedy.Terminal) (graphstore.ID, error) {
	if t.ID != 0 && j.m.Has(t.ID) {
		return t.ID, nil
	}
	text := cmp.Or(t.Name, t.ID.String())
	named, err := j.m.Named(text)
	if err != nil {
		return 0, err
	}
	i, unknown := greedy.Find(named, t)
	if unknown == nil {
		return named.ID(i), nil
	}
	id, _ := graphstore.ParseID(text)
	if id == 0 || t.Name == id.String() {
		return 0, unknown
	} else if j.m.Has(id) { // as p012 is p12
		return id, nil
	}
	if j.Pruned != nil {
		if standIn, err := j.Pruned(j.m, id); err != nil {
			return 0, fmt.Errorf("%w: %w", greedy.ErrUnknownTerminal, err)
		} else if standIn != 0 {
			return standIn, nil
		}
	}
	if other := graphstore.NewID(id.Letter()^('a'-'A'), id.Number()); j.m.Has(other) {
		return 0, fmt.Errorf("%w; did you mean %v?", unknown, other)
	}
	return 0, unknown
}

// place returns the place of a node that the map has, or of a position.
func (j *job) place(t greedy.Terminal) (_ graphstore.ID, err error) {
	const sightMetres = 3 // as far around its place as matching looks
	radius := cmp.Or(j.MatchRadius, greedy.DefaultMatchRadius)
	var s *graphstore.Snapshot
	if t.ID != 0 {
		s, err = j.m.AroundNode(t.ID, max(radius, sightMetres))
	} else {
		s, err = j.m.Around(t.Pos, max(radius, sightMetres))
	}
	if err != nil {
		return 0, err
	}
	place, err := greedy.MatchOn(s, t, j.MatchRadius, j.letter)
	if err != nil || s.ID(place) == t.ID {
		return s.ID(place), err
	}
	for i := range s.Near(s.Pos(place), radius) {
		if letter := s.ID(i).Letter(); !slices.Contains(j.letters, letter) {
			j.letters = append(j.letters, letter)
		}
	}
	return s.ID(roomy(s, place, j.radius)), nil
}

// given returns terminals that were matched already, in the map's frame.
func (j *job) given(terminals []mqtt.Terminal) []greedy.Terminal {
	given := make([]greedy.Terminal, len(terminals))
	for n, t := range terminals {
		given[n], _ = j.inMapFrame(t)
	}
	return given
}

func (j *job) inMapFrame(t mqtt.Terminal) (greedy.Terminal, error) {
	if t.Planar && !j.in.level() {
		return greedy.Terminal{}, mqtt.Errorf(mqtt.BadQuery, "the position %v needs a z, since the frame %q is tilted against the map's", t, j.q.Frame)
	}
	t.Pos = j.in.apply(t.Pos)
	return greedy.Terminal(t), nil
}
