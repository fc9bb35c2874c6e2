package agent

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/aligner"
	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// ErrClosed is returned for a change that comes after Close.
var ErrClosed = errors.New("the agent is closed")

// shared is what the writer and the server both use.
type shared struct {
	// These are fixed once the agent has started.
	config Config
	log    *slog.Logger
	plan   memcap.Plan

	// These are safe for concurrent use.
	budget      *memcap.Budget
	answerer    *answer.Answerer
	current     atomic.Pointer[cells.Map] // the saved map under the conditions of the moment
	annotations atomic.Pointer[annotation.Set]
	record      atomic.Pointer[pruned.Record]
	pins        atomic.Pointer[pinSet]
	gridWork    sync.Mutex // held while a grid is built, or matched with a teammate's
	report      report
	here        atomic.Pointer[r3.Vec]    // the last pose
	posedAt     atomic.Pointer[time.Time] // when the last pose came
	alignment   atomic.Pointer[aligner.Record]
}

// Agent is a running robot's Cairn. It is safe for concurrent use.
type Agent struct {
	*shared

	writer  *writer
	server  *server
	broker  *broker.Broker // nil with a broker elsewhere
	session *mqtt.Session

	aligner     *aligner.Aligner // nil unless the config asks for it
	dialOptions mqtt.Options     // how the session reaches the broker

	stop    context.CancelFunc
	running sync.WaitGroup
	close   func() error
}

// Start loads the map and starts serving it. It does not wait for a broker
// elsewhere: see Online. The context bounds the start alone. A nil log is silent.
func Start(ctx context.Context, config Config, log *slog.Logger) (_ *Agent, err error) {
	common, err := newShared(config, log)
	if err != nil {
		return nil, err
	}
	a := &Agent{shared: common}
	options, err := config.Options(config.ID, a.log)
	if err != nil {
		return nil, err
	}
	a.setUpAligner()
	a.server = newServer(a.shared)
	if a.writer, err = openWriter(ctx, a.shared, a.server.awaitReaders); err != nil {
		return nil, err
	}
	if err := a.connect(options); err != nil {
		return nil, errors.Join(err, a.release())
	}
	a.run()
	if a.broker != nil {
		if err := a.Online(ctx); err != nil {
			return nil, errors.Join(err, a.Close())
		}
	}
	return a, nil
}

// newShared checks a config, and sets up what does not depend on the map.
func newShared(config Config, log *slog.Logger) (*shared, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	a := &shared{config: config, log: log}
	if err := a.setUpAnswerer(); err != nil {
		return nil, err
	}
	return a, a.planMemory()
}

// setUpAnswerer makes an answerer that sees the pose, the pins and the pruning of the moment.
func (a *shared) setUpAnswerer() (err error) {
	if a.answerer, err = answer.Settings(a.config.Compression).Answerer(a.config.ID); err != nil {
		return err
	}
	a.answerer.Here = a.here.Load
	a.answerer.CheckHere = a.checkPoseAge
	a.answerer.Annotations = a.annotations.Load
	a.answerer.Grid = func() []byte { return a.alignment.Load().Copy }
	a.answerer.Pins = func() []graphstore.ID { return *a.pins.Load() }
	a.answerer.Pruned = func(m *cells.Map, id graphstore.ID) (graphstore.ID, error) {
		return a.record.Load().Resolve(m, id)
	}
	return nil
}

// connect joins the team's broker, or starts the embedded one.
func (a *Agent) connect(options mqtt.Options) (err error) {
	options.MaxUpdateBytes = a.plan.Message
	options.MaxBacklogBytes = a.plan.Message
	if a.config.Broker == "" {
		if a.broker, err = broker.Start(a.brokerOptions()); err != nil {
			return fmt.Errorf("starting the embedded broker: %w", err)
		}
		options.Broker, options.Dial = a.broker.URL(), a.broker.Dial
	}
	a.dialOptions = options
	a.session, err = mqtt.Serve(options, a.status(), a.receive)
	return err
}

func (a *Agent) brokerOptions() broker.Options {
	const topicBytes = 1 << 10 // of a packet, beside its payload
	options := a.config.brokerOptions()
	options.MaxPacket = a.plan.Message + topicBytes
	options.Logger = a.log
	return options
}

func (a *Agent) run() {
	ctx, stop := context.WithCancel(context.Background())
	a.stop = stop
	a.close = sync.OnceValue(a.shutDown)
	a.running.Go(func() { a.writer.run(ctx) })
	a.running.Go(func() { a.publishStatus(ctx) })
	for i := range a.server.workers {
		a.running.Go(func() { a.server.work(ctx, i, a.writer.noteUse) })
	}
	if a.config.Memory != NoLimit {
		a.running.Go(func() { a.trimCode(ctx) })
	}
	if a.config.Hydra != "" {
		a.running.Go(func() { a.followHydra(ctx) })
	}
	if a.aligner != nil {
		a.running.Go(func() { a.align(ctx) })
	}
	if a.config.ROS != "" {
		a.running.Go(func() { a.followROS(ctx) })
	}
	m := a.current.Load()
	a.log.Info("serving", "id", a.config.ID, "broker", a.BrokerURL(), "places", m.Count(graphstore.Places),
		"revision", m.Revision(), "memory", a.config.Memory)
}

// receive runs on the network's goroutine, so it only queues.
func (a *Agent) receive(session *mqtt.Session, m mqtt.Message) {
	switch m.Kind {
	case mqtt.KindQuery:
		a.server.enqueue(session, m)
	case mqtt.KindPose:
		pose, err := mqtt.DecodePose(m.Payload)
		if err != nil {
			a.report.fail(a.log, posesRefused, "refused a pose", err)
			return
		}
		a.Pose(graphstore.Pose(pose))
	case mqtt.KindUpdate, mqtt.KindPin:
		a.writer.enqueue(session, m)
	}
}

// Online waits until the broker has the robot's subscriptions and its status.
func (a *Agent) Online(ctx context.Context) error { return a.session.Online(ctx) }

// BrokerURL returns the address of the broker, embedded or not.
func (a *Agent) BrokerURL() string {
	if a.broker != nil {
		return a.broker.URL()
	}
	return a.config.Broker
}

// Snapshot returns the map that queries see now, under its zones and closures but without passing obstacles. Of a map
// that is too large to be held whole it returns a copy of the part in memory, which the cap does not cover.
func (a *Agent) Snapshot() *graphstore.Snapshot {
	m := a.current.Load()
	if c := m.Conditions(); c != nil {
		m, _ = m.Stored().Under(a.annotations.Load().Conditions(), m) // the writer reports a cell that cannot be read
	}
	if s, err := m.InMemory(); err == nil {
		return s
	}
	return m.Top()
}

// Update changes the map, whole or not at all, and returns once the change is
// on disk and visible. If ctx ends first, the update may still apply.
func (a *Agent) Update(ctx context.Context, u graphstore.Update) error {
	return a.writer.submit(ctx, func(ctx context.Context) error {
		return a.writer.counted(a.writer.update(ctx, edit{Update: u}, new(mqtt.Warnings)))
	})
}

// Pin protects nodes from pruning and frees others. It returns as Update does.
func (a *Agent) Pin(ctx context.Context, pin, unpin []graphstore.ID) error {
	return a.writer.submit(ctx, func(context.Context) error { return a.writer.pin(pin, unpin) })
}

// Pose tells the agent where the robot is. It never blocks: a pose that finds
// thousands of others waiting is dropped.
func (a *Agent) Pose(pose graphstore.Pose) {
	if graphstore.ValidPosition(pose.Pos) {
		a.posedAt.Store(new(time.Now()))
		a.here.Store(&pose.Pos)
	}
	if len(a.writer.changes) < maxQueuedPoses {
		select {
		case a.writer.changes <- change{pose: pose}:
			return
		default:
		}
	}
	a.report.count(posesDropped)
}

// Close saves what is pending, says that the robot is offline and stops.
func (a *Agent) Close() error { return a.close() }

func (a *Agent) shutDown() error {
	a.stop()
	a.running.Wait()
	a.session.SetStatus(a.status())
	a.session.Close()
	a.log.Info("stopped", "revision", a.current.Load().Revision())
	return errors.Join(a.writer.flushErr, a.release())
}

// release closes the store and the embedded broker.
func (a *Agent) release() error {
	err := a.writer.store.Close()
	if a.broker != nil {
		err = errors.Join(err, a.broker.Close())
	}
	return err
}
