package broker_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/cairn-robotics/cairn/mqtt/broker"
)

func TestFilters_MatchAsTheStandardSays(t *testing.T) {
	b, _ := start(t, broker.Options{})
	p, all := dial(t, b).join(anyone).listen("w/+/#"), dial(t, b).join(anyone).listen("#")
	for _, filter := range []string{"a/b#", "a+/b", "a/#/b"} {
		if p.subscribe(filter) != refusedFilter {
			t.Errorf("%s was granted", filter)
		}
	}
	sender := dial(t, b).join(anyone)
	sender.publish("$private/1", "hidden", false)
	sender.publish("w/1", "seen", false)
	p.expect("w/1", "seen")
	all.expect("w/1", "seen")
}

func TestConnect_Refusals(t *testing.T) {
	b, _ := start(t, broker.Options{})
	const bridgeVersion, badVersion, badID = 0x84, 1, 2
	lasting := anyone
	lasting.ClientIdentifier = ""
	noID := connectPacket(lasting, 4)
	noID[9] &^= 2 // the flag of a clean session
	for want, packet := range map[byte][]byte{badVersion: connectPacket(anyone, bridgeVersion), badID: noID} {
		p := dial(t, b)
		p.send(packet)
		if _, body := p.await(packets.Connack); body[1] != want {
			t.Errorf("got the code %#x, want %#x", body[1], want)
		}
	}
}

func TestKeepAlive_CountsBytes(t *testing.T) {
	b, _ := start(t, broker.Options{})
	for _, seconds := range []uint16{1, 43691} { // half as much again overflows the second
		params := anyone
		params.Keepalive = seconds
		p, payload := dial(t, b).join(params).listen("slow"), strings.Repeat("x", 3000)
		for part := range slices.Chunk(publishPacket("slow", payload, 0, false), 500) {
			p.send(part)
			time.Sleep(300 * time.Millisecond / time.Duration(min(seconds, 10)))
		}
		p.expect("slow", payload)
	}
}

func TestPublish_ManyUnreleased(t *testing.T) {
	b, _ := start(t, broker.Options{})
	p := dial(t, b).join(anyone)
	for id := range uint16(100) {
		header := packets.FixedHeader{Type: packets.Publish, Qos: 2}
		publish := packets.Packet{FixedHeader: header, TopicName: "a", PacketID: id + 1}
		p.send(encode(publish, (*packets.Packet).PublishEncode))
		p.await(packets.Pubrec)
	}
}
