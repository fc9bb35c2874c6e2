package agent

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	maxQueuedQueries = 512
	maxWorkers       = 4 // the robot has other uses for its cores
)

// server answers queries: decode, admit, match, compress, encode, publish.
// Heavy queries have a queue and a worker of their own, so they hold up no others.
type server struct {
	*shared
	light, heavy *mqtt.Queue[*queuedQuery]
	workers      []worker // the first is for the heavy queries
}

type queuedQuery struct {
	mqtt.Message
	session  *mqtt.Session
	deadline time.Time
	expiry   *time.Timer // refuses the query, unless a worker stops it first
}

// worker is locked while it holds a revision of the map.
type worker struct{ sync.Mutex }

func newServer(a *shared) *server {
	lightWorkers := min(max(2, runtime.GOMAXPROCS(0)), maxWorkers)
	return &server{
		shared:  a,
		workers: make([]worker, 1+lightWorkers),
		light:   mqtt.NewQueue[*queuedQuery](maxQueuedQueries, a.plan.Message/2),
		heavy:   mqtt.NewQueue[*queuedQuery](maxQueuedQueries, a.plan.Message/2),
	}
}

var errLate = mqtt.Errorf(mqtt.Busy, "the query's deadline passed before its turn; ask again shortly")

// enqueue checks a query and queues its payload, which takes less memory than the decoded query.
func (s *server) enqueue(session *mqtt.Session, m mqtt.Message) {
	next := &queuedQuery{Message: m, session: session}
	q, err := mqtt.DecodeQuery(m.Payload)
	if err != nil {
		s.refuse(next, asRefusal(err, mqtt.BadQuery))
		return
	}
	patience := time.Duration(s.config.Deadline)
	if 0 < q.DeadlineMS && int64(q.DeadlineMS) < patience.Milliseconds() {
		patience = time.Duration(q.DeadlineMS) * time.Millisecond
	}
	next.deadline = time.Now().Add(patience)
	next.expiry = time.AfterFunc(patience, func() { s.refuse(next, errLate) })
	queue := s.light
	if answer.Heavy(q) {
		queue = s.heavy
	}
	for _, refused := range queue.Push(m.Asker, len(m.Payload), next) {
		if refused.expiry.Stop() {
			s.refuse(refused, mqtt.Errorf(mqtt.Busy, "too many queries are waiting; ask again shortly"))
		}
	}
}

func (s *server) work(ctx context.Context, n int, noteUse func([]graphstore.ID)) {
	queue := s.light
	if n == 0 {
		queue = s.heavy
	}
	for {
		next, err := queue.Pop(ctx)
		if err != nil {
			return
		}
		if next.expiry.Stop() {
			s.serve(ctx, &s.workers[n], next, noteUse)
		}
	}
}

func (s *server) serve(ctx context.Context, w *worker, next *queuedQuery, noteUse func([]graphstore.ID)) {
	q, _ := mqtt.DecodeQuery(next.Payload) // it was read before
	ctx, cancel := context.WithDeadline(ctx, next.deadline)
	defer cancel()
	result, err := s.answer(ctx, w, q, answer.FairShare)
	if err == nil && result.OutOfMemory {
		result, err = s.answer(ctx, w, q, answer.AllMemory)
	}
	if err != nil {
		s.refuse(next, asRefusal(err, mqtt.Busy))
		return
	}
	next.session.Reply(next.Asker, result.Payload)
	s.tally(next.Asker, result.Reply.Error)
	noteUse(result.Used)
}

func (s *server) answer(ctx context.Context, w *worker, q *mqtt.Query, share answer.Share) (answer.Result, error) {
	release, err := s.admit(ctx, q, share)
	if err != nil {
		return answer.Result{}, err
	}
	defer release()
	w.Lock()
	defer w.Unlock()
	return s.answerer.AnswerFrom(ctx, s.current.Load(), q, share), nil
}

// admit waits until the memory for a query is free.
func (s *server) admit(ctx context.Context, q *mqtt.Query, share answer.Share) (release func(), err error) {
	if err = ctx.Err(); err == nil {
		claim := s.answerer.Footprint(s.current.Load(), q, share, s.budget.Room())
		release, err = s.budget.Acquire(ctx, claim)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, errLate
	}
	return release, err
}

func (s *server) refuse(q *queuedQuery, cause *mqtt.Error) {
	q.session.Refuse(q.Message, cause)
	s.tally(q.Asker, cause)
}

// tally counts a query for the status.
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
		s.workers[i].Unlock() //nolint:staticcheck // it only waits for the worker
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
