package answer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// exits answers with the ways from the sources to the edge of the map.
func (j *job) exits(ctx context.Context, from []graphstore.ID) (*mqtt.Reply, error) {
	toward := make([]greedy.Terminal, len(j.q.Targets))
	for n, t := range j.q.Targets {
		var err error
		if toward[n], err = j.inMapFrame(t); err != nil {
			return nil, err
		}
	}
	if err := j.focus(ctx, from, j.outposts(toward)); err != nil {
		return nil, err
	}
	sources := j.indices(from)
	exits, err := greedy.Exits(ctx, j.s, sources, toward, j.q.Exits)
	if err != nil {
		return nil, err
	}
	for { // the last exits are the least useful, and go if the budget demands
		reply, err := j.route(ctx, sources, exits)
		if _, small := errors.AsType[*greedy.BudgetError](err); !small || len(exits) == 1 {
			return reply, err
		}
		exits = exits[:len(exits)*3/4]
	}
}

// outposts returns the places of a paged map that are nearest to some positions,
// or to the corners and sides of its bounds. Its exits are sought on the ways to them.
func (j *job) outposts(toward []greedy.Terminal) (places []graphstore.ID) {
	if !j.m.Paged() {
		return nil
	}
	if box := j.m.Bounds(); len(toward) == 0 {
		for _, x := range [...]float64{box.Min.X, box.Center().X, box.Max.X} {
			for _, y := range [...]float64{box.Min.Y, box.Center().Y, box.Max.Y} {
				toward = append(toward, greedy.Terminal{Pos: r3.Vec{X: x, Y: y}, Planar: true})
			}
		}
	}
	for _, t := range toward {
		if s, err := j.m.Around(t.Pos, 0); err == nil {
			place, _ := greedy.Match(s, t, 4*graphstore.MaxCoordinate)
			places = append(places, s.ID(place))
		}
	}
	return places
}

// sample returns the places that wanted accepts. If they are too many it takes
// fewer, in whole squares of a side, chosen whatever the map's past.
func (j *job) sample(side float64, wanted func(r3.Vec) bool) (*graphstore.Snapshot, error) {
	for oneIn := uint64(1); ; oneIn *= 4 {
		s, err := j.m.Select(j.mostPlaces(), func(_ graphstore.ID, pos r3.Vec) bool {
			hash := (uint64(int64(math.Floor(pos.X/side)))*0x9e3779b97f4a7c15 + uint64(int64(math.Floor(pos.Y/side)))) * 0xbf58476d1ce4e5b9
			return hash>>32%oneIn == 0 && wanted(pos)
		})
		if !errors.Is(err, cells.ErrTooLarge) || oneIn > 1<<16 {
			return s, err
		}
	}
}

// survey answers with the map's cover and the terminals that the map has.
func (j *job) survey() (*mqtt.Reply, error) {
	const grainMetres = 0.25
	var places []graphstore.ID
	for _, t := range slices.Concat(j.q.Sources, j.q.Targets) {
		place, err := j.match(t)
		if err != nil && !errors.Is(err, greedy.ErrUnknownTerminal) {
			return nil, err
		}
		places = append(places, place)
	}
	ground, err := j.sample(grainMetres, func(r3.Vec) bool { return true })
	if err != nil {
		return nil, err
	}
	if j.s, err = j.m.Lookup(places...); err != nil {
		return nil, err
	}
	m := j.mapOf(places[:len(j.q.Sources)], places[len(j.q.Sources):])
	budget := j.mostBytes()
	for size := min(max(1, budget-j.size(m)), mqtt.MaxCoverBytes); ; {
		j.header.Cover = junction.Cover(ground, j.out.apply, size)
		excess := j.size(m) - budget
		if j.fits(m) {
			return j.reply(m), nil
		} else if size == 1 || excess <= 0 {
			return nil, j.tooSmall(m)
		}
		size = max(1, size-excess)
	}
}

// concessions are tried in turn until a meeting's reply fits: by how many per
// cent a way over its edges may exceed the true cost, and how many eighths of
// the offers stay.
var concessions = [...]struct{ slack, eighths int }{
	{2, 8}, {5, 8}, {10, 8}, {10, 7}, {10, 6}, {10, 5}, {10, 4}, {15, 4}, {15, 3}, {25, 3}, {25, 2}, {50, 2}, {100, 1}, {1e6, 1},
}

// meet answers with the junctions of the map and the costs among them.
func (j *job) meet(ctx context.Context) (*mqtt.Reply, error) {
	meeting := j.q.Meeting
	shared := make([]graphstore.ID, len(meeting.Spots))
	for n, spot := range meeting.Spots {
		s, err := j.m.Around(j.in.apply(spot.Pos), junction.Reach)
		if err != nil {
			return nil, err
		}
		shared[n] = s.ID(junction.Shared(s, j.in.apply(spot.Pos), spot.Clearance, meeting.Tolerance))
	}
	offers, err := j.offers(ctx, distinct(shared))
	if err != nil {
		return nil, err
	}
	costs, err := j.measure(ctx, distinct(shared, offers))
	if err != nil {
		return nil, err
	}
	var m *greedy.Map
	for _, c := range concessions {
		m = j.mapOf(shared, offers[:(len(offers)*c.eighths+7)/8])
		if m.Edges, err = costs.Spanner(ctx, len(m.Nodes), c.slack); err != nil {
			return nil, err
		}
		if j.fits(m) {
			return j.reply(m), nil
		}
	}
	return nil, j.tooSmall(m)
}

func (j *job) offers(ctx context.Context, known []graphstore.ID) (offers []graphstore.ID, err error) {
	const squareMetres = 32
	meeting := j.q.Meeting
	if meeting.Offers == 0 {
		return nil, nil
	}
	all := j.m.Count(graphstore.Places) <= j.mostPlaces()
	j.s, err = j.sample(squareMetres, func(pos r3.Vec) bool {
		return all || slices.ContainsFunc(meeting.Covers, func(c mqtt.Cover) bool { return junction.Near(&c, j.out.apply(pos)) })
	})
	if err == nil {
		j.s, err = j.narrow(j.s)
	}
	if err != nil {
		return nil, err
	}
	roots := slices.DeleteFunc(j.indices(known), func(i graphstore.Index) bool { return i == graphstore.None })
	places, err := junction.Offers(ctx, j.s, j.out.apply, meeting.Covers, roots, min(meeting.Offers, mqtt.MaxTerminals))
	for _, i := range places {
		offers = append(offers, j.s.ID(i))
	}
	return offers, err
}

// measure returns the costs among some places, and leaves them in s.
func (j *job) measure(ctx context.Context, junctions []graphstore.ID) (_ junction.Costs, err error) {
	if !j.m.Paged() {
		if j.s, err = j.narrow(j.m.Top()); err != nil {
			return nil, err
		}
		return junction.Measure(ctx, j.s, j.indices(junctions))
	}
	if j.s, err = j.m.Lookup(junctions...); err != nil {
		return nil, err
	}
	table, err := j.m.Costs(ctx, junctions, junctions, j.radius)
	return junction.FromTable(table), err
}

// mapOf returns a map of terminals alone, in the order of distinct.
func (j *job) mapOf(sources, targets []graphstore.ID) *greedy.Map {
	m := &greedy.Map{Sources: sources, Targets: targets}
	for _, id := range distinct(sources, targets) {
		m.Nodes = append(m.Nodes, j.s.At(j.s.Find(id)))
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

func (j *job) fits(m *greedy.Map) bool {
	return len(m.Nodes) <= cmp.Or(j.q.MaxNodes, mqtt.MaxNodes) && j.size(m) <= j.mostBytes()
}

func (j *job) tooSmall(m *greedy.Map) error {
	return &greedy.BudgetError{Nodes: len(m.Nodes), Bytes: j.size(m)}
}
