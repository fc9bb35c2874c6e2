package answer

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// concessions are tried in turn until a meeting's reply fits its budget.
var concessions = [...]struct {
	slackPercent int // by which a way over the reply's edges may exceed the true cost
	keptEighths  int // of the offers
}{
	{2, 8}, {5, 8}, {10, 8}, {10, 7}, {10, 6}, {10, 5}, {10, 4},
	{15, 4}, {15, 3}, {25, 3}, {25, 2}, {50, 2}, {100, 1}, {1e6, 1},
}

// meet answers the second step in joining a team's maps. It gives the junctions, which are the places where this map
// meets others or may do so, and the costs among them.
func (j *job) meet(ctx context.Context) (*mqtt.Reply, error) {
	shared, err := j.sharedPlaces()
	if err != nil {
		return nil, err
	}
	offers, err := j.offers(ctx, distinct(shared))
	if err != nil {
		return nil, err
	}
	junctions := distinct(shared, offers)
	if j.submap, err = j.m.Lookup(junctions...); err != nil {
		return nil, err
	}
	table, err := j.m.CostsAmong(ctx, junctions, j.radius)
	if err != nil {
		return nil, err
	}
	costs := junction.FromTable(table)
	var m *greedy.Map
	for _, concession := range concessions {
		kept := (len(offers)*concession.keptEighths + 7) / 8
		m = j.mapOfTerminals(shared, offers[:kept])
		if m.Edges, err = costs.Spanner(ctx, len(m.Nodes), concession.slackPercent); err != nil {
			return nil, err
		}
		if j.fits(m) {
			return j.reply(m), nil
		}
	}
	return nil, j.tooSmall(m)
}

// sharedPlaces returns, for each spot that other robots offered, the place that shares free space with it, or 0.
func (j *job) sharedPlaces() ([]graphstore.ID, error) {
	meeting := j.q.Meeting
	shared := make([]graphstore.ID, len(meeting.Spots))
	for n, spot := range meeting.Spots {
		pos := j.toMap.apply(spot.Pos)
		s, err := j.m.Around(pos, junction.Reach)
		if err != nil {
			return nil, err
		}
		shared[n] = s.ID(junction.Shared(s, pos, spot.Clearance, meeting.Tolerance))
	}
	return shared, nil
}

// offers returns places that may lie in other robots' maps too, the most useful first.
func (j *job) offers(ctx context.Context, shared []graphstore.ID) ([]graphstore.ID, error) {
	const sampleMetres = 32
	meeting := j.q.Meeting
	if meeting.Offers == 0 {
		return nil, nil
	}
	allFit := j.m.Count(graphstore.Places) <= j.placeLimit()
	nearOthers := func(pos r3.Vec) bool {
		pos = j.toQuery.apply(pos)
		return slices.ContainsFunc(meeting.Covers, func(c mqtt.Cover) bool { return junction.Near(&c, pos) })
	}
	s, err := j.sample(sampleMetres, func(pos r3.Vec) bool { return allFit || nearOthers(pos) })
	if err != nil {
		return nil, err
	}
	if s, err = cells.Narrow(s, j.radius); err != nil {
		return nil, err
	}
	known := slices.DeleteFunc(indices(s, shared), func(i graphstore.Index) bool { return i == graphstore.None })
	count := min(meeting.Offers, mqtt.MaxTerminals)
	places, err := junction.Offers(ctx, s, j.toQuery.apply, meeting.Covers, known, count)
	var offers []graphstore.ID
	for _, i := range places {
		offers = append(offers, s.ID(i))
	}
	return offers, err
}
