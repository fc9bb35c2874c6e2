package answer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// trips answers a query for routes or for exits. If some pairs have no route
// and the map has several layers of places, it tries each layer on its own.
func (j *job) trips(ctx context.Context) (*mqtt.Reply, error) {
	reply, err := j.tripsOnLayer(ctx)
	if j.letter == 0 && len(j.letters) > 1 && unrouted(reply, err) > 0 {
		slices.Sort(j.letters)
		slices.Reverse(j.letters) // Hydra's 3D places, p, before its 2D ones
		for _, letter := range j.letters {
			other := j.fork()
			other.letter = letter
			if r, e := other.tripsOnLayer(ctx); e == nil && unrouted(r, e) < unrouted(reply, err) {
				reply, err = r, nil
			}
		}
	}
	if errors.Is(err, greedy.ErrNoRoute) && j.radius > 0 {
		err = j.tooWide(ctx, err)
	}
	return reply, err
}

// fork returns a job for another attempt at the query.
func (j *job) fork() *job {
	other := *j
	other.draft, other.scratch, other.letters, other.header.Warnings = mqtt.Reply{}, scratch{}, nil, ""
	return &other
}

func unrouted(reply *mqtt.Reply, err error) int {
	if errors.Is(err, greedy.ErrNoRoute) {
		return math.MaxInt
	} else if err != nil {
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
	if err = cmp.Or(err, j.focus(ctx, sources, targets)); err != nil {
		return nil, err
	}
	reply, err := j.route(ctx, j.indices(sources), j.indices(targets))
	if _, small := errors.AsType[*greedy.BudgetError](err); small && j.header.Warnings != "" {
		j.header.Warnings = "" // the map matters more than why a position was left out
		return j.route(ctx, j.indices(sources), j.indices(targets))
	}
	return reply, err
}

const (
	// LargeMap is the places above which a query is quicker over cells, however much memory there is.
	LargeMap = 1 << 15
	// On such a map, routes of more places than this get their waypoints by their
	// shape alone, so that the time does not grow with the ground that they cross.
	longRoutes = 160
)

// focus sets s to a part of the map that has the routes, and only edges that the asker fits along.
func (j *job) focus(ctx context.Context, sources, targets []graphstore.ID) (err error) {
	if !j.m.Paged() {
		j.s, err = j.narrow(j.m.Top())
		return err
	}
	t := cells.Trips{Sources: sources, Targets: targets, Radius: j.radius, MostPlaces: j.mostPlaces(), Rooms: isDLite(j.q), BareAbove: math.MaxInt}
	if j.m.Count(graphstore.Places) > LargeMap {
		t.BareAbove = longRoutes
	}
	j.s, j.bare, err = j.m.Corridor(ctx, t)
	return err
}

func (j *job) indices(places []graphstore.ID) []graphstore.Index {
	indices := make([]graphstore.Index, len(places))
	for n, id := range places {
		indices[n] = j.s.Find(id)
	}
	return indices
}

func (j *job) route(ctx context.Context, sources, targets []graphstore.Index) (*mqtt.Reply, error) {
	compressor := &j.Compressor
	if j.m.Paged() { // nothing about one excerpt serves the next
		compressor = &greedy.Compressor{DLite: compressor.DLite}
	}
	if j.radius > 0 && !j.hasClearances() {
		j.header.Warnings.Add(NoClearances)
	}
	r := j.request(sources, targets)
	if r.From = j.given(j.q.Sources); j.q.Exits == 0 {
		r.To = j.given(j.q.Targets)
	}
	m, err := compressor.Compress(ctx, j.s, r)
	if small, ok := errors.AsType[*greedy.BudgetError](err); ok && j.unbudgeted() {
		r.MaxNodes = min(small.Nodes, mqtt.MaxNodes)
		m, err = compressor.Compress(ctx, j.s, r)
	}
	if err == nil && r.MaxBytes == 0 && payloadBytes(len(m.Nodes), len(m.Edges), len(m.Unrouted)) > j.mostBytes() && j.size(m) > j.mostBytes() {
		r.MaxBytes = j.mostBytes()
		m, err = compressor.Compress(ctx, j.s, r)
	}
	if err != nil {
		return nil, err
	}
	return j.reply(m), nil
}
