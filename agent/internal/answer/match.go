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

// Node returns the node that a terminal in the map's frame names, or the place of a position.
func (a *Answerer) Node(m *cells.Map, t mqtt.Terminal) (graphstore.ID, error) {
	j := a.newJob(m, new(mqtt.Query), FairShare)
	if t.IsPosition() {
		return j.placeOf(greedy.Terminal(t))
	}
	return j.find(greedy.Terminal(t))
}

// matchAll returns the place of each terminal, and 0 for a position that is
// off the map. It fails if they all are, or if an id or a name is unknown.
func (j *job) matchAll(role string, terminals []mqtt.Terminal) ([]graphstore.ID, error) {
	places := make([]graphstore.ID, len(terminals))
	missed := 0
	for n, t := range terminals {
		place, err := j.match(t)
		if err == nil {
			places[n] = place
			continue
		}
		err = fmt.Errorf("%s %s: %w", role, quote(t), err)
		missed++
		offTheMap := t.IsPosition() && errors.Is(err, greedy.ErrUnknownTerminal)
		if !offTheMap || missed == len(terminals) {
			return nil, err
		}
		j.header.Warnings.Add("%s", causeOf(err).Message)
	}
	return places, nil
}

// quote spells a terminal for a message, in which a name must stay text.
func quote(t mqtt.Terminal) string {
	if t.Name != "" {
		return fmt.Sprintf("%.60q", t.Name)
	}
	return t.String()
}

// match returns the place of one terminal of the query.
func (j *job) match(given mqtt.Terminal) (graphstore.ID, error) {
	t, err := j.inMapFrame(given)
	if err != nil {
		return 0, err
	}
	if given.IsPosition() {
		return j.placeOf(t)
	}
	node, err := j.find(t)
	if err == nil {
		return j.placeOf(greedy.Terminal{ID: node})
	}
	if strings.EqualFold(t.Name, mqtt.Here) {
		return j.placeOfRobot()
	}
	return 0, err
}

func (j *job) placeOfRobot() (graphstore.ID, error) {
	if j.Here == nil || j.Here() == nil {
		return 0, fmt.Errorf("%w: the robot has not been told its pose", greedy.ErrUnknownTerminal)
	}
	if j.CheckHere != nil {
		if err := j.CheckHere(); err != nil {
			return 0, fmt.Errorf("%w: %w", greedy.ErrUnknownTerminal, err)
		}
	}
	return j.placeOf(greedy.Terminal{Pos: *j.Here()})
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
	meantAsName := t.Name == id.String()
	if id == 0 || meantAsName {
		return 0, unknown
	}
	return j.findID(id, unknown)
}

// findID tries what is left for text that is no name: another spelling of an id, as p012 is of p12, or an id that was
// pruned. Otherwise it returns the error unknown, with a hint if it has one.
func (j *job) findID(id graphstore.ID, unknown error) (graphstore.ID, error) {
	if j.m.Has(id) {
		return id, nil
	}
	if j.Pruned != nil {
		standIn, err := j.Pruned(j.m, id)
		if err != nil {
			return 0, fmt.Errorf("%w: %w", greedy.ErrUnknownTerminal, err)
		}
		if standIn != 0 {
			return standIn, nil
		}
	}
	const caseBit = 'a' - 'A'
	otherCase := graphstore.NewID(id.Letter()^caseBit, id.Number())
	if j.m.Has(otherCase) {
		return 0, fmt.Errorf("%w; did you mean %v?", unknown, otherCase)
	}
	return 0, unknown
}

// placeOf returns the place that leads to a node of the map, or to a position.
func (j *job) placeOf(t greedy.Terminal) (graphstore.ID, error) {
	radius := cmp.Or(j.MatchRadius, greedy.DefaultMatchRadius)
	s, err := j.surroundings(t, radius)
	if err != nil {
		return 0, err
	}
	place, err := greedy.MatchOn(s, t, j.MatchRadius, j.placeLayer)
	if err != nil {
		return 0, err
	}
	if s.ID(place) == t.ID {
		return t.ID, nil
	}
	for i := range s.Near(s.Pos(place), radius) {
		if letter := s.ID(i).Letter(); !slices.Contains(j.layersSeen, letter) {
			j.layersSeen = append(j.layersSeen, letter)
		}
	}
	return s.ID(nearestWideEnough(s, place, j.radius)), nil
}

// surroundings returns the part of the map that matching a terminal looks at.
func (j *job) surroundings(t greedy.Terminal, matchRadius float64) (*graphstore.Snapshot, error) {
	const sightMetres = 3 // matching looks this far for places in sight, however small its radius
	metres := max(matchRadius, sightMetres)
	if t.ID != 0 {
		return j.m.AroundNode(t.ID, metres)
	}
	return j.m.Around(t.Pos, metres)
}

// allInMapFrame returns terminals in the map's frame. They were matched before, so none can fail.
func (j *job) allInMapFrame(terminals []mqtt.Terminal) []greedy.Terminal {
	moved := make([]greedy.Terminal, len(terminals))
	for n, t := range terminals {
		moved[n], _ = j.inMapFrame(t)
	}
	return moved
}

func (j *job) inMapFrame(t mqtt.Terminal) (greedy.Terminal, error) {
	if t.Planar && !j.toMap.level() {
		return greedy.Terminal{}, mqtt.Errorf(mqtt.BadQuery,
			"the position %v needs a z, since the frame %q is tilted against the map's", t, j.q.Frame)
	}
	t.Pos = j.toMap.apply(t.Pos)
	return greedy.Terminal(t), nil
}
