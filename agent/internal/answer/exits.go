package answer

import (
	"context"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// exits answers with the ways from the sources to the edge of the map.
func (j *job) exits(ctx context.Context, sources []match) (*mqtt.Reply, error) {
	toward := make([]greedy.Terminal, len(j.q.Targets))
	for n, t := range j.q.Targets {
		var err error
		if toward[n], err = j.inMapFrame(t); err != nil {
			return nil, err
		}
	}
	rim, err := j.rimPlaces(toward)
	if err != nil {
		return nil, err
	}
	corridor, err := j.corridor(ctx, placesOf(sources), rim, nil)
	if err != nil {
		return nil, err
	}
	from := indices(corridor.Snapshot, placesOf(sources))
	exits, err := greedy.Exits(ctx, corridor.Snapshot, from, toward, j.q.Exits)
	if err != nil {
		return nil, err
	}
	for {
		r := j.request(from, exits)
		r.From = j.askedFrom(j.q.Sources, sources)
		reply, err := j.compress(ctx, corridor, r)
		if !budgetTooSmall(err) || len(exits) == 1 {
			return reply, err
		}
		exits = exits[:len(exits)*3/4] // the last ones are the least useful
	}
}

// rimPlaces returns the places that are nearest to some positions or, without any, to the corners, the sides and the
// middle of the map's bounds. If the map is too large to unpack, exits are sought along the ways to these.
func (j *job) rimPlaces(toward []greedy.Terminal) ([]graphstore.ID, error) {
	const anyDistance = 4 * graphstore.MaxCoordinate
	if len(toward) == 0 {
		toward = compassPoints(j.m.Bounds())
	}
	var places []graphstore.ID
	for _, t := range toward {
		s, err := j.m.Around(t.Pos, 0)
		if err != nil {
			return nil, err
		}
		place, _ := greedy.Match(s, t, anyDistance) // greedy.Exits refuses what is no position
		places = append(places, s.ID(place))
	}
	return places, nil
}

func compassPoints(box r3.Box) (points []greedy.Terminal) {
	for _, x := range [...]float64{box.Min.X, box.Center().X, box.Max.X} {
		for _, y := range [...]float64{box.Min.Y, box.Center().Y, box.Max.Y} {
			points = append(points, greedy.Terminal{Pos: r3.Vec{X: x, Y: y}, Planar: true})
		}
	}
	return points
}
