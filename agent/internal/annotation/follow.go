package annotation

import (
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// maxNamed limits the names that people give to a feed's nodes, and the headings.
const maxNamed = mqtt.MaxPins

// NoteNames looks at the nodes that a person's update sends. It remembers which names are theirs, and returns the
// update without the markers that those names replace.
func (e *Edit) NoteNames(u graphstore.Update) (graphstore.Update, error) {
	for _, n := range u.Nodes {
		if n.IsMarker() || n.Name == "" {
			e.forget(n.ID)
			continue
		}
		if marker := graphstore.NewMarker(n.Name, "", r3.Vec{}).ID; e.Named[marker] {
			u.RemoveNodes = append(slices.Clip(u.RemoveNodes), marker)
		}
		if e.mapper != Hydra {
			continue // only Hydra gives names of its own, which must be told from a person's
		}
		s, err := e.m.Lookup(n.ID)
		if err != nil {
			return u, err
		}
		if s.At(s.Find(n.ID)).Name != n.Name {
			e.Named[n.ID] = true
			e.Changed = true
		}
	}
	if len(e.Named) > maxNamed {
		return u, fmt.Errorf("%d nodes would have been given a name, over the limit of %d", len(e.Named), maxNamed)
	}
	return u, nil
}

// SetHeadings gives each marker among some nodes its heading, or none if headings lacks it.
func (e *Edit) SetHeadings(nodes []graphstore.Node, headings map[graphstore.ID]float64) error {
	for _, n := range nodes {
		old, had := e.Headings[n.ID]
		heading, given := headings[n.ID]
		switch {
		case given && (!n.IsMarker() || n.Label != graphstore.SpotLabel):
			e.warnings.Add("ignored the heading of %v, which is not a named spot", n.ID)
		case given && (!had || heading != old):
			e.Headings[n.ID] = heading
			e.Changed = true
		case !given && had:
			delete(e.Headings, n.ID)
			e.Changed = true
		}
	}
	if len(e.Headings) > maxNamed {
		return fmt.Errorf("%d spots would have a heading, over the limit of %d", len(e.Headings), maxNamed)
	}
	return nil
}

// KeepPins forgets the positions of the pins that are not among some.
func (e *Edit) KeepPins(pins []graphstore.ID) {
	before := len(e.MovedPins)
	maps.DeleteFunc(e.MovedPins, func(id graphstore.ID, _ r3.Vec) bool { return !slices.Contains(pins, id) })
	if len(e.MovedPins) < before {
		e.Changed = true
	}
}

func (e *Edit) forget(id graphstore.ID) {
	if e.Named[id] {
		delete(e.Named, id)
		e.Changed = true
	}
}

// Follow keeps the annotations on their ground while an update removes and moves nodes. It returns the update with a
// marker for each name that would be lost. ByFeed says that the update is a grid's or Hydra's own.
func (e *Edit) Follow(u graphstore.Update, pins []graphstore.ID, byFeed bool) (graphstore.Update, error) {
	e.moveRules(u.Nodes)
	atStake := slices.Clone(u.RemoveNodes)
	for _, n := range u.Nodes {
		if byFeed && (e.mapper == Grid || e.Named[n.ID]) {
			atStake = append(atStake, n.ID)
		}
	}
	if len(atStake) == 0 {
		return u, nil
	}
	s, err := e.m.Lookup(atStake...)
	if err != nil {
		return u, err
	}
	if err := e.holdPins(s, u.RemoveNodes, pins); err != nil {
		return u, err
	}
	for _, id := range u.RemoveNodes {
		if _, had := e.Headings[id]; had && !hasNode(u.Nodes, id) {
			delete(e.Headings, id)
			e.Changed = true
		}
	}
	markers, err := e.holdNames(s, atStake, u, byFeed)
	u.Nodes = append(slices.Clip(u.Nodes), markers...)
	return u, err
}

func hasNode(nodes []graphstore.Node, id graphstore.ID) bool {
	return slices.ContainsFunc(nodes, func(n graphstore.Node) bool { return n.ID == id })
}

// moveRules carries the rules along with the ends of their edges, as in a loop closure.
func (e *Edit) moveRules(nodes []graphstore.Node) {
	if len(e.Rules) == 0 {
		return
	}
	positions := make(map[graphstore.ID]r3.Vec, len(nodes))
	for _, n := range nodes {
		positions[n.ID] = n.Pos
	}
	for n := range e.Rules {
		r := &e.Rules[n]
		line := r.Line
		for end, id := range r.Ends {
			if pos, sent := positions[id]; sent {
				line[end] = pos
			}
		}
		// A grid's ground does not move with a place that is drawn again nearby.
		if line == r.Line || e.mapper == Grid {
			continue
		}
		shift := r3.Sub(geom.Between(line[0], line[1], 0.5), geom.Between(r.Line[0], r.Line[1], 0.5))
		r.Line = line
		r.Barrier = r.Barrier.shifted(shift)
		e.changeRoutes()
	}
}

// holdPins notes where the pinned ones among some removed nodes were.
func (e *Edit) holdPins(s *graphstore.Snapshot, removed, pins []graphstore.ID) error {
	for _, id := range pins {
		i := s.Find(id)
		if i == graphstore.None || s.At(i).IsMarker() || !slices.Contains(removed, id) {
			continue
		}
		pos, err := e.groundOf(s.At(i))
		if err != nil {
			return err
		}
		e.MovedPins[id] = pos
		e.Changed = true
	}
	return nil
}

// holdNames returns a marker for each name that a person gave to one of some nodes, if the update takes it away.
func (e *Edit) holdNames(
	s *graphstore.Snapshot, ids []graphstore.ID, u graphstore.Update, byFeed bool,
) (markers []graphstore.Node, _ error) {
	stillNamed := map[string]bool{}
	addsPlaces := false
	for _, n := range u.Nodes {
		stillNamed[graphstore.FoldName(n.Name)] = true
		addsPlaces = addsPlaces || n.Layer == graphstore.Places
	}
	for _, id := range ids {
		old := s.At(s.Find(id))
		name := graphstore.FoldName(old.Name)
		if name == "" || stillNamed[name] {
			continue
		}
		// A grid names nothing itself. A mapper that sends updates may mean a removal, unless other places come instead.
		personsName := byFeed && (e.mapper == Grid || e.Named[id])
		replaced := !byFeed && old.Layer == graphstore.Places && addsPlaces && slices.Contains(u.RemoveNodes, id)
		e.forget(id)
		if old.IsMarker() || !personsName && !replaced {
			continue
		}
		marker, err := e.markerFor(old)
		if err != nil {
			return nil, err
		}
		stillNamed[name] = true
		if !e.m.Has(marker.ID) {
			markers = append(markers, marker)
			e.Named[marker.ID] = true
			e.Changed = true
		}
	}
	return markers, nil
}

func (e *Edit) markerFor(n graphstore.Node) (graphstore.Node, error) {
	label := graphstore.SpotLabel
	if n.Layer > graphstore.Places {
		label = graphstore.RoomLabel
	}
	pos, err := e.groundOf(n)
	return graphstore.NewMarker(n.Name, label, pos), err
}

// groundOf returns the position of a node. For a room it is that of a place, since its centre may lie outside it.
func (e *Edit) groundOf(n graphstore.Node) (r3.Vec, error) {
	if n.Layer <= graphstore.Places {
		return n.Pos, nil
	}
	s, err := e.m.AroundNode(n.ID, 0)
	if err != nil {
		return n.Pos, err
	}
	if place, err := greedy.Match(s, greedy.Terminal{ID: n.ID}, 0); err == nil {
		return s.Pos(place), nil
	}
	return n.Pos, nil
}

// Adrift returns the rules that no longer hold for anything: their edge has gone, and they had no room for a barrier.
func (s *Set) Adrift(has func(graphstore.ID) bool) (names []string) {
	for _, r := range s.Rules {
		edgeIsGone := !has(r.Ends[0]) || !has(r.Ends[1])
		if r.Barrier == nil && edgeIsGone {
			names = append(names, r.name())
		}
	}
	return names
}
