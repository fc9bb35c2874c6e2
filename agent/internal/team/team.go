// Package team plans routes across the maps of several robots, without fetching
// those maps. It is the asker's part; package junction is each robot's.
//
// [Plan] reaches the robots through an [Asker], in three rounds:
//
//  1. The survey asks every robot for its cover, a coarse bitmap of where its map
//     lies, and for the terminals that it has. Those that answer are the members.
//  2. In the meetings, each member in turn checks which of the places offered so
//     far are in its map too, offers places of its own to the members after it,
//     and gives the costs among all these. Such places are junctions. A join is an
//     edge between two robots' junctions that share free space.
//  3. The asker finds the routes over the junctions and cuts them into stages, each
//     within one map. It asks each robot for the waypoints of its stages.
//
// The [Result] holds one reply, joined from theirs.
package team

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// DefaultTolerance is in metres, and less than the width of a small robot.
	DefaultTolerance = 0.25

	// DefaultTimeout is how long a robot has for each answer.
	DefaultTimeout = 3 * time.Second

	// Self names the asker's own map, unless its Answerer has a name.
	Self = "self"
)

// Asker reaches a team. *mqtt.Client is one.
type Asker interface {
	Team(context.Context) ([]mqtt.Status, error)
	Ask(ctx context.Context, robot string, q mqtt.Query) (mqtt.Answer, error)
	AskAll(context.Context, mqtt.Query) ([]mqtt.Answer, map[string]error, error)
}

// Options adjust Plan. The zero value means the defaults and no map of one's own.
type Options struct {
	Own      *graphstore.Snapshot // the asker's own map, to plan through too
	Answerer *answer.Answerer     // answers from Own, and knows its frames
	OwnZones []mqtt.Zone          // those of Own, which hold on the other maps too

	// Tolerance is how close, in metres, two free points must be for there to be
	// no room for a wall between them. Known clearances can prove more.
	Tolerance float64

	Timeout time.Duration // for each answer
}

// Result is the joined map, and the traffic that planning it took.
type Result struct {
	Reply    *mqtt.Reply
	Received map[string]int   // bytes from each robot, in all rounds
	Sent     int              // bytes of all queries
	Silent   map[string]error // why a robot took no part, or dropped out
}

// member is a map that takes part in a plan.
type member struct {
	name   string
	frame  string      // in which it is asked
	own    bool        // it is Options.Own, and is asked without the network
	survey *mqtt.Reply // its reply in the first round
}

// planner is the state of one plan.
type planner struct {
	Options
	Result
	asker    Asker
	q        mqtt.Query
	frame    teamFrame
	budget   budget
	members  []member
	ends     []mqtt.End // the spot of each terminal
	warnings mqtt.Warnings

	junctions graph   // the terminals and the junctions found so far
	checks    []check // in order of rank
}

// Plan answers a query from all the maps of a team. Its byte budget holds for
// each robot over all rounds, and its node budget for the joined map.
// A terminal spelled r2/p12 or r2/kitchen is sought in that robot's map alone.
//
// The Result is never nil, and has a Reply unless there is an error. Refusals
// are of the type *mqtt.Error.
func Plan(ctx context.Context, asker Asker, q mqtt.Query, o Options) (*Result, error) {
	result, err := plan(ctx, asker, q, o)
	refusal, refused := errors.AsType[*mqtt.Error](err)
	if refused && refusal.Code == mqtt.NoRoute && q.Radius != 0 {
		if widest := widestRadius(ctx, asker, q, o); widest > 0 {
			err = answer.TooWide(q.Radius, widest)
		}
	}
	return result, err
}

// widestRadius returns about the largest radius below the query's for which
// there is a route, or 0. It bisects, and each probe is a plan with its own budget.
func widestRadius(ctx context.Context, asker Asker, q mqtt.Query, o Options) float64 {
	const (
		maxSteps        = 32
		leastStepMetres = 0.01
		widestMetres    = 2
	)
	stepCM := math.Ceil(100 * min(q.Radius, widestMetres) / maxSteps)
	step := max(leastStepMetres, stepCM/100)
	stepsBelow := int(math.Ceil(q.Radius/step)) - 1
	fitting := sort.Search(min(maxSteps, stepsBelow), func(n int) bool {
		probe := q
		probe.Radius = float64(n+1) * step
		_, err := plan(ctx, asker, probe, o)
		return err != nil
	})
	return math.Round(100*float64(fitting)*step) / 100
}

// plan is Plan without the search for a radius that would fit.
func plan(ctx context.Context, asker Asker, q mqtt.Query, o Options) (*Result, error) {
	o.Tolerance = cmp.Or(o.Tolerance, DefaultTolerance)
	o.Timeout = cmp.Or(o.Timeout, DefaultTimeout)
	o.Answerer = cmp.Or(o.Answerer, new(answer.Answerer))
	p := &planner{Options: o, asker: asker, q: q}
	p.Received = make(map[string]int)
	p.Silent = make(map[string]error)
	err := p.run(ctx)
	return &p.Result, err
}

// run goes through the three rounds, and sets Reply if they succeed.
func (p *planner) run(ctx context.Context) error {
	if p.q.Exits > 0 || p.q.Survey || p.q.Overview || p.q.Grid || p.q.Meeting != nil {
		return mqtt.Errorf(mqtt.BadQuery, "a team plans only routes; ask one robot for exits")
	}
	if err := p.q.Validate(); err != nil {
		return err
	}
	if err := p.survey(ctx); err != nil {
		return err
	}
	for n := range p.members {
		p.meet(ctx, n)
	}
	reply, err := p.detail(ctx)
	switch {
	case errors.Is(ctx.Err(), context.Canceled):
		return ctx.Err()
	case err != nil && ctx.Err() != nil:
		return ctx.Err() // The deadline is the likely cause of err.
	case err != nil:
		return err
	}
	p.Reply = reply // It stands even if the deadline cut the last round short.
	return nil
}

// ask sends a query to one member, and reports whether the reply is usable.
func (p *planner) ask(ctx context.Context, m member, q mqtt.Query) (*mqtt.Reply, bool) {
	q.Frame = m.frame
	q.DeadlineMS = p.q.DeadlineMS
	q.Radius = p.q.Radius
	q.Avoid = p.q.Avoid
	q.Zones = p.q.Zones
	q.PlaceLayer = p.q.PlaceLayer
	var got mqtt.Answer
	var err error
	if m.own {
		q.MaxBytes = 0
		got.Reply = p.Answerer.Answer(ctx, p.Own, &q).Reply
		err = got.Err()
	} else {
		ctx, cancel := context.WithTimeout(ctx, p.Timeout)
		defer cancel()
		got, err = p.asker.Ask(ctx, m.name, q)
		p.countSent(q)
		p.Received[m.name] += len(got.Payload)
	}
	return got.Reply, p.accept(m.name, q, got.Reply, err)
}

func (p *planner) countSent(q mqtt.Query) {
	q.ID = "client" // This has the length of the id that the client will give it.
	p.Sent += len(q.Encode(mqtt.MessagePack))
}

// accept reports whether a reply matches its query. If not, or if err is set, it notes why in Silent.
func (p *planner) accept(robot string, q mqtt.Query, r *mqtt.Reply, err error) bool {
	sources := len(q.Sources)
	if q.Meeting != nil {
		sources = len(q.Meeting.Spots)
	}
	switch {
	case err != nil:
	case r.Frame != q.Frame:
		err = mqtt.Errorf(mqtt.FrameMismatch, "it answered in the frame %q, not %q", r.Frame, q.Frame)
	case len(r.Sources) != sources || q.Meeting == nil && len(r.Targets) != len(q.Targets):
		err = mqtt.Errorf(mqtt.BadMessage, "its reply has other terminals than the query")
	default:
		return true
	}
	p.Silent[robot] = err
	return false
}

// nobody returns the error for a plan without members. It wraps each robot's own error.
func (p *planner) nobody() error {
	if len(p.Silent) == 0 {
		return fmt.Errorf("no robot answered: %w", mqtt.ErrUnknownRobot)
	}
	var causes []error
	for _, robot := range slices.Sorted(maps.Keys(p.Silent)) {
		err := p.Silent[robot]
		if !strings.HasPrefix(err.Error(), robot+":") {
			err = fmt.Errorf("%s: %w", robot, err)
		}
		causes = append(causes, err)
	}
	return fmt.Errorf("no robot could help: %w", errors.Join(causes...))
}
