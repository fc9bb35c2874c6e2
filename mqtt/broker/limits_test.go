package broker_test

import (
	"fmt"
	"net"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt/broker"
	"github.com/cairn-robotics/cairn/mqtt/internal/stub"
)

func TestLimit_Packet(t *testing.T) {
	b, log := start(t, broker.Options{MaxPacket: 10_000})
	p := dial(t, b).join(anyone)
	p.publish("a", strings.Repeat("x", 10_000-8), false)
	p.send(publishPacket("a", strings.Repeat("x", 10_000-7), 1, false))
	p.expectDisconnect()
	log.Await(t, "has 10001 bytes, and the limit is 10000")

	p = dial(t, b).join(anyone)
	p.send([]byte{packets.Publish << 4, 0x80, 0x80, 0x80, 0x20}) // refused on its length alone
	p.expectDisconnect()
	log.Await(t, "has 67108869 bytes, and the limit is 10000")

	p = dial(t, b)
	p.send(connectPacket(withWill(anyone, "a", strings.Repeat("x", 3000)), 4))
	p.expectDisconnect()
	log.Await(t, "the limit is 2048")
}

func TestLimit_PacketForTheRobotBecomesAStub(t *testing.T) {
	b, _ := start(t, broker.Options{MaxPacket: 10_000})
	robot, watcher := local(t, b).listen("a"), dial(t, b).join(anyone).listen("a")
	payload := "id" + strings.Repeat("x", 3_000_000)
	for _, version := range []byte{4, 5} {
		header := packets.FixedHeader{Type: packets.Publish, Qos: 1, Retain: true}
		pk := packets.Packet{FixedHeader: header, ProtocolVersion: version, PacketID: 1, TopicName: "a"}
		pk.Properties.ContentType = "text"
		p := dial(t, b)
		p.send(connectPacket(anyone, version))
		for _, text := range []string{payload, ""} {
			pk.Payload = []byte(text)
			p.send(encode(pk, (*packets.Packet).PublishEncode))
		}
		if size, head := stub.Open(robot.next().Payload); size != len(payload) || string(head) != payload[:stub.HeadBytes] {
			t.Errorf("version %d: the stub stands for %d bytes and starts with %.20q", version, size, head)
		}
		robot.expect("a", "")
		watcher.expect("a", "")
	}
}

func TestLimit_Properties(t *testing.T) {
	b, log := start(t, broker.Options{})
	pk := packets.Packet{FixedHeader: packets.FixedHeader{Type: packets.Publish}, ProtocolVersion: 5, TopicName: "a"}
	pk.Properties.User = make([]packets.UserProperty, 1000)
	p := dial(t, b)
	p.send(append(connectPacket(anyone, 5), encode(pk, (*packets.Packet).PublishEncode)...))
	p.expectDisconnect()
	log.Await(t, "topic and properties")
}

func TestLimit_Clients(t *testing.T) {
	b, log := start(t, broker.Options{})
	var last *peer
	for range broker.DefaultMaxClients {
		last = dial(t, b).join(anyone)
	}
	if code := dial(t, b).login(anyone); code != unavailable {
		t.Fatalf("one client too many got code %d", code)
	}
	log.Await(t, "client 65, and the limit is 64")
	local(t, b)
	must(t, last.Close())
	testenv.Eventually(t, "the place is free", func() bool { return dial(t, b).login(anyone) == 0 })
}

func TestLimit_Subscriptions(t *testing.T) {
	b, log := start(t, broker.Options{})
	p := dial(t, b).join(anyone)
	for _, filter := range []string{strings.Repeat("x", 257), "$share/group/a"} {
		if p.subscribe(filter) != refusedFilter {
			t.Errorf("%s was granted", filter)
		}
	}
	for i := range 32 {
		p.listen(fmt.Sprintf("a/b/c/d/e/%d", i))
	}
	p.listen("a/b/c/d/e/0") // again, which takes no more
	if p.subscribe("more") != refusedFilter {
		t.Error("a 33rd filter was granted")
	}
	log.Await(t, "33 filters, and the limit is 32")
}

func TestLimit_Retained(t *testing.T) {
	b, log := start(t, broker.Options{MaxPacket: 40_000})
	p, payload := dial(t, b).join(anyone), strings.Repeat("x", 1000)
	for i := range 100 {
		p.publish("junk/"+strconv.Itoa(i), payload, true)
	}
	local(t, b).publish("r1/status", payload, true)
	late := dial(t, b).join(anyone).listen("r1/status")
	late.expect("r1/status", payload)

	late.listen("junk/+")
	late.send(publishPacket("junk/end", "", 0, false))
	kept := 0
	for late.next().TopicName != "junk/end" {
		kept++
	}
	if kept != 8 {
		t.Errorf("%d messages of 1,000 bytes are retained in 10,000", kept)
	}
	if lines := strings.Count(log.String(), "level=WARN"); lines != 31 {
		t.Errorf("92 refusals made %d warnings, want 30 and a notice", lines)
	}
}

func TestSlowClients_AreDroppedAndOthersLoseNothing(t *testing.T) {
	b, log := start(t, broker.Options{})
	stalled := dial(t, b).join(anyone).listen("a")
	uploader := dial(t, b).join(anyone)
	uploader.send(publishPacket("b", strings.Repeat("x", 500_000), 0, false)[:10_000])
	robot := local(t, b).listen("a")
	publisher := dial(t, b).join(anyone)

	const messages = 200 // more than the kernel buffers
	payload := func(i int) string { return strconv.Itoa(i) + strings.Repeat("x", 100_000) }
	go func() {
		for i := range messages {
			_, _ = publisher.Write(publishPacket("a", payload(i), 0, false))
		}
	}()
	for i := range messages {
		robot.expect("a", payload(i))
	}
	stalled.expectDisconnect()
	uploader.expectDisconnect()
	log.Await(t, "too slow")
}

// liveBytes leaves out what is allocated during the collection, which counts as alive.
func liveBytes() int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	runtime.GC()
	runtime.ReadMemStats(&after)
	return int64(after.HeapAlloc+after.StackInuse) - int64(after.TotalAlloc-before.TotalAlloc)
}

// flood connects every client, subscribes each as far as it may, and has some
// publish to all the rest, who never read. It returns the most memory in use.
func flood(t testing.TB, options broker.Options, payloadBytes int) int64 {
	packet := publishPacket("all", strings.Repeat("x", payloadBytes), 0, false)
	before := liveBytes()
	b, log := start(t, options)
	var peers []*peer
	for i := range broker.DefaultMaxClients {
		p := dial(t, b).join(withWill(anyone, "will", strings.Repeat("x", 1000)))
		must(t, p.Conn.(*net.TCPConn).SetReadBuffer(4096))
		for j := range 8 {
			p.publish(fmt.Sprintf("retained/%d/%d", i, j), strings.Repeat("x", 1000), true)
		}
		for j := range 7 {
			p.listen(fmt.Sprintf("cairn/v1/default/client%d/kind%d/+", i, j))
		}
		peers = append(peers, p)
	}
	const publishers = 8
	for _, p := range peers[publishers:] {
		p.listen("all")
	}
	var flooding sync.WaitGroup
	for _, p := range peers[:publishers] {
		flooding.Go(func() {
			for sent := 0; sent < 1<<28; sent += len(packet) {
				if _, err := p.Write(packet); err != nil {
					return
				}
			}
		})
	}
	peak := int64(0)
	testenv.Eventually(t, "the broker is full", func() bool {
		peak = max(peak, liveBytes()-before)
		return strings.Contains(log.String(), "too slow")
	})
	must(t, b.Close())
	flooding.Wait()
	return peak
}

func BenchmarkFlood(b *testing.B) {
	for _, size := range []int{1000, 100_000, 1 << 20} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			peak := int64(0)
			for b.Loop() {
				peak = max(peak, flood(b, broker.Options{}, size))
			}
			b.ReportMetric(float64(peak)/(1<<20), "MiB")
			b.ReportMetric(float64(peak)/float64(broker.Options{}.Footprint()), "of-footprint")
		})
	}
}
