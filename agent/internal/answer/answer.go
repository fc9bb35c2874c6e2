// Package answer turns a query and a map into a reply.
//
// An [Answerer] holds one robot's settings. For each query it makes a job, which matches the terminals to places,
// asks the map for the ground along the routes, compresses that within the budgets, and encodes the result in the
// asker's frame. The map is a [cells.Map], so the same steps serve a map in memory and one that is paged from disk.
package answer

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// DefaultFrame is the frame of a map for which none is named.
const DefaultFrame = "map"

// Answerer answers queries for one robot. The zero value works. Set its fields
// before first use; from then on it is safe for concurrent use.
type Answerer struct {
	Robot       string
	Frame       string  // of the map; empty means DefaultFrame
	Frames      Frames  // the other frames that queries may use
	MatchRadius float64 // in metres; 0 means greedy.DefaultMatchRadius
	MaxBytes    int     // of any payload, whatever the query allows; 0 means mqtt.MaxMessageBytes
	Compressor  greedy.Compressor

	// PlaceLayer is the first letter of the ids to route on, for a query that names none. 0 means any.
	PlaceLayer byte

	// Here, if set, returns where the robot is, or nil if that is not known.
	Here func() *r3.Vec
	// CheckHere, if it is set, returns an error while that position is too old to be used.
	CheckHere func() error

	// Pruned, if set, is asked about each id that the map lacks. It returns a
	// node that stands in for it, an error that explains it, or neither.
	Pruned func(m *cells.Map, id graphstore.ID) (graphstore.ID, error)

	// Pins, if set, returns the pinned nodes, for an overview.
	Pins func() []graphstore.ID

	// Annotations, if set, returns what people have said about the map.
	Annotations func() *annotation.Set

	// Grid, if set, returns the encoded copy of the map's occupancy grid, or nil.
	Grid func() []byte

	// Found, if set, returns the way from a frame that Frames lacks to the map's, if aligning has found one.
	Found func(frame string) (frames.Path, bool)

	// WorkBytes, if set, returns the memory that one query may take beside a paged map of so many places.
	WorkBytes func(places int) int64
}

// Result is a reply, which may be a refusal, and its bytes.
type Result struct {
	Reply   *mqtt.Reply
	Payload []byte          // in the query's Encoding
	Used    []graphstore.ID // the places at the ends of the reply's routes

	// OutOfMemory says that the routes outgrew the query's share of the memory. AllMemory may be enough.
	OutOfMemory bool
}

// Answer never fails: whatever goes wrong is in the reply. The query's own
// deadline counts from this call, so a caller that queues sets one on ctx too.
func (a *Answerer) Answer(ctx context.Context, s *graphstore.Snapshot, q *mqtt.Query) Result {
	m, _ := cells.New(s, nil).Under(a.annotations().Conditions(), nil) // only a paged map can fail
	return a.AnswerFrom(ctx, m, q, FairShare)
}

// AnswerFrom is Answer for any map, within a share of the memory. The map must be under the Annotations already.
func (a *Answerer) AnswerFrom(ctx context.Context, m *cells.Map, q *mqtt.Query, share Share) Result {
	started := time.Now()
	if q.DeadlineMS > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(q.DeadlineMS)*time.Millisecond)
		defer cancel()
	}
	j := a.newJob(m, q, share)
	reply, err := j.run(ctx)
	if err != nil {
		reply = j.refusal(err)
	}
	if q.Stats {
		micros := min(time.Since(started).Microseconds(), math.MaxInt32)
		reply.Stats = &mqtt.Stats{Micros: int(micros)}
	}
	result := Result{Reply: reply, Payload: reply.Encode(q.Encoding), OutOfMemory: outOfMemory(err)}
	if j.wantsRoutes() {
		ends := slices.Concat(reply.Sources, reply.Targets)
		result.Used = slices.DeleteFunc(ends, func(id graphstore.ID) bool { return id == 0 })
	}
	return result
}

// job is the state of one query.
type job struct {
	*Answerer
	q     *mqtt.Query
	m     *cells.Map
	share Share

	radius     graphstore.Clearance // the asker's
	placeLayer byte                 // the first letter of the ids to route on, or 0 for any
	toMap      motion               // from the query's frame to the map's
	toQuery    motion               // and back

	layersSeen []byte               // the first letters of the places around the terminals
	matches    []match              // of the sources and then the targets, if the reply is to say where their spots are
	submap     *graphstore.Snapshot // the part of m that the reply is made of

	header  mqtt.Reply // the reply without its map
	draft   mqtt.Reply // overwritten by each trial encoding
	scratch scratch
}

func (a *Answerer) newJob(m *cells.Map, q *mqtt.Query, share Share) *job {
	j := &job{
		Answerer:   a,
		q:          q,
		m:          m,
		share:      share,
		radius:     graphstore.ClearanceOf(q.Radius),
		placeLayer: a.PlaceLayer,
		header: mqtt.Reply{
			ID:       q.ID,
			Robot:    a.Robot,
			Status:   mqtt.OK,
			Frame:    cmp.Or(a.Frame, DefaultFrame),
			Revision: m.Revision(),
		},
	}
	if q.PlaceLayer != "" {
		j.placeLayer = q.PlaceLayer[0]
	}
	if j.wantsRoutes() {
		j.header.Algorithm = cmp.Or(q.Algorithm, string(greedy.Waypoint))
		j.header.Pace = math.Round(m.Top().Pace()*1000) / 1000
	}
	if q.Stats {
		// Room is left for the longest time, so that the time taken cannot change which map fits.
		j.header.Stats = &mqtt.Stats{Micros: math.MaxInt32}
	}
	return j
}

// joinsMaps reports whether the query is a step in joining the maps of a team.
func (j *job) joinsMaps() bool { return j.q.Survey || j.q.Meeting != nil }

// wantsRoutes reports whether the reply is one that a robot will drive.
func (j *job) wantsRoutes() bool { return !j.joinsMaps() && !j.q.Overview && !j.q.Grid }

func (j *job) run(ctx context.Context) (*mqtt.Reply, error) {
	if err := j.q.Validate(); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := j.enterFrame(); err != nil {
		return nil, err
	}
	if err := j.enterConditions(); err != nil {
		return nil, err
	}
	switch {
	case j.q.Overview:
		return j.overview(ctx)
	case j.q.Grid:
		return j.grid()
	case j.q.Survey:
		return j.survey()
	case j.q.Meeting != nil:
		return j.meet(ctx)
	}
	return j.trips(ctx)
}

// enterFrame finds the transforms between the query's frame and the map's.
func (j *job) enterFrame() error {
	own := j.header.Frame
	asked := cmp.Or(j.q.Frame, own)
	toMap, related := j.motionFrom(asked)
	if !related {
		return mqtt.Errorf(mqtt.FrameMismatch,
			"the map is in the frame %q, and no known transform leads there from %q", own, asked)
	}
	j.toMap = toMap
	j.toQuery = toMap.inverse()
	j.header.Frame = asked
	return nil
}
