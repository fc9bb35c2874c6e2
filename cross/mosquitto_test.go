// Package cross_test tries the shipped broker configuration on real Mosquitto.
package cross_test

import (
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

const team = "cairn/v1/default/"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// shipped returns a config file without its listener, which testenv puts on loopback.
func shipped(t *testing.T, name string, replacements ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("mosquitto", name))
	must(t, err)
	text = regexp.MustCompile(`(?m)^listener .*$`).ReplaceAll(text, nil)
	return strings.NewReplacer(replacements...).Replace(string(text)) + "\nlog_type error\n"
}

func passwordFile(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "passwd")
	for _, user := range []string{"r1", "r2", "r3"} {
		must(t, broker.SetPassword(path, user, "secret"))
	}
	return path
}

func teamMosquitto(t *testing.T, address string) {
	t.Helper()
	acl, err := filepath.Abs("mosquitto/cairn.acl")
	must(t, err)
	testenv.Mosquitto(t, address, shipped(t, "team.conf",
		"/etc/mosquitto/cairn.passwd", passwordFile(t), "/etc/mosquitto/cairn.acl", acl))
}

// peer hears all that its broker lets it.
type peer struct {
	t      *testing.T
	client paho.Client

	mu    sync.Mutex
	heard []string // topic=payload
}

func login(address, user string) *paho.ClientOptions {
	return paho.NewClientOptions().AddBroker("tcp://" + address).SetProtocolVersion(4).
		SetUsername(user).SetPassword("secret").SetAutoReconnect(false)
}

func wait(token paho.Token) error {
	token.WaitTimeout(time.Minute)
	return token.Error()
}

func join(t *testing.T, address, user string) *peer {
	t.Helper()
	p := &peer{t: t, client: paho.NewClient(login(address, user))}
	must(t, wait(p.client.Connect()))
	t.Cleanup(func() { p.client.Disconnect(0) })
	must(t, wait(p.client.Subscribe(team+"#", 0, func(_ paho.Client, m paho.Message) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.heard = append(p.heard, strings.TrimPrefix(m.Topic(), team)+"="+string(m.Payload()))
	})))
	return p
}

func (p *peer) say(topic, payload string) {
	p.t.Helper()
	must(p.t, wait(p.client.Publish(team+topic, 0, strings.HasSuffix(topic, "/status"), payload)))
}

func (p *peer) has(message string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Contains(p.heard, message)
}

func (p *peer) await(message string) {
	p.t.Helper()
	testenv.Eventually(p.t, message+" arrives", func() bool { return p.has(message) })
}

// topicsWith returns the topics on which a payload has been heard, in order.
func (p *peer) topicsWith(payload string) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	var topics []string
	for _, message := range p.heard {
		if topic, ok := strings.CutSuffix(message, "="+payload); ok {
			topics = append(topics, topic)
		}
	}
	return strings.Join(topics, " ")
}

// sayEverything publishes on every topic of the protocol, under every name.
func (p *peer) sayEverything(payload string) {
	for _, owner := range []string{"all", "r1", "r2", "r3"} {
		for _, kind := range strings.Fields("query/r1 query/r2 reply/r1 reply/r2 update pose pin ack status") {
			p.say(owner+"/"+kind, payload)
		}
	}
}

// dieWithWill logs in as r2 and drops the connection. Mosquitto checks a will
// when it is due, and the embedded broker at the login.
func dieWithWill(t *testing.T, address, topic string) {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	must(t, err)
	options := login(address, "r2").SetWill(team+topic, "lost", 0, true).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return conn, nil })
	_ = wait(paho.NewClient(options).Connect())
	_ = conn.Close()
}

// teamBrokers start a broker with logins, and return its address.
var teamBrokers = map[string]func(*testing.T) string{
	"mosquitto": func(t *testing.T) string {
		address := testenv.FreeAddress(t)
		teamMosquitto(t, address)
		return address
	},
	"embedded": func(t *testing.T) string {
		b, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", PasswordFile: passwordFile(t)})
		must(t, err)
		t.Cleanup(func() { must(t, b.Close()) })
		return strings.TrimPrefix(b.URL(), "tcp://")
	},
}

func TestACL_SameOnBothBrokers(t *testing.T) {
	for name, start := range teamBrokers {
		t.Run(name, func(t *testing.T) {
			address := start(t)
			r1, r2 := join(t, address, "r1"), join(t, address, "r2")
			r2.sayEverything("x")
			r2.say("r2/status", "done")
			for p, want := range map[*peer]string{
				r1: "all/query/r2 r1/query/r2 r1/reply/r2 r2/status",
				r2: "all/query/r2 r2/query/r2 r2/reply/r2 r2/update r2/pose r2/pin r2/ack r2/status",
			} {
				p.await("r2/status=done")
				if p.topicsWith("x") != want {
					t.Errorf("heard %s\nwant  %s", p.topicsWith("x"), want)
				}
			}
			dieWithWill(t, address, "r1/status")
			dieWithWill(t, address, "r2/status")
			r1.await("r2/status=lost")
			if r1.has("r1/status=lost") {
				t.Error("r2 left a will on r1's status")
			}
			for what, options := range map[string]*paho.ClientOptions{
				"no user":          login(address, ""),
				"a wrong password": login(address, "r2").SetPassword("wrong"),
			} {
				if wait(paho.NewClient(options).Connect()) == nil {
					t.Errorf("a login with %s was accepted", what)
				}
			}
		})
	}
}

func robotMosquitto(t *testing.T, robot, base string) string {
	t.Helper()
	address := testenv.FreeAddress(t)
	testenv.Mosquitto(t, address, shipped(t, "bridge.conf", "ROBOT", robot, "BASE:1883", base, "PASSWORD", "secret"))
	return address
}

func TestBridge_CarriesOnlyQueriesRepliesAndStatuses(t *testing.T) {
	// The base lets anything through, so that it sees all that crosses the radio.
	base := testenv.FreeAddress(t)
	testenv.Mosquitto(t, base, "allow_anonymous true\nlog_type error")
	radio, r1 := join(t, base, "base"), join(t, robotMosquitto(t, "r1", base), "r1")
	r1.say("r1/status", "up")
	radio.await("r1/status=up")

	r1.sayEverything("out")
	r1.say("r1/status", "done")
	radio.await("r1/status=done")
	want := "all/query/r1 all/reply/r1 r1/query/r1 r1/reply/r1 r1/status r2/query/r1 r2/reply/r1 r3/query/r1 r3/reply/r1"
	if got := radio.topicsWith("out"); got != want {
		t.Errorf("out went %s\nwant     %s", got, want)
	}
	radio.sayEverything("in")
	r1.await("r3/status=in")
	want = "all/query/r1 all/query/r2 all/status r1/query/r1 r1/query/r2 " +
		"r1/reply/r1 r1/reply/r2 r1/status r2/status r3/status"
	if got := r1.topicsWith("in"); got != want {
		t.Errorf("in came %s\nwant    %s", got, want)
	}
}

func TestBridge_JoinsRobotsUnderTheACL(t *testing.T) {
	base := testenv.FreeAddress(t)
	onR1, onR2 := robotMosquitto(t, "r1", base), robotMosquitto(t, "r2", base)
	r1, r2 := join(t, onR1, "r1"), join(t, onR2, "r2")
	r1.say("r1/status", "online")
	r2.say("r2/status", "online")
	teamMosquitto(t, base) // the radio comes up last
	r1.await("r2/status=online")
	r2.await("r1/status=online")

	r2.say("r1/query/r2", "way?")
	r1.await("r1/query/r2=way?")
	r1.say("r2/reply/r1", "this way")
	r2.await("r2/reply/r1=this way")
	join(t, onR2, "r2").await("r1/status=online") // retained on board too
}

func TestBridge_ReachesTheEmbeddedBroker(t *testing.T) {
	b, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", PasswordFile: passwordFile(t)})
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()) })
	base := strings.TrimPrefix(b.URL(), "tcp://")
	r2, r1 := join(t, base, "r2"), join(t, robotMosquitto(t, "r1", base), "r1")
	r2.say("r2/status", "online")
	r1.await("r2/status=online")
	r1.say("r2/query/r1", "way?")
	r2.await("r2/query/r1=way?")
}
