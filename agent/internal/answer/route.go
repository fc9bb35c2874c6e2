package answer

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// LargeMap is the number of places above which a query is quicker on a paged map, however much memory there is.
	LargeMap = 1 << 15

	// On a large map, D-Lite and the search for exits get no ground beside routes that pass more than longRoutes
	// places in all. Otherwise the time would grow with the ground that they cross.
	longRoutes = 160
)

// trips answers a query for routes or for exits.
func (j *job) trips(ctx context.Context) (*mqtt.Reply, error) {
	reply, err := j.tripsOnLayer(ctx)
	if j.placeLayer == 0 && len(j.layersSeen) > 1 && unroutedPairs(reply, err) > 0 {
		reply, err = j.tryEachLayer(ctx, reply, err)
	}
	if errors.Is(err, greedy.ErrNoRoute) && j.radius > 0 {
		err = j.explainNoRoute(ctx, err)
	}
	return reply, err
}

// tryEachLayer returns the reply that routes the most pairs: the one given, or that on a single layer of places.
// Hydra may draw several layers over one floor, and no edge joins terminals that were matched to different ones.
func (j *job) tryEachLayer(ctx context.Context, best *mqtt.Reply, bestErr error) (*mqtt.Reply, error) {
	slices.Sort(j.layersSeen)
	for _, letter := range slices.Backward(j.layersSeen) { // Hydra's 3D places, p, come before its 2D ones, Q
		attempt := j.fork()
		attempt.placeLayer = letter
		reply, err := attempt.tripsOnLayer(ctx)
		if err == nil && unroutedPairs(reply, nil) < unroutedPairs(best, bestErr) {
			best, bestErr = reply, nil
		}
	}
	return best, bestErr
}

// fork returns a job for another attempt at the query.
func (j *job) fork() *job {
	attempt := *j
	attempt.draft = mqtt.Reply{}
	attempt.scratch = scratch{}
	attempt.layersSeen = nil
	attempt.matches = nil
	attempt.header.Warnings = ""
	return &attempt
}

// unroutedPairs counts the pairs that an attempt left without a route. Other errors count as none, since another
// layer would not mend them.
func unroutedPairs(reply *mqtt.Reply, err error) int {
	switch {
	case errors.Is(err, greedy.ErrNoRoute):
		return math.MaxInt
	case err != nil:
		return 0
	}
	return len(reply.Unrouted)
}

func (j *job) tripsOnLayer(ctx context.Context) (*mqtt.Reply, error) {
	sources, err := j.matchAll("source", j.q.Sources)
	if err != nil {
		return nil, err
	}
	if j.q.Exits > 0 {
		return j.exits(ctx, sources)
	}
	targets, err := j.matchAll("target", j.q.Targets)
	if err != nil {
		return nil, err
	}
	corridor, err := j.corridor(ctx, placesOf(sources), placesOf(targets), j.placesOfPositions(sources, targets))
	if err != nil {
		return nil, err
	}
	r := j.request(indices(corridor.Snapshot, placesOf(sources)), indices(corridor.Snapshot, placesOf(targets)))
	r.From = j.askedFrom(j.q.Sources, sources)
	r.To = j.askedFrom(j.q.Targets, targets)
	j.matches = slices.Concat(sources, targets)
	reply, err := j.compress(ctx, corridor, r)
	if budgetTooSmall(err) && j.header.Warnings != "" {
		j.header.Warnings = "" // the map matters more than why a position was left out
		reply, err = j.compress(ctx, corridor, r)
	}
	if budgetTooSmall(err) && r.MaxBytes > 0 {
		j.matches = nil // and more than the last step to each spot
		if without, err := j.compress(ctx, corridor, r); err == nil {
			return without, nil
		}
	}
	return reply, err
}

// placesOfPositions returns the places of the terminals that are positions, which the algorithm may move to a
// neighbour. It does so only if the other side has few terminals.
func (j *job) placesOfPositions(sources, targets []match) (places []graphstore.ID) {
	const mostOthers = 3
	add := func(terminals []mqtt.Terminal, matches, others []match) {
		for n, t := range terminals {
			if t.IsPosition() && len(others) <= mostOthers {
				places = append(places, matches[n].place)
			}
		}
	}
	add(j.q.Sources, sources, targets)
	add(j.q.Targets, targets, sources)
	return places
}

// corridor returns a part of the map that has the routes and the surroundings of some of their places. It has only
// the edges that the asker fits along.
func (j *job) corridor(ctx context.Context, sources, targets, surround []graphstore.ID) (cells.Corridor, error) {
	trips := cells.Trips{
		Sources:      sources,
		Targets:      targets,
		Radius:       j.radius,
		MostPlaces:   j.placeLimit(),
		Rooms:        isDLite(j.q),
		AllGround:    j.q.Exits > 0,
		GroundPlaces: j.groundPlaces(),
	}
	switch {
	case !trips.Rooms && !trips.AllGround:
		trips.Surround = surround // Test drives read the rest from the corridor's Ground.
		trips.Rank = Ranker(j.m)
	case j.m.Count(graphstore.Places) > LargeMap:
		trips.BareAbove = longRoutes
	default:
		trips.BareAbove = math.MaxInt
	}
	return j.m.Corridor(ctx, trips)
}

// Ranker returns what ranks the crossings of a map, or nil if the map is so small that a query can test-drive all.
func Ranker(m *cells.Map) cells.Ranker {
	if m.Count(graphstore.Places) <= LargeMap {
		return nil
	}
	return greedy.Rank
}

func indices(s *graphstore.Snapshot, places []graphstore.ID) []graphstore.Index {
	found := make([]graphstore.Index, len(places))
	for n, id := range places {
		found[n] = s.Find(id)
	}
	return found
}

// compress returns the reply to a request on a corridor.
func (j *job) compress(ctx context.Context, c cells.Corridor, r greedy.Request) (*mqtt.Reply, error) {
	j.submap = c.Snapshot
	compressor := &j.Compressor
	if !c.Reused {
		// What a compressor keeps about one corridor is of no use for the next.
		compressor = &greedy.Compressor{DLite: compressor.DLite}
	}
	compress := func(r greedy.Request) (*greedy.Map, error) {
		if c.Ground == nil {
			return compressor.Compress(ctx, j.submap, r)
		}
		r.Ground = c.Ground
		m, err := compressor.Compress(ctx, j.submap, r)
		if c.Ground.Err() != nil {
			return nil, c.Ground.Err()
		}
		return m, err
	}
	if j.radius > 0 && !j.m.HasClearances() {
		j.header.Warnings.Add(NoClearances)
	}
	m, err := j.compressRoundZones(ctx, compress, r)
	if needed, ok := errors.AsType[*greedy.BudgetError](err); ok && j.hasNoBudget() {
		// The budget that failed was only the default.
		r.MaxNodes = min(needed.Nodes, mqtt.MaxNodes)
		m, err = j.compressRoundZones(ctx, compress, r)
	}
	if err == nil && r.MaxBytes == 0 && j.exceedsByteLimit(m) {
		r.MaxBytes = j.byteLimit()
		m, err = j.compressRoundZones(ctx, compress, r)
	}
	if err != nil {
		return nil, err
	}
	return j.reply(m), nil
}
