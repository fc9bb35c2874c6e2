package agent

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	maxQueuedChanges  = 5120
	maxQueuedPoses    = 4096 // of those, so that poses cannot crowd out updates
	queuedChangeBytes = 256  // beside its payload
	maxQueuedUses     = 16
	maxBatch          = 1024      // changes in one commit
	maxBatchBytes     = 192 << 10 // of cells in one commit

	upkeepInterval = time.Second

	// stuckAfter is longer than the largest frame or grid takes on a small board.
	stuckAfter = 10 * time.Minute
)

// writer is the one goroutine that changes the map.
type writer struct {
	*shared
	awaitReaders func() // returns once no query holds an old snapshot

	// How other goroutines reach it.
	changes     chan change
	uses        chan []graphstore.ID
	done        chan struct{}
	queuedBytes atomic.Int64
	feedBytes   atomic.Int64 // what a feed holds
	heartbeat   atomic.Pointer[time.Time]

	// What it alone touches.
	store      *diskstore.Store
	state      state      // saved with the map
	saved      *cells.Map // the map as the store holds it
	batch      batch      // not saved yet
	pruning    pruning
	learning   learning
	conditions conditions
	preparing  preparing
	floors     floors
	adrift     adriftCheck
	hasLegs    bool // some edges stand for places that were pruned
	flushErr   error

	gridSettledAt time.Time // see settleGrid
	copyIsFresh   bool      // no grid has changed the map since the copy was made
}

// change is a piece of work for the writer. Whatever apply returns, finish is
// told once the batch is on disk, or has failed to get there. Without apply it
// is a pose, which queues with the rest so that their order holds.
type change struct {
	apply  func(context.Context) error
	finish func(error)
	pose   graphstore.Pose
}

// submit has the writer run apply, and waits for the commit.
func (w *writer) submit(ctx context.Context, apply func(context.Context) error) error {
	result := make(chan error, 1)
	select {
	case w.changes <- change{apply: apply, finish: func(err error) { result <- err }}:
	case <-w.done:
		return ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	case <-w.done:
		if len(result) > 0 {
			return <-result
		}
		return ErrClosed
	}
}

// enqueue takes an update or a pin from the network, without blocking.
func (w *writer) enqueue(session *mqtt.Session, m mqtt.Message) {
	size := int64(len(m.Payload)) + queuedChangeBytes
	var ack mqtt.Ack
	encoding := mqtt.EncodingOf(m.Payload)
	c := change{
		apply: func(ctx context.Context) error {
			defer w.queuedBytes.Add(-size)
			payload := m.Payload
			m.Payload = nil // the queue no longer counts it, so it must not stay until the commit
			if m.Kind == mqtt.KindPin {
				return w.pinMessage(payload, &ack)
			}
			return w.updateMessage(ctx, payload, &ack)
		},
		finish: func(err error) {
			ack.Status = mqtt.OK
			ack.Revision = w.current.Load().Revision()
			if err != nil {
				ack.Status = mqtt.Failed
				ack.Error = asRefusal(err, mqtt.BadUpdate)
			}
			session.Ack(ack, encoding)
		},
	}
	if w.queuedBytes.Add(size) <= int64(w.plan.Message)+queuedChangeBytes {
		select {
		case w.changes <- c:
			return
		default:
		}
	}
	w.queuedBytes.Add(-size)
	w.report.count(updatesRefused)
	session.Refuse(m, mqtt.Errorf(mqtt.Busy, "too many updates are waiting; send this one again"))
}

// noteUse tells pruning which places a query was about. Under load a sample will do.
func (w *writer) noteUse(places []graphstore.ID) {
	select {
	case w.uses <- places:
	default:
	}
}

func (w *writer) run(ctx context.Context) {
	defer close(w.done)
	upkeep := time.NewTicker(upkeepInterval)
	defer upkeep.Stop()
	var due <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			w.flush()
			return
		case c := <-w.changes:
			w.pruning.heldUp = max(0, w.pruning.heldUp-1)
			w.take(ctx, c)
		case places := <-w.uses:
			w.keepUsed(ctx, places)
		case now := <-upkeep.C:
			w.heartbeat.Store(&now)
			w.learnIfQuiet(ctx)
			w.settleGrid(ctx, now)
			w.expire()
			w.reopen(ctx)
			w.regainGround(ctx)
			w.checkAdrift()
			w.pruning.forgetTaken()
			w.prepareIfAtRest(ctx)
			w.keepHouse(ctx)
		case <-due:
			due = nil
			w.commitOrLog()
			w.keepHouse(ctx)
		}
		if w.full() {
			w.commitOrLog()
			w.keepHouse(ctx)
		}
		w.prepareAfterAck(ctx)
		if (w.pending() || w.pruning.underWay()) && due == nil {
			due = time.After(time.Duration(w.config.CommitInterval) - time.Since(w.batch.committedAt))
		}
	}
}

func (w *writer) take(ctx context.Context, c change) {
	if c.apply == nil {
		w.observe(ctx, c.pose)
		return
	}
	w.batch.waiting = append(w.batch.waiting, outcome{c.apply(ctx), c.finish})
}

// flush applies and saves what was received before the end.
func (w *writer) flush() {
	const patience = 5 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for range len(w.changes) {
		w.take(ctx, <-w.changes)
	}
	w.learn(ctx)
	w.learn(ctx) // the learner puts off its work while the robot drives, and does it on the next call
	w.batch.unsaved |= allParts
	w.flushErr = w.commit()
}

// Stuck reports whether the map has stopped taking changes, for a watchdog.
func (a *Agent) Stuck() bool {
	beat := a.writer.heartbeat.Load()
	return beat != nil && time.Since(*beat) > stuckAfter
}
