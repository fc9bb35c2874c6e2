package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"syscall"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

// ErrRefused is wrapped by the error for a login or a subscription that the broker refuses.
var ErrRefused = errors.New("the broker refused")

const (
	redialInterval = 500 * time.Millisecond
	farewellTime   = time.Second

	// Sessions are clean, so QoS 1 saves no message from a lost connection, and
	// its acks stall brokers that leave Nagle's algorithm on. Replies and acks
	// confirm delivery from end to end instead.
	atMostOnce  = 0
	atLeastOnce = 1
)

// dialer makes connections for one robot or asker.
type dialer struct {
	o        Options
	clientID string
	will     []byte // a robot's last status
	limit    func(Kind) int
	receive  func(t topic, payload []byte, retained bool) // must not block
}

// link is one connection. Each has a paho client of its own, so that nothing
// queues up unseen in between and every connection starts the same way.
type link struct {
	client paho.Client
	ctx    context.Context // ends with the connection, for its cause
	end    context.CancelCauseFunc
	turn   chan struct{} // has a token while a call is handing its packet to paho
}

func (d *dialer) open(ctx context.Context) (net.Conn, error) {
	if d.o.Dial != nil {
		return d.o.Dial(ctx)
	}
	address, secure, err := d.o.address()
	if err != nil {
		return nil, err
	}
	host, port, _ := net.SplitHostPort(address)
	conn, err := dialHost(ctx, host, port) // Go sets TCP_NODELAY
	if err != nil || !secure {
		return conn, err
	}
	config := cmp.Or(d.o.TLS, new(tls.Config)).Clone()
	config.ServerName = cmp.Or(config.ServerName, host)
	secured := tls.Client(conn, config)
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return secured, nil
}

func (d *dialer) dial(ctx context.Context) (*link, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, d.o.KeepAlive, fmt.Errorf("no answer within %v", d.o.KeepAlive))
	defer cancel()
	conn, err := d.open(ctx)
	if err != nil {
		return nil, err
	}
	l := &link{turn: make(chan struct{}, 1)}
	l.ctx, l.end = context.WithCancelCause(context.Background())
	context.AfterFunc(l.ctx, func() { _ = conn.Close() })
	timed := &impatientConn{Conn: conn, patience: 2 * d.o.KeepAlive}
	l.client = paho.NewClient(d.pahoOptions(l, timed))
	if _, err := l.do(ctx, l.client.Connect); err != nil {
		l.close()
		return nil, d.explain(err)
	}
	go timed.keepAlive(l.ctx, d.o.KeepAlive)
	return l, nil
}

func (d *dialer) pahoOptions(l *link, conn net.Conn) *paho.ClientOptions {
	const (
		mqtt311   = 4       // the protocol's version, as packets state it
		topicRoom = 1 << 17 // bytes of a packet besides its payload
	)
	o := paho.NewClientOptions()
	o.AddBroker("tcp://broker") // Paho needs an address, but uses conn.
	o.SetProtocolVersion(mqtt311)
	o.SetClientID(d.clientID)
	o.SetUsername(d.o.Username)
	o.SetPassword(string(d.o.Password))
	o.SetAutoReconnect(false)
	o.SetKeepAlive(d.o.KeepAlive)
	o.SetWriteTimeout(2 * d.o.KeepAlive)
	o.SetPingTimeout(time.Hour) // The impatientConn notices a stall.
	o.SetMaxIncomingPacketSize(MaxMessageBytes + topicRoom)
	o.SetLogger(slog.New(slog.DiscardHandler))
	o.SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) {
		return newGuard(conn, d.limit), nil
	})
	o.SetConnectionLostHandler(func(_ paho.Client, err error) { l.end(err) })
	o.SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
		d.receive(parseTopic(m.Topic()), m.Payload(), m.Retained())
	})
	if d.will != nil {
		o.SetBinaryWill(d.o.topic(d.o.Name, kindStatus, ""), d.will, atLeastOnce, true)
	}
	return o
}

func (d *dialer) explain(err error) error {
	switch {
	case errors.Is(err, packets.ErrorRefusedNotAuthorised), errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		if d.o.Username == "" {
			return fmt.Errorf("%w a login without a username: %w", ErrRefused, err)
		}
		if d.will != nil && d.o.Username != d.o.Name {
			return fmt.Errorf("%w the login of %q, or that it speaks for %q: %w",
				ErrRefused, d.o.Username, d.o.Name, err)
		}
		return fmt.Errorf("%w the login of %q: %w", ErrRefused, d.o.Username, err)
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET):
		return errors.New("the broker hung up at the login; it may be full, or expect TLS or a client certificate")
	}
	return err
}

// redial keeps a connection in use until ctx ends. It starts with l, if that is not nil.
func (d *dialer) redial(ctx context.Context, l *link, use func(*link) error, failed func(error)) {
	pace := time.NewTicker(redialInterval)
	defer pace.Stop()
	for {
		var err error
		if l == nil {
			l, err = d.dial(ctx)
		}
		if err == nil {
			err = use(l)
			l.close()
			l = nil
		}
		if ctx.Err() != nil {
			return
		}
		failed(err)
		select {
		case <-pace.C:
		case <-ctx.Done():
			return
		}
	}
}

// do starts an operation and waits for its end, or for that of the link or
// ctx. Paho's own calls heed neither, and block if the link fails under them.
func (l *link) do(ctx context.Context, start func() paho.Token) (token paho.Token, _ error) {
	turn := l.turn
	started := make(chan paho.Token, 1)
	var finished <-chan struct{}
	for {
		select {
		case turn <- struct{}{}:
			turn = nil
			go func() {
				started <- start()
				<-l.turn
			}()
		case token = <-started:
			finished = token.Done()
		case <-finished:
			return token, token.Error()
		case <-l.ctx.Done():
			return nil, context.Cause(l.ctx)
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (l *link) subscribe(ctx context.Context, filters map[string]byte) error {
	const refusal = 0x80
	token, err := l.do(ctx, func() paho.Token { return l.client.SubscribeMultiple(filters, nil) })
	if err != nil {
		return err
	}
	first := ""
	for filter, granted := range token.(*paho.SubscribeToken).Result() {
		if granted >= refusal && (first == "" || filter < first) {
			first = filter
		}
	}
	if first != "" {
		return fmt.Errorf("%w the subscription to %s; see its access rules", ErrRefused, first)
	}
	return nil
}

// publish returns once the payload is written, or the link or ctx has ended.
func (l *link) publish(ctx context.Context, topic string, payload []byte) error {
	_, err := l.do(ctx, func() paho.Token { return l.client.Publish(topic, atMostOnce, false, payload) })
	return err
}

// retain publishes a message for the broker to keep.
func (l *link) retain(topic string, qos byte, payload []byte) error {
	_, err := l.do(l.ctx, func() paho.Token { return l.client.Publish(topic, qos, true, payload) })
	return err
}

// leave tells the broker that the will is not to be published.
func (l *link) leave() { l.client.Disconnect(uint(farewellTime.Milliseconds())) }

// close drops the connection. Paho's goroutines end when they find it closed.
func (l *link) close() { l.end(net.ErrClosed) }
