// Package answer turns a query and a map into a reply: it matches terminals,
// compresses within the budgets, changes frames and encodes.
package answer

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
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
	Pruned func(m *cells.Map, id graphstore.ID) (graphstore.ID, error)
	// Pins, if set, returns the pinned nodes, for an overview.
	Pins func() []graphstore.ID
	// WorkBytes, if set, returns the memory that a query may take on a paged map of so many places.
	WorkBytes func(places int) int64
	// PlaceLayer is the letter to route on for a query that names none; 0 means whichever serves.
	PlaceLayer byte

	narrowed atomic.Pointer[narrowed]
}

// Release drops what the Answerer keeps between queries.
func (a *Answerer) Release() {
	a.Compressor.Release()
	a.narrowed.Store(nil)
}

// Result is a reply, which may be a refusal, and its bytes.
type Result struct {
	Reply   *mqtt.Reply
	Payload []byte          // in the query's Encoding
	Used    []graphstore.ID // the places at the ends of the reply's routes
}

// job is the state of one query.
type job struct {
	*Answerer
	m       *cells.Map
	s       *graphstore.Snapshot // the part of m that the reply is made of
	ample   bool
	bare    bool // s has the routes alone
	radius  graphstore.Clearance
	letter  byte   // of the place layer, or 0
	letters []byte // of the places around the terminals
	q       *mqtt.Query
	in, out rigid // from the query's frame to the map's, and back
	header  mqtt.Reply
	draft   mqtt.Reply // reused by each call of size
	scratch scratch
}

// Answer never fails: whatever goes wrong is in the reply. The query's own
// deadline counts from this call, so a caller that queues sets one on ctx too.
func (a *Answerer) Answer(ctx context.Context, s *graphstore.Snapshot, q *mqtt.Query) Result {
	return a.AnswerFrom(ctx, cells.New(s, nil), q, false)
}

// AnswerFrom is Answer for a map that may be paged. A query whose routes prove too
// large may be tried again as ample, with all the memory that there is.
func (a *Answerer) AnswerFrom(ctx context.Context, m *cells.Map, q *mqtt.Query, ample bool) Result {
	started := time.Now()
	if q.DeadlineMS > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(q.DeadlineMS)*time.Millisecond)
		defer cancel()
	}
	j := a.newJob(m, q)
	j.ample = ample
	reply, err := j.run(ctx)
	if err != nil {
		reply = j.refusal(err)
	}
	if q.Stats {
		reply.Stats = &mqtt.Stats{Micros: int(min(time.Since(started).Microseconds(), math.MaxInt32))}
	}
	result := Result{Reply: reply, Payload: reply.Encode(q.Encoding)}
	if !j.joining() && !q.Overview {
		result.Used = slices.DeleteFunc(slices.Concat(reply.Sources, reply.Targets), func(id graphstore.ID) bool { return id == 0 })
	}
	return result
}

func (a *Answerer) newJob(m *cells.Map, q *mqtt.Query) *job {
	j := &job{Answerer: a, m: m, q: q, radius: graphstore.ClearanceOf(q.Radius), letter: a.PlaceLayer, header: mqtt.Reply{
		ID: q.ID, Robot: a.Robot, Status: mqtt.OK, Frame: cmp.Or(a.Frame, DefaultFrame), Revision: m.Revision(),
		Algorithm: cmp.Or(q.Algorithm, string(greedy.Waypoint)), Pace: math.Round(m.Top().Pace()*1000) / 1000,
	}}
	if q.PlaceLayer != "" {
		j.letter = q.PlaceLayer[0]
	}
	if j.joining() || q.Overview {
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
	switch {
	case j.q.Overview:
		return j.overview(ctx)
	case j.q.Survey:
		return j.survey()
	case j.q.Meeting != nil:
		return j.meet(ctx)
	}
	return j.trips(ctx)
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
		Sources: sources, Targets: targets, Algorithm: greedy.Algorithm(j.q.Algorithm), Size: j.size, Sight: j.q.Sight, ByShape: j.bare,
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
	case errors.Is(err, cells.ErrTooLarge):
		cause.Code, cause.Message = mqtt.TooLarge, "the routes pass more places than the robot's memory holds; ask for fewer at a time"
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
