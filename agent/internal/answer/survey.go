package answer

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// survey answers the first step in joining a team's maps. It says roughly where the map has places, and which of the
// query's terminals it knows.
func (j *job) survey() (*mqtt.Reply, error) {
	const sampleMetres = 0.25
	sources, err := j.surveyTerminals(j.q.Sources)
	if err != nil {
		return nil, err
	}
	targets, err := j.surveyTerminals(j.q.Targets)
	if err != nil {
		return nil, err
	}
	j.matches = slices.Concat(sources, targets)
	ground, err := j.sample(sampleMetres, func(r3.Vec) bool { return true })
	if err != nil {
		return nil, err
	}
	if j.submap, err = j.m.Lookup(placesOf(j.matches)...); err != nil {
		return nil, err
	}
	return j.replyWithCover(j.mapOfTerminals(placesOf(sources), placesOf(targets)), ground)
}

// surveyTerminals matches those of some terminals that the map has. It fails if all of them are closed in.
func (j *job) surveyTerminals(terminals []mqtt.Terminal) ([]match, error) {
	matches := make([]match, len(terminals))
	closedIn := 0
	for n, t := range terminals {
		matched, err := j.matchOne(t)
		switch {
		case errors.Is(err, greedy.ErrNoRoute):
			closedIn++
			if closedIn == len(terminals) {
				return nil, fmt.Errorf("%s: %w", quote(t), err)
			}
		case errors.Is(err, greedy.ErrUnknownTerminal):
		case err != nil:
			return nil, err
		case t.IsPosition():
			matches[n] = match{place: matched.place, kind: knownToAsker}
		default:
			matches[n] = matched
		}
	}
	return matches, nil
}

// replyWithCover adds to a map the finest cover of the ground that the budget has room for.
func (j *job) replyWithCover(m *greedy.Map, ground *graphstore.Snapshot) (*mqtt.Reply, error) {
	coverBytes := min(max(1, j.byteLimit()-j.size(m)), mqtt.MaxCoverBytes)
	for {
		j.header.Cover = junction.Cover(ground, j.toQuery.apply, coverBytes)
		if j.fits(m) {
			return j.reply(m), nil
		}
		excess := j.size(m) - j.byteLimit()
		if coverBytes == 1 || excess <= 0 {
			return nil, j.tooSmall(m)
		}
		coverBytes = max(1, coverBytes-excess)
	}
}

// sample returns the places that wanted accepts. If memory does not hold them all, it takes only those in some of the
// squares of a lattice. A hash of the position chooses the squares, so the sample does not depend on past updates.
func (j *job) sample(squareMetres float64, wanted func(r3.Vec) bool) (*graphstore.Snapshot, error) {
	const sparsest = 1 << 16
	for oneIn := uint64(1); ; oneIn *= 4 {
		s, err := j.m.Select(j.placeLimit(), func(_ graphstore.ID, pos r3.Vec) bool {
			return hashOfSquare(pos, squareMetres)%oneIn == 0 && wanted(pos)
		})
		if !outOfMemory(err) || oneIn > sparsest {
			return s, err
		}
	}
}

// hashOfSquare mixes the column and the row of a position with the constants of SplitMix64.
func hashOfSquare(pos r3.Vec, squareMetres float64) uint64 {
	column := uint64(int64(math.Floor(pos.X / squareMetres)))
	row := uint64(int64(math.Floor(pos.Y / squareMetres)))
	return (column*0x9e3779b97f4a7c15 + row) * 0xbf58476d1ce4e5b9 >> 32
}

// mapOfTerminals returns a map without edges, whose nodes are in the order that distinct gives.
func (j *job) mapOfTerminals(sources, targets []graphstore.ID) *greedy.Map {
	m := &greedy.Map{Sources: sources, Targets: targets}
	for _, id := range distinct(sources, targets) {
		m.Nodes = append(m.Nodes, j.submap.At(j.submap.Find(id)))
	}
	return m
}

// distinct returns the places of some lists in order of first mention.
func distinct(lists ...[]graphstore.ID) (places []graphstore.ID) {
	for _, id := range slices.Concat(lists...) {
		if id != 0 && !slices.Contains(places, id) {
			places = append(places, id)
		}
	}
	return places
}
