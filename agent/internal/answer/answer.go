// Package answer turns a query and a map into a reply: it matches terminals,
// compresses within the budgets, changes frames and encodes.
package answer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/spanner"
)

// DefaultFrame is the frame of a map for which none is named.
const DefaultFrame = "map"

// A query without any budget gets defaultNodes, or nodesPerTerminal for each if that is more.
const (
	defaultNodes     = 60
	nodesPerTerminal = 3
)

// Answerer answers queries for one robot. The zero value works. Set its fields
// before first use; from then on it is safe for concurrent use.
type Answerer struct {
	Robot       string
	Frame       string  // of the map; empty means DefaultFrame
	Frames      Frames  // the other frames that queries may use
	MatchRadius float64 // 0 means greedy.DefaultMatchRadius
	MaxBytes    int     // of any payload, whatever the query allows; 0 means mqtt.MaxMessageBytes
	Compressor  greedy.Compressor

	// Here, if set, returns where the robot is, or nil if that is not known.
	Here func() *r3.Vec

	// Pruned, if set, is asked about each id that the map lacks. It returns a
	// node that stands in for it, an error that explains it, or neither.
	Pruned func(s *graphstore.Snapshot, id graphstore.ID) (graphstore.ID, error)
}

// Result is a reply, which may be a refusal, and its bytes.
type Result struct {
	Reply   *mqtt.Reply
	Payload []byte          // in the query's Encoding
	Used    []graphstore.ID // the places on the reply's routes
}

// job is the state of one query.
type job struct {
	*Answerer
	s       *graphstore.Snapshot
	q       *mqtt.Query
	in, out rigid // from the query's frame to the map's, and back
	header  mqtt.Reply
	draft   mqtt.Reply // reused by each call of size
	scratch scratch
}

// Answer never fails: whatever goes wrong is in the reply. The query's own
// deadline counts from this call, so a caller that queues sets one on ctx too.
func (a *Answerer) Answer(ctx context.Context, s *graphstore.Snapshot, q *mqtt.Query) Result {
	started := time.Now()
	if q.DeadlineMS > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(q.DeadlineMS)*time.Millisecond)
		defer cancel()
	}
	j := a.newJob(s, q)
	reply, err := j.run(ctx)
	if err != nil {
		reply = j.refusal(err)
	}
	if q.Stats {
		reply.Stats = &mqtt.Stats{Micros: int(min(time.Since(started).Microseconds(), math.MaxInt32))}
	}
	result := Result{Reply: reply, Payload: reply.Encode(q.Encoding)}
	for _, n := range reply.Nodes {
		if n.Layer == graphstore.Places && !j.joining() {
			result.Used = append(result.Used, n.ID)
		}
	}
	return result
}

func (a *Answerer) newJob(s *graphstore.Snapshot, q *mqtt.Query) *job {
	j := &job{Answerer: a, s: s, q: q, header: mqtt.Reply{
		ID: q.ID, Robot: a.Robot, Status: mqtt.OK, Frame: cmp.Or(a.Frame, DefaultFrame), Revision: s.Revision(),
		Algorithm: cmp.Or(q.Algorithm, string(greedy.Waypoint)), Pace: math.Round(s.Pace()*1000) / 1000,
	}}
	if j.joining() {
		j.header.Algorithm, j.header.Pace = "", 0
	}
	if q.Stats { // the longest, so that the time taken cannot change the map that fits
		j.header.Stats = &mqtt.Stats{Micros: math.MaxInt32}
	}
	return j
}

// joining reports whether the query is a step in joining the maps of a team.
func (j *job) joining() bool { return j.q.Survey || j.q.Meeting != nil }

func (j *job) run(ctx context.Context) (*mqtt.Reply, error) {
	if err := cmp.Or(j.q.Validate(), ctx.Err()); err != nil {
		return nil, err
	}
	if err := j.enterFrame(); err != nil {
		return nil, err
	}
	if j.q.Survey {
		return j.survey()
	}
	if j.q.Meeting != nil {
		return j.meet(ctx)
	}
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
	return j.route(ctx, sources, targets)
}

func (j *job) enterFrame() error {
	own := j.header.Frame
	asked := cmp.Or(j.q.Frame, own)
	in, ok := j.Frames.between(asked, own)
	if !ok {
		return mqtt.Errorf(mqtt.FrameMismatch, "the map is in the frame %q, and no known transform leads there from %q", own, asked)
	}
	j.in, j.out, j.header.Frame = in, in.inverse(), asked
	return nil
}

// request returns the query's budgets, or the default.
func (j *job) request(sources, targets []graphstore.Index) greedy.Request {
	r := greedy.Request{
		Sources: sources, Targets: targets, Algorithm: greedy.Algorithm(j.q.Algorithm), Size: j.size,
		MaxNodes: min(j.q.MaxNodes, mqtt.MaxNodes), MaxBytes: min(j.q.ByteBudget(), j.mostBytes()),
	}
	if j.unbudgeted() {
		r.MaxNodes = max(defaultNodes, nodesPerTerminal*(len(sources)+len(targets)))
	}
	r.MaxNodes = cmp.Or(r.MaxNodes, mqtt.MaxNodes)
	return r
}

// mostBytes returns the size that the payload must not exceed, budget or none.
func (j *job) mostBytes() int {
	limit := min(cmp.Or(j.MaxBytes, mqtt.MaxMessageBytes), mqtt.MaxMessageBytes)
	return min(cmp.Or(j.q.ByteBudget(), limit), limit)
}

func (j *job) unbudgeted() bool { return j.q.MaxNodes == 0 && j.q.ByteBudget() == 0 }

func (j *job) route(ctx context.Context, sources, targets []graphstore.Index) (*mqtt.Reply, error) {
	r := j.request(sources, targets)
	if r.From = j.given(j.q.Sources); j.q.Exits == 0 {
		r.To = j.given(j.q.Targets)
	}
	m, err := j.Compressor.Compress(ctx, j.s, r)
	if small, ok := errors.AsType[*greedy.BudgetError](err); ok && j.unbudgeted() {
		r.MaxNodes = min(small.Nodes, mqtt.MaxNodes)
		m, err = j.Compressor.Compress(ctx, j.s, r)
	}
	if err == nil && r.MaxBytes == 0 && payloadBytes(len(m.Nodes), len(m.Edges), len(m.Unrouted)) > j.mostBytes() && j.size(m) > j.mostBytes() {
		r.MaxBytes = j.mostBytes()
		m, err = j.Compressor.Compress(ctx, j.s, r)
	}
	if err != nil {
		return nil, err
	}
	return j.reply(m), nil
}

func (j *job) refusal(err error) *mqtt.Reply {
	h := j.header
	return &mqtt.Reply{ID: h.ID, Robot: h.Robot, Status: mqtt.Failed, Frame: h.Frame, Revision: h.Revision, Error: causeOf(err)}
}

func causeOf(err error) *mqtt.Error {
	if known, ok := errors.AsType[*mqtt.Error](err); ok {
		return known
	}
	cause := &mqtt.Error{Code: mqtt.Internal, Message: err.Error()}
	switch small, isSmall := errors.AsType[*greedy.BudgetError](err); {
	case isSmall:
		cause.Code, cause.MaxNodes, cause.MaxBytes = mqtt.BudgetTooSmall, small.Nodes, small.Bytes
	case errors.Is(err, greedy.ErrUnknownTerminal):
		cause.Code = mqtt.UnknownTerminal
		cause.Message = strings.Replace(cause.Message, greedy.ErrUnknownTerminal.Error()+": ", "", 1) // the code says so
	case errors.Is(err, greedy.ErrNoRoute):
		cause.Code = mqtt.NoRoute
	case errors.Is(err, spanner.ErrTooLong):
		cause.Code = mqtt.TooLarge
	case errors.Is(err, greedy.ErrBadRequest):
		cause.Code = mqtt.BadQuery
	case errors.Is(err, context.DeadlineExceeded):
		cause.Code, cause.Message = mqtt.Busy, "the deadline passed before the answer was ready"
	case errors.Is(err, context.Canceled):
		cause.Code, cause.Message = mqtt.Busy, "the query was cancelled"
	}
	return cause
}

// matchAll returns the place of each terminal, and None for a position that is
// off the map. It fails if they all are, or if an id or a name is unknown.
func (j *job) matchAll(role string, terminals []mqtt.Terminal) ([]graphstore.Index, error) {
	places := make([]graphstore.Index, len(terminals))
	missed := 0
	for n, t := range terminals {
		var err error
		if places[n], err = j.match(t); err == nil {
			continue
		}
		if missed++; missed == len(terminals) || !t.IsPosition() || !errors.Is(err, greedy.ErrUnknownTerminal) {
			return nil, fmt.Errorf("%s %.60s: %w", role, t, err)
		}
	}
	return places, nil
}

func (j *job) match(given mqtt.Terminal) (graphstore.Index, error) {
	t, err := j.inMapFrame(given)
	if err != nil {
		return graphstore.None, err
	}
	if t.ID != 0 && j.Pruned != nil && j.s.Find(t.ID) == graphstore.None {
		standIn, err := j.Pruned(j.s, t.ID)
		if err != nil {
			return graphstore.None, fmt.Errorf("%w: %w", greedy.ErrUnknownTerminal, err)
		}
		t.ID = cmp.Or(standIn, t.ID)
	}
	place, err := greedy.Match(j.s, t, j.MatchRadius)
	if err == nil || !strings.EqualFold(t.Name, mqtt.Here) {
		return place, err
	}
	if j.Here == nil || j.Here() == nil {
		return graphstore.None, fmt.Errorf("%w: the robot has not been told its pose", greedy.ErrUnknownTerminal)
	}
	return greedy.Match(j.s, greedy.Terminal{Pos: *j.Here()}, j.MatchRadius)
}

// given returns terminals that were matched already, in the map's frame.
func (j *job) given(terminals []mqtt.Terminal) []greedy.Terminal {
	given := make([]greedy.Terminal, len(terminals))
	for n, t := range terminals {
		given[n], _ = j.inMapFrame(t)
	}
	return given
}

func (j *job) inMapFrame(t mqtt.Terminal) (greedy.Terminal, error) {
	if t.Planar && !j.in.level() {
		return greedy.Terminal{}, mqtt.Errorf(mqtt.BadQuery, "the position %v needs a z, since the frame %q is tilted against the map's", t, j.q.Frame)
	}
	t.Pos = j.in.apply(t.Pos)
	return greedy.Terminal(t), nil
}

// Footprint bounds the memory that answering a query takes, as
// greedy.Compressor.Footprint does, with the reply and its payload.
func (a *Answerer) Footprint(s *graphstore.Snapshot, q *mqtt.Query) (working, shared int64) {
	const (
		edgesPerNode = 4
		leastPerNode = 2 // bytes of payload
		copies       = 3 // the draft, the reply, and the slack of append
	)
	if q.Meeting != nil {
		return junction.Bytes(s.Slots()), 0
	}
	r := a.newJob(s, q).request(make([]graphstore.Index, len(q.Sources)), make([]graphstore.Index, cmp.Or(q.Exits, len(q.Targets))))
	r.MaxNodes = max(1, min(r.MaxNodes, cmp.Or(r.MaxBytes, math.MaxInt32)/leastPerNode))
	if !q.Survey {
		working, shared = a.Compressor.Footprint(s, r)
	}
	if q.Exits > 0 {
		working += junction.Bytes(s.Slots()) // its searches take no more than a meeting's
	}
	nodes := min(r.MaxNodes, s.Slots())
	return working + copies*int64(payloadBytes(nodes, edgesPerNode*nodes, len(r.Sources)*len(r.Targets))), shared
}

// payloadBytes bounds the size of a reply in the longer encoding.
func payloadBytes(nodes, edges, unrouted int) int {
	const header, perNode, perEdge, perPair = 8 << 10, 110, 100, 10
	return header + perNode*nodes + perEdge*edges + perPair*unrouted
}
