package agent

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	maxQueuedQueries = 512
	maxWorkers       = 4 // the robot has other uses for its cores
)

// server answers queries: decode, admit, match, compress, encode, publish.
type server struct {
	*shared
	queue   *mqtt.Queue[queuedQuery]
	workers []worker
}

type queuedQuery struct {
	mqtt.Message
	session *mqtt.Session
	arrived time.Time
}

// worker is locked while it holds a snapshot.
type worker struct{ sync.Mutex }

func newServer(a *shared) *server {
	return &server{
		shared: a, queue: mqtt.NewQueue[queuedQuery](maxQueuedQueries, a.plan.Message),
		// Two at least, so that one slow query does not hold up all others.
		workers: make([]worker, min(max(2, runtime.GOMAXPROCS(0)), maxWorkers)),
	}
}

func (s *server) enqueue(session *mqtt.Session, m mqtt.Message) {
	for _, refused := range s.queue.Push(m.Asker, len(m.Payload), queuedQuery{m, session, time.Now()}) {
		s.report.count(queriesBusy)
		session.Refuse(refused.Message, mqtt.Errorf(mqtt.Busy, "too many queries are waiting; ask again shortly"))
	}
}

func (s *server) work(ctx context.Context, w *worker, noteUse func([]graphstore.ID)) {
	for {
		next, err := s.queue.Pop(ctx)
		if err != nil {
			return
		}
		s.serve(ctx, w, next, noteUse)
	}
}

func (s *server) serve(ctx context.Context, w *worker, next queuedQuery, noteUse func([]graphstore.ID)) {
	q, err := mqtt.DecodeQuery(next.Payload)
	if err != nil {
		s.refuse(next, asRefusal(err, mqtt.BadQuery))
		return
	}
	patience := time.Duration(s.config.Deadline)
	if 0 < q.DeadlineMS && int64(q.DeadlineMS) < patience.Milliseconds() {
		patience = time.Duration(q.DeadlineMS) * time.Millisecond
	}
	ctx, cancel := context.WithDeadline(ctx, next.arrived.Add(patience))
	defer cancel()
	release, err := s.admit(ctx, q)
	if err != nil {
		s.refuse(next, asRefusal(err, mqtt.Busy))
		return
	}
	defer release()

	w.Lock()
	defer w.Unlock()
	result := s.answerer.Answer(ctx, s.snapshot.Load(), q)
	next.session.Reply(next.Asker, result.Payload)
	s.tally(next.Asker, result.Reply.Error)
	noteUse(result.Used)
}

func (s *server) admit(ctx context.Context, q *mqtt.Query) (release func(), err error) {
	claim := memcap.Claim{Cache: "dlite"}
	if algorithm := greedy.Algorithm(q.Algorithm); algorithm != greedy.BUD && algorithm != greedy.TOD {
		claim.Cache, claim.Borrows = "waypoint", true
	}
	if err = ctx.Err(); err == nil {
		claim.Working, claim.Shared = s.answerer.Footprint(s.snapshot.Load(), q)
		release, err = s.budget.Acquire(ctx, claim)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = mqtt.Errorf(mqtt.Busy, "the query's deadline passed before its turn; ask again shortly")
	}
	return release, err
}

func (s *server) refuse(q queuedQuery, cause *mqtt.Error) {
	q.session.Refuse(q.Message, cause)
	s.tally(q.Asker, cause)
}

func (s *server) tally(asker string, refusal *mqtt.Error) {
	switch {
	case refusal == nil:
		s.report.count(queriesAnswered)
	case refusal.Code == mqtt.Busy:
		s.report.count(queriesBusy)
	default:
		s.report.count(queriesRefused)
	}
	s.log.Debug("query", "asker", asker, "refusal", refusal)
}

// awaitReaders returns once no query holds a snapshot older than the present one.
func (s *server) awaitReaders() {
	for i := range s.workers {
		s.workers[i].Lock()
		s.workers[i].Unlock() //nolint:staticcheck // getting the lock is the news
	}
}

// asRefusal puts an error in the protocol's terms.
func asRefusal(err error, otherwise mqtt.Code) *mqtt.Error {
	var refusal *mqtt.Error
	var tooLarge *memcap.TooLargeError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &refusal):
		return refusal
	case errors.As(err, &tooLarge):
		otherwise = mqtt.TooLarge
	case errors.Is(err, context.Canceled):
		otherwise, err = mqtt.Busy, ErrClosed
	}
	return mqtt.Errorf(otherwise, "%v", err)
}
