package mqtt_test

import (
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// corridor is a reply with one leg of 5.04 m, and with spots 0.5 m before it and 2 m beyond.
func corridor() *mqtt.Reply {
	first, last := graphstore.NewID('p', 1), graphstore.NewID('p', 2)
	return &mqtt.Reply{
		Status:  mqtt.OK,
		Sources: []graphstore.ID{first},
		Targets: []graphstore.ID{last},
		Ends: []mqtt.End{
			{Known: true, Pos: r3.Vec{X: 0.7, Y: 0.6}},
			{Known: true, Pos: r3.Vec{X: 8, Y: 1}, Heading: new(-90.5)},
		},
		Nodes: []mqtt.Node{
			{ID: first, Layer: graphstore.Places, Pos: r3.Vec{X: 1, Y: 1}},
			{ID: last, Layer: graphstore.Places, Pos: r3.Vec{X: 6, Y: 1}},
		},
		Edges: []mqtt.Edge{{A: 0, B: 1, Cost: 5.04}},
	}
}

func TestReply_EndsTravel(t *testing.T) {
	reply := corridor()
	reply.Targets = append(reply.Targets, reply.Targets[0], graphstore.NewID('p', 9), 0)
	reply.Ends = append(reply.Ends, mqtt.End{}, mqtt.End{Known: true, Pos: r3.Vec{X: -40, Z: 3.2}}, mqtt.End{})
	for _, encoding := range encodings {
		got, err := mqtt.DecodeReply(reply.Encode(encoding))
		if err != nil || !reflect.DeepEqual(got, reply) {
			t.Errorf("%s: got %+v, %v", encoding, got, err)
		}
	}
	const want = `"ends":[{"pos":[0.7,0.6,0],"cost":0.5},{"pos":[8,1,0],"heading":-90.5,"cost":2},null,`
	if text := string(reply.Encode(mqtt.JSON)); !strings.Contains(text, want) {
		t.Errorf("%s lacks %s", text, want)
	}
}

func TestReply_EndsAreSmall(t *testing.T) {
	reply := corridor()
	reply.Ends[1] = mqtt.End{Known: true, Pos: r3.Vec{X: 6.4, Y: 0.7}}
	with := len(reply.Encode(mqtt.MessagePack))
	reply.Ends = make([]mqtt.End, 2)
	unknown := len(reply.Encode(mqtt.MessagePack))
	reply.Ends = nil
	without := len(reply.Encode(mqtt.MessagePack))
	if with > without+7 || unknown != without {
		t.Errorf("%d bytes with two ends, %d with unknown ones and %d without", with, unknown, without)
	}
}

func TestReply_Trip(t *testing.T) {
	reply := corridor()
	want := mqtt.Trip{
		Points:  []r3.Vec{{X: 0.7, Y: 0.6}, {X: 1, Y: 1}, {X: 6, Y: 1}, {X: 8, Y: 1}},
		Nodes:   []int{-1, 0, 1, -1},
		Costs:   []float64{0, 0.5, 5.54, 7.54},
		Length:  7.54,
		Heading: new(-90.5),
	}
	if got, _ := reply.Trip(0, 0); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	reply.Ends = nil
	if got, _ := reply.Trip(0, 0); len(got.Points) != 2 || got.Length != 5.04 || got.Heading != nil {
		t.Errorf("without ends, got %+v", got)
	}
	reply.Edges = nil
	if got, ok := reply.Trip(0, 0); ok {
		t.Errorf("without a route, got %+v", got)
	}
}
