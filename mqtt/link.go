package mqtt

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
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
	Options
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
}

func (d *dialer) open(ctx context.Context) (net.Conn, error) {
	if d.Dial != nil {
		return d.Dial(ctx)
	}
	address, secure, err := d.address()
	if err != nil {
		return nil, err
	}
	if secure {
		return (&tls.Dialer{Config: d.TLS}).DialContext(ctx, "tcp", address)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", address) // Go sets TCP_NODELAY
}

func (d *dialer) dial(ctx context.Context) (*link, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, d.KeepAlive, fmt.Errorf("no answer within %v", d.KeepAlive))
	defer cancel()
	conn, err := d.open(ctx)
	if err != nil {
		return nil, err
	}
	l := new(link)
	l.ctx, l.end = context.WithCancelCause(context.Background())
	context.AfterFunc(l.ctx, func() { _ = conn.Close() })
	l.client = paho.NewClient(d.pahoOptions(l, conn))
	if err := l.wait(ctx, l.client.Connect()); err != nil {
		l.close()
		return nil, d.explain(err)
	}
	return l, nil
}

func (d *dialer) pahoOptions(l *link, conn net.Conn) *paho.ClientOptions {
	const mqtt311, topicRoom = 4, 1 << 17
	o := paho.NewClientOptions().AddBroker("tcp://broker").SetProtocolVersion(mqtt311).
		SetClientID(d.clientID).SetUsername(d.Username).SetPassword(string(d.Password)).
		SetAutoReconnect(false).SetKeepAlive(d.KeepAlive).SetPingTimeout(time.Hour). // the guard notices a stall
		SetMaxIncomingPacketSize(MaxMessageBytes + topicRoom).SetLogger(slog.New(slog.DiscardHandler)).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) {
			return newGuard(conn, 2*d.KeepAlive, d.limit), nil
		}).
		SetConnectionLostHandler(func(_ paho.Client, err error) { l.end(err) }).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			d.receive(parseTopic(m.Topic()), m.Payload(), m.Retained())
		})
	if d.will != nil {
		o.SetBinaryWill(d.topic(d.Name, kindStatus, ""), d.will, atLeastOnce, true)
	}
	return o
}

func (d *dialer) explain(err error) error {
	switch {
	case errors.Is(err, packets.ErrorRefusedNotAuthorised), errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		if d.Username == "" {
			return fmt.Errorf("%w a login without a username: %w", ErrRefused, err)
		}
		return fmt.Errorf("%w the login of %q: %w", ErrRefused, d.Username, err)
	case errors.Is(err, io.EOF):
		return errors.New("the broker hung up at the login; it may expect TLS or a client certificate")
	}
	return err
}

// redial keeps a connection in use until ctx ends. It starts with l, if that is not nil.
func (d *dialer) redial(ctx context.Context, l *link, use func(*link) error, failed func(error)) {
	pace := time.NewTicker(redialInterval)
	defer pace.Stop()
	for ; ; l = nil {
		var err error
		if l == nil {
			l, err = d.dial(ctx)
		}
		if err == nil {
			err = use(l)
			l.close()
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

func (l *link) wait(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-l.ctx.Done():
		return context.Cause(l.ctx)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (l *link) subscribe(ctx context.Context, filters map[string]byte) error {
	const refusal = 0x80
	token := l.client.SubscribeMultiple(filters, nil)
	if err := l.wait(ctx, token); err != nil {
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
	return l.wait(ctx, l.client.Publish(topic, atMostOnce, false, payload))
}

// leave tells the broker that the will is not to be published.
func (l *link) leave() { l.client.Disconnect(uint(farewellTime.Milliseconds())) }

// close drops the connection. Paho's goroutines end when they find it closed.
func (l *link) close() { l.end(net.ErrClosed) }
