package drive

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/ask"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/mqtt"
)

const routeTopic = "cairn/route"

const (
	// spareMetres is the room on each side of the robot without which Nav2's stock controller stalls in a gap.
	spareMetres = 0.1
	// A route with that room is taken unless it costs more than so many times the tight one, and so many metres.
	roomyFactor = 1.25
	roomyMetres = 3.0

	// blockageRadius is the radius, in metres, of the disc that a route must avoid.
	blockageRadius = 0.5
	// maxBlockages limits the discs of one trip. A wide obstacle takes several.
	maxBlockages = 24
)

// blockage is a disc that the next routes avoid, in the robot's frame.
type blockage struct {
	blockedError
	radius float64
}

// avoid notes a blockage. Its disc leaves the robot room to start.
func (t *trip) avoid(e *blockedError) {
	const minRadius = 0.05
	room := geom.PlanarDistance(t.senses.pose.Load().pos, e.at) - t.radius() - spareMetres
	t.blockages = append(t.blockages, blockage{*e, max(minRadius, min(blockageRadius, room))})
}

// plan gets a route from where the robot stands, and publishes it. The route is in the team's frame.
func (t *trip) plan(ctx context.Context) (*route, error) {
	r, err := t.askAroundBlockages(ctx)
	if err != nil {
		return nil, err
	}
	own := t.frames.toOwn(r)
	from := own.waypoints[0].pos
	t.say("From %.1f,%.1f the way is %.1f m, by %d waypoints.", from.X, from.Y, own.length(), len(own.waypoints)-1)
	return r, t.shown.Send(ctx, rosbridge.Publish(t.Robot.Name(routeTopic), own.path(t.senses.frame())))
}

// askAroundBlockages asks until a route does not merely squeeze past the discs and meet the same obstacle.
func (t *trip) askAroundBlockages(ctx context.Context) (*route, error) {
	for {
		r, err := t.askWithRoom(ctx)
		if len(t.blockages) == 0 {
			return r, err
		}
		last := t.blockages[len(t.blockages)-1]
		switch {
		case knowsNoWay(err) && !last.seen:
			// Nothing shows that the only way is shut, so the robot tries it again.
			t.blockages = t.blockages[:len(t.blockages)-1]
			continue
		case knowsNoWay(err):
			return nil, fmt.Errorf("%s, and the teammate knows no other", last.Error())
		case err != nil:
			return nil, err
		}

		view := look(t.senses.obstacles(), t.radius(), t.senses.pose.Load().pos, t.frames.toOwn(r).marks(), 0)
		isSame := func(b blockage) bool { return geom.PlanarDistance(b.at, view.blockage) < 4*blockageRadius }
		if !view.blocked || !slices.ContainsFunc(t.blockages, isSame) || len(t.blockages) >= maxBlockages {
			return r, nil
		}
		t.avoid(&blockedError{at: view.blockage, seen: true})
	}
}

// knowsNoWay reports whether a teammate has answered that it knows no way from the robot's position.
func knowsNoWay(err error) bool {
	refusal, isRefusal := errors.AsType[*mqtt.Error](err)
	return isRefusal && (refusal.Code == mqtt.NoRoute || refusal.Code == mqtt.UnknownTerminal)
}

// askWithRoom prefers a route with room to spare.
func (t *trip) askWithRoom(ctx context.Context) (*route, error) {
	q := t.Query
	from := t.frames.toTeam(t.senses.pose.Load().pos)
	q.Sources = []mqtt.Terminal{{Pos: from}}
	q.Avoid = slices.Clone(q.Avoid)
	for _, b := range t.blockages {
		centre := t.frames.toTeam(b.at)
		q.Avoid = append(q.Avoid, [3]float64{centre.X, centre.Y, b.radius})
	}
	tight, err := t.askForRoute(ctx, q)
	if knowsNoWay(err) && from.Z != 0 {
		q.Sources = []mqtt.Terminal{{Pos: r3.Vec{X: from.X, Y: from.Y}, Planar: true}} // a grid has no heights
		tight, err = t.askForRoute(ctx, q)
	}
	if err != nil {
		return nil, err
	}

	q.Radius = t.radius() + spareMetres
	roomy, err := t.askForRoute(ctx, q)
	if err != nil || roomy.cost() > roomyFactor*tight.cost()+roomyMetres {
		return tight, nil
	}
	// A wider robot may be matched to places from which the ends are not to be reached.
	if roomy.offRoad() > tight.offRoad()+maxLead {
		return tight, nil
	}
	return roomy, nil
}

func (t *trip) askTeammate(ctx context.Context, q mqtt.Query) (*mqtt.Reply, error) {
	answer, err := ask.Robot(ctx, t.Client, t.Teammate, q, agent.TeamOptions{Timeout: t.Wait})
	return answer.Reply, err
}

// askForRoute returns a query's one route.
func (t *trip) askForRoute(ctx context.Context, q mqtt.Query) (*route, error) {
	reply, err := t.askTeammate(ctx, q)
	if err != nil {
		return nil, err
	}
	way, found := reply.Trip(0, 0)
	if !found {
		return nil, mqtt.Errorf(mqtt.NoRoute, "the reply has no route")
	}
	r := &route{}
	r.add(q.Sources[0].Pos, 0)
	spent := 0.0
	for n, pos := range way.Points {
		if way.Nodes[n] >= 0 {
			r.add(pos, way.Costs[n]-spent)
		}
		spent = way.Costs[n]
	}
	spot := way.Points[len(way.Points)-1]
	if target := q.Targets[0]; target.IsPosition() {
		spot = target.Pos // a teammate of an earlier release does not send it back
	}
	r.add(spot, 0)
	if way.Heading != nil {
		r.heading = new(*way.Heading * math.Pi / 180)
	}
	return r, nil
}
