package broker_test

import (
	"errors"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

var anyone = packets.ConnectParams{}

func TestValidate_ErrExposed(t *testing.T) {
	for _, listen := range []string{":1883", "0.0.0.0:1883", "[::]:1883", "192.0.2.1:1883"} {
		if err := (broker.Options{Listen: listen}).Validate(); !errors.Is(err, broker.ErrExposed) {
			t.Errorf("%s: got %v", listen, err)
		}
		onlyTLS := broker.Options{Listen: listen, CertFile: "c", KeyFile: "k"}
		if err := onlyTLS.Validate(); !errors.Is(err, broker.ErrExposed) {
			t.Errorf("%s with TLS alone: got %v", listen, err)
		}
		must(t, broker.Options{Listen: listen, AllowAnonymous: true}.Validate())
		must(t, broker.Options{Listen: listen, PasswordFile: "p"}.Validate())
		must(t, broker.Options{Listen: listen, CertFile: "c", KeyFile: "k", ClientCAFile: "a"}.Validate())
	}
	for _, listen := range []string{"", "127.0.0.2:0", "[::1]:0", "localhost:0"} {
		must(t, broker.Options{Listen: listen}.Validate())
	}
}

func TestStart_ErrOptions(t *testing.T) {
	running, _ := start(t, broker.Options{})
	const free = "127.0.0.1:0"
	for want, options := range map[string]broker.Options{
		"should be like":   {Listen: "1883"},
		"already in use":   {Listen: address(t, running)},
		"both":             {Listen: free, CertFile: "c"},
		"need TLS":         {Listen: free, ClientCAFile: "a"},
		"certificate gone": {Listen: free, CertFile: "gone", KeyFile: "k"},
		"password file":    {Listen: free, PasswordFile: "gone"},
		"at least 1":       {Listen: free, MaxClients: -1},
		"at least 2048":    {Listen: free, MaxPacket: 100},
	} {
		if _, err := broker.Start(options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPublish_InOrderToEachSubscriber(t *testing.T) {
	b, _ := start(t, broker.Options{})
	subscribers := []*peer{dial(t, b).join(anyone).listen("a/+", "#"), local(t, b).listen("a/b")}
	sizes := []int{0, 1, 122, 123, 2040, 2048, 16379, 1 << 20} // around each length of a length
	publisher := dial(t, b).join(anyone)
	go func() {
		for _, size := range sizes {
			_, _ = publisher.Write(publishPacket("a/b", strings.Repeat("x", size), 0, false))
		}
	}()
	for _, size := range sizes {
		for _, subscriber := range subscribers {
			subscriber.expect("a/b", strings.Repeat("x", size))
		}
	}
}

func TestRetained(t *testing.T) {
	b, _ := start(t, broker.Options{})
	robot := local(t, b)
	robot.publish("r1/status", "old", true)
	robot.publish("r1/status", "new", true)
	robot.publish("r2/status", "deleted", true)
	robot.publish("r2/status", "", true)
	robot.publish("r1/other", "unasked", true)
	late := dial(t, b).join(anyone).listen("+/status")
	if !late.expect("r1/status", "new").FixedHeader.Retain {
		t.Error("a retained message is not marked")
	}
	robot.publish("r1/status", "live", true)
	if late.expect("r1/status", "live").FixedHeader.Retain {
		t.Error("a live message is marked as retained")
	}
}

func TestWill(t *testing.T) {
	b, _ := start(t, broker.Options{})
	watcher := dial(t, b).join(anyone).listen("+/status")
	polite := dial(t, b).join(withWill(anyone, "polite/status", "lost"))
	polite.send([]byte{packets.Disconnect << 4, 0})
	polite.expectDisconnect()
	must(t, dial(t, b).join(withWill(anyone, "r2/status", "lost")).Close())
	watcher.expect("r2/status", "lost")
	dial(t, b).join(anyone).listen("r2/#").expect("r2/status", "lost")
}

func TestWill_PrecedesTheReconnection(t *testing.T) {
	b, _ := start(t, broker.Options{})
	robot := withWill(packets.ConnectParams{ClientIdentifier: "r2"}, "r2/status", "lost")
	watcher := dial(t, b).join(anyone).listen("r2/status")
	old := dial(t, b).join(robot)
	for range 20 {
		fresh := dial(t, b).join(robot)
		fresh.publish("r2/status", "online", true)
		old.expectDisconnect()
		watcher.expect("r2/status", "lost")
		watcher.expect("r2/status", "online")
		old = fresh
	}
}

func TestClose_SendsWhatIsQueued(t *testing.T) {
	b, _ := start(t, broker.Options{})
	watcher := dial(t, b).join(anyone).listen("r1/status")
	silent := dial(t, b)
	local(t, b).publish("r1/status", "offline", true)
	must(t, b.Close())
	watcher.expect("r1/status", "offline")
	watcher.expectDisconnect()
	silent.expectDisconnect()
	if _, err := b.Dial(t.Context()); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Dial after Close: %v", err)
	}
}

func TestMosquittoClients(t *testing.T) {
	pub, sub := testenv.Tool(t, "mosquitto_pub"), testenv.Tool(t, "mosquitto_sub")
	b, _ := start(t, broker.Options{})
	host, port, err := net.SplitHostPort(address(t, b))
	must(t, err)
	for qos, version := range []string{"31", "311", "5"} {
		common := []string{"-h", host, "-p", port, "-t", "a/b", "-V", version, "-q", strconv.Itoa(qos)}
		payload := strings.Repeat(version, 3000)
		must(t, exec.CommandContext(t.Context(), pub, append(common, "-r", "-m", payload)...).Run())
		testenv.Eventually(t, "MQTT "+version+" carries the message", func() bool {
			got, err := exec.CommandContext(t.Context(), sub, append(common, "-C", "1", "-W", "5", "-N")...).Output()
			return err == nil && string(got) == payload
		})
	}
}

// FuzzPackets checks that whatever a client sends, the next is served.
func FuzzPackets(f *testing.F) {
	f.Add(publishPacket("a/b", "x", 1, true), false)
	f.Add(publishPacket("a/b", "\x00x", 2, false), true)
	f.Add([]byte{packets.Publish << 4, 0xff, 0xff, 0xff, 0xff, 1}, false)
	f.Add([]byte{packets.Subscribe<<4 | 2, 7, 0, 1, 0, 0, 1, '#', 0}, true)
	f.Add([]byte{packets.Subscribe<<4 | 2, 6, 0, 1, 0, 0, 1, '#'}, true)
	f.Add(connectPacket(anyone, 4), false)
	f.Fuzz(func(t *testing.T, data []byte, v5 bool) {
		b, _ := start(t, broker.Options{})
		version := byte(4)
		if v5 {
			version = 5
		}
		p := dial(t, b)
		_, _ = p.Write(append(connectPacket(anyone, version), data...))
		_ = p.Conn.(*net.TCPConn).CloseWrite()
		p.expectDisconnect()
		local(t, b).publish("a", "b", false)
	})
}
