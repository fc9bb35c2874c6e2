package broker

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	mochi "github.com/mochi-mqtt/server/v2"
	"golang.org/x/sync/semaphore"
)

// Broker is a running broker. It is safe for concurrent use.
type Broker struct {
	options   Options
	log       *throttledLog
	passwords passwords
	server    *mochi.Server
	listener  net.Listener
	url       string

	room     *semaphore.Weighted // bytes of the messages on their way
	waiting  atomic.Int32        // publishers that wait for room
	retained retained

	ctx     context.Context // ends at Close
	stop    context.CancelFunc
	running sync.WaitGroup

	mu       sync.RWMutex
	clients  map[*client]struct{} // every connection
	sessions map[string]*client   // those that have logged in, by session id
	remote   int                  // sessions that count toward MaxClients
}

// Start listens, and serves until [Broker.Close].
func Start(options Options) (*Broker, error) {
	options = options.withDefaults()
	address, err := options.address()
	if err != nil {
		return nil, err
	}
	secure, err := options.tlsConfig()
	if err != nil {
		return nil, err
	}
	b := &Broker{
		options:  options,
		log:      &throttledLog{log: options.Logger},
		server:   newServer(),
		room:     semaphore.NewWeighted(options.messageRoom()),
		retained: retained{messages: map[string]*message{}, room: options.retainedRoom()},
		clients:  map[*client]struct{}{},
		sessions: map[string]*client{},
	}
	if options.PasswordFile != "" {
		if b.passwords, err = readPasswords(options.PasswordFile); err != nil {
			return nil, err
		}
	}
	if err := b.server.AddHook(&hooks{broker: b}, nil); err != nil {
		return nil, err
	}
	if err := b.listen(address, secure); err != nil {
		return nil, err
	}
	b.ctx, b.stop = context.WithCancel(context.Background())
	b.running.Go(b.accept)
	b.running.Go(b.evictSlowClients)
	return b, nil
}

// newServer returns a server that is handed connections and never told to
// Serve, which would stop the world every second to publish memory statistics.
func newServer() *mochi.Server {
	limits := mochi.NewDefaultServerCapabilities()
	limits.MaximumClientWritesPending = 0 // see outbox
	limits.MaximumSessionExpiryInterval = 0
	limits.ReceiveMaximum = maxUnreleased
	limits.TopicAliasMaximum = 0
	limits.Compatibilities.NoInheritedPropertiesOnAck = true
	return mochi.New(&mochi.Options{
		Capabilities:            limits,
		ClientNetReadBufferSize: 16,                            // the least: client.Read is buffered
		Logger:                  slog.New(slog.DiscardHandler), // it logs whole packets, passwords included
	})
}

func (b *Broker) listen(address *net.TCPAddr, secure *tls.Config) error {
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return err
	}
	bound := *listener.Addr().(*net.TCPAddr)
	if !bound.IP.IsLoopback() && secure == nil {
		b.options.Logger.Warn("the broker listens beyond loopback without TLS: the network can read all traffic",
			"address", b.options.Listen, "anonymous", !b.options.hasCredentials())
	}
	if bound.IP.IsUnspecified() {
		bound.IP = net.IPv4(127, 0, 0, 1)
	}
	location := url.URL{Scheme: "tcp", Host: bound.String()}
	b.listener = listener
	if secure != nil {
		location.Scheme = "tls"
		b.listener = tls.NewListener(listener, secure)
	}
	b.url = location.String()
	return nil
}

// URL is where clients on this machine reach the broker, as in tcp://127.0.0.1:1883.
func (b *Broker) URL() string { return b.url }

// Dial connects a client within this process. It needs neither TLS nor a
// password, may use every topic, and is never turned away or found too slow:
// publishers wait for it, so it must keep reading. In place of a message over
// MaxPacket it gets a stub, which an mqtt.Session answers as too large.
func (b *Broker) Dial(ctx context.Context) (net.Conn, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	ours, theirs := net.Pipe()
	if !b.serve(ours, true, func() {}) {
		return nil, net.ErrClosed
	}
	return theirs, nil
}

// Close sends what is queued, for a second at most, and disconnects everyone.
func (b *Broker) Close() error {
	b.mu.Lock()
	b.stop()
	b.mu.Unlock()
	err := b.listener.Close()
	b.running.Wait()
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

// accept leaves connections beyond the limit in the kernel's backlog.
func (b *Broker) accept() {
	slots := semaphore.NewWeighted(int64(b.options.MaxClients + maxHandshakes))
	release := func() { slots.Release(1) }
	for slots.Acquire(b.ctx, 1) == nil {
		conn, err := b.listener.Accept()
		if err == nil {
			b.serve(conn, false, release)
			continue
		}
		release()
		if b.ctx.Err() == nil {
			b.log.warn("the broker cannot accept a connection", "error", err)
			time.Sleep(100 * time.Millisecond) // out of file descriptors, most likely
		}
	}
}

// serve takes a connection over, unless the broker is closed, and calls done at its end.
func (b *Broker) serve(conn net.Conn, local bool, done func()) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ctx.Err() != nil {
		_ = conn.Close()
		return false
	}
	c := newClient(b, conn, local)
	b.clients[c] = struct{}{}
	b.running.Go(func() {
		defer done()
		c.run()
	})
	return true
}

// evictSlowClients frees room whenever publishers are waiting for it.
func (b *Broker) evictSlowClients() {
	ticker := time.NewTicker(patience / 4)
	defer ticker.Stop()
	for {
		select {
		case <-b.ctx.Done():
			return
		case <-ticker.C:
		}
		if b.waiting.Load() == 0 {
			continue
		}
		b.mu.RLock()
		for c := range b.clients {
			if !c.local && c.heldRoomFor() > patience {
				c.abort(errTooSlow)
			}
		}
		b.mu.RUnlock()
	}
}
