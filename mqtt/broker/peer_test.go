package broker_test

import (
	"bufio"
	"bytes"
	"io"
	"log/slog"
	"net"
	"net/url"
	"path/filepath"
	"testing"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"
	"go.uber.org/goleak"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	team          = "cairn/v1/default/"
	refusedFilter = 0x80
	unavailable   = 3
	notAuthorized = 5
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB, options broker.Options) (*broker.Broker, *testenv.Journal) {
	t.Helper()
	log := &testenv.Journal{}
	options.Listen = "127.0.0.1:0"
	options.Logger = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	b, err := broker.Start(options)
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()) })
	return b, log
}

// passwordFile gives each user the password "secret-" and its name.
func passwordFile(t testing.TB, users ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "passwd")
	for _, user := range users {
		must(t, broker.SetPassword(path, user, "secret-"+user))
	}
	return path
}

func as(user string) packets.ConnectParams {
	return packets.ConnectParams{
		ClientIdentifier: user,
		UsernameFlag:     true, Username: []byte(user),
		PasswordFlag: true, Password: []byte("secret-" + user),
	}
}

func withWill(p packets.ConnectParams, topic, payload string) packets.ConnectParams {
	p.WillFlag, p.WillRetain, p.WillTopic, p.WillPayload = true, true, topic, []byte(payload)
	return p
}

// peer is a client that reads only when told to, so that a test can stall it
// and can tell what did not arrive.
type peer struct {
	t testing.TB
	net.Conn
	in *bufio.Reader
}

func address(t testing.TB, b *broker.Broker) string {
	t.Helper()
	location, err := url.Parse(b.URL())
	must(t, err)
	return location.Host
}

func dial(t testing.TB, b *broker.Broker) *peer {
	t.Helper()
	conn, err := net.Dial("tcp", address(t, b))
	must(t, err)
	return newPeer(t, conn)
}

func newPeer(t testing.TB, conn net.Conn) *peer {
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	return &peer{t, conn, bufio.NewReaderSize(conn, 16)}
}

// local returns the robot's own client.
func local(t testing.TB, b *broker.Broker) *peer {
	t.Helper()
	conn, err := b.Dial(t.Context())
	must(t, err)
	return newPeer(t, conn).join(packets.ConnectParams{ClientIdentifier: "r1"})
}

func encode(pk packets.Packet, encoder func(*packets.Packet, *bytes.Buffer) error) []byte {
	var packet bytes.Buffer
	if err := encoder(&pk, &packet); err != nil {
		panic(err)
	}
	return packet.Bytes()
}

func connectPacket(params packets.ConnectParams, version byte) []byte {
	params.ProtocolName, params.Clean = []byte("MQTT"), true
	header := packets.FixedHeader{Type: packets.Connect}
	pk := packets.Packet{FixedHeader: header, ProtocolVersion: version, Connect: params}
	return encode(pk, (*packets.Packet).ConnectEncode)
}

func publishPacket(topic, payload string, qos byte, retain bool) []byte {
	header := packets.FixedHeader{Type: packets.Publish, Qos: qos, Retain: retain}
	pk := packets.Packet{FixedHeader: header, PacketID: uint16(qos), TopicName: topic, Payload: []byte(payload)}
	return encode(pk, (*packets.Packet).PublishEncode)
}

func (p *peer) send(packet []byte) {
	p.t.Helper()
	_, err := p.Write(packet)
	must(p.t, err)
}

func (p *peer) read() (header packets.FixedHeader, body []byte, err error) {
	first, err := p.in.ReadByte()
	if err != nil {
		return header, nil, err
	}
	must(p.t, header.Decode(first))
	length, _, err := packets.DecodeLength(p.in)
	if err != nil {
		return header, nil, err
	}
	body = make([]byte, length)
	_, err = io.ReadFull(p.in, body)
	return header, body, err
}

func (p *peer) await(kind byte) (packets.FixedHeader, []byte) {
	p.t.Helper()
	header, body, err := p.read()
	if err != nil || header.Type != kind {
		p.t.Fatalf("got %s %.80q, %v; want %s", packets.PacketNames[header.Type], body, err, packets.PacketNames[kind])
	}
	return header, body
}

// login returns the code of the CONNACK.
func (p *peer) login(params packets.ConnectParams) byte {
	p.t.Helper()
	p.send(connectPacket(params, 4))
	_, body := p.await(packets.Connack)
	return body[1]
}

func (p *peer) join(params packets.ConnectParams) *peer {
	p.t.Helper()
	if code := p.login(params); code != 0 {
		p.t.Fatalf("login refused with code %d", code)
	}
	return p
}

// subscribe returns the code of the SUBACK.
func (p *peer) subscribe(filter string) byte {
	p.t.Helper()
	header := packets.FixedHeader{Type: packets.Subscribe, Qos: 1}
	pk := packets.Packet{FixedHeader: header, PacketID: 1, Filters: packets.Subscriptions{{Filter: filter, Qos: 1}}}
	p.send(encode(pk, (*packets.Packet).SubscribeEncode))
	_, body := p.await(packets.Suback)
	return body[2]
}

func (p *peer) listen(filters ...string) *peer {
	p.t.Helper()
	for _, filter := range filters {
		if p.subscribe(filter) == refusedFilter {
			p.t.Fatalf("subscription to %s refused", filter)
		}
	}
	return p
}

// publish returns once the message is queued for its subscribers.
func (p *peer) publish(topic, payload string, retain bool) {
	p.t.Helper()
	p.send(publishPacket(topic, payload, 1, retain))
	p.await(packets.Puback)
}

func (p *peer) next() packets.Packet {
	p.t.Helper()
	header, body := p.await(packets.Publish)
	pk := packets.Packet{FixedHeader: header}
	must(p.t, pk.PublishDecode(body))
	return pk
}

// expect checks the very next message.
func (p *peer) expect(topic, payload string) packets.Packet {
	p.t.Helper()
	pk := p.next()
	if pk.TopicName != topic || string(pk.Payload) != payload {
		p.t.Fatalf("got %.80q on %s, want %.80q on %s", pk.Payload, pk.TopicName, payload, topic)
	}
	return pk
}

func (p *peer) expectDisconnect() {
	p.t.Helper()
	_, err := io.Copy(io.Discard, p.in)
	if netErr, ok := err.(net.Error); ok && netErr.Timeout() { //nolint:errorlint // not wrapped
		p.t.Fatal("still connected")
	}
}
