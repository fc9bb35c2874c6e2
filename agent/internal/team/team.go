// Package team plans routes across the maps of several robots.
//
// It takes three rounds. A survey says roughly where each map is and who has
// the terminals. In meetings, each robot in turn checks the places that those
// before it offered, offers its own to those after it, and gives the costs
// among them. The asker plans over these junctions, and then asks the robots on
// the way for the waypoints of their stages.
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
	Own      *graphstore.Snapshot
	Answerer *answer.Answerer // gives the frames of Own

	// Tolerance is how close, in metres, two free points must be for there to be
	// no room for a wall between them. Known clearances can prove more.
	Tolerance float64

	Timeout time.Duration // for each answer
}

// Result is the joined map and what it took.
type Result struct {
	Reply    *mqtt.Reply
	Received map[string]int   // bytes from each robot, in all rounds
	Sent     int              // bytes of all queries
	Silent   map[string]error // why a robot took no part, or not to the end
}

// member is one map of the team.
type member struct {
	name   string
	own    bool
	survey *mqtt.Reply
}

type planner struct {
	Options
	Result
	asker   Asker
	q       mqtt.Query
	budget  budget
	members []member

	junctions graph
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
	if refusal, ok := errors.AsType[*mqtt.Error](err); !ok || refusal.Code != mqtt.NoRoute || q.Radius == 0 {
		return result, err
	}
	// Each probe is a query of its own, with its own budget.
	const steps, leastStep = 32, 0.01
	probe, step := q, max(leastStep, math.Ceil(100*min(q.Radius, 2)/steps)/100)
	fitting := sort.Search(min(steps, int(math.Ceil(q.Radius/step))-1), func(n int) bool {
		probe.Radius = float64(n+1) * step
		_, err := plan(ctx, asker, probe, o)
		return err != nil
	})
	if fitting > 0 {
		err = answer.TooWide(q.Radius, math.Round(100*float64(fitting)*step)/100)
	}
	return result, err
}

func plan(ctx context.Context, asker Asker, q mqtt.Query, o Options) (*Result, error) {
	o.Tolerance, o.Timeout = cmp.Or(o.Tolerance, DefaultTolerance), cmp.Or(o.Timeout, DefaultTimeout)
	o.Answerer = cmp.Or(o.Answerer, new(answer.Answerer))
	p := &planner{Options: o, asker: asker, q: q, Result: Result{Received: make(map[string]int), Silent: make(map[string]error)}}
	if q.Exits > 0 || q.Survey || q.Overview || q.Meeting != nil {
		return &p.Result, mqtt.Errorf(mqtt.BadQuery, "a team plans only routes; ask one robot for exits")
	}
	err := q.Validate()
	if err == nil {
		err = p.survey(ctx)
	}
	if err != nil {
		return &p.Result, err
	}
	for n := range p.members {
		p.meet(ctx, n)
	}
	p.Reply, err = p.detail(ctx)
	if err != nil || errors.Is(ctx.Err(), context.Canceled) {
		p.Reply, err = nil, cmp.Or(ctx.Err(), err)
	}
	return &p.Result, err
}

// ask puts a question to one member, and notes a failure.
func (p *planner) ask(ctx context.Context, m member, q mqtt.Query) (*mqtt.Reply, bool) {
	q.Frame, q.DeadlineMS, q.Radius, q.PlaceLayer = p.q.Frame, p.q.DeadlineMS, p.q.Radius, p.q.PlaceLayer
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
	q.ID = "client" // as long as the one that the client gives it
	p.Sent += len(q.Encode(mqtt.MessagePack))
}

// accept reports whether a reply can be relied on to match its query.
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

// nobody explains why no robot took part, with their code if they all gave the same.
func (p *planner) nobody() error {
	if len(p.Silent) == 0 {
		return fmt.Errorf("no robot answered: %w", mqtt.ErrUnknownRobot)
	}
	var causes []error
	for _, robot := range slices.Sorted(maps.Keys(p.Silent)) {
		if err := p.Silent[robot]; strings.HasPrefix(err.Error(), robot+":") {
			causes = append(causes, err)
		} else {
			causes = append(causes, fmt.Errorf("%s: %w", robot, err))
		}
	}
	return fmt.Errorf("no robot could help: %w", errors.Join(causes...))
}
