package greedy_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// dliteCorridor is a row of places from p0, a metre apart, each in the room that a
// digit names. The centre of room n lies n metres aside, so R1 is the least detour.
func dliteCorridor(t *testing.T, rooms string) *graphstore.Snapshot {
	t.Helper()
	building := graphstore.NewID('B', 0)
	u := graphstore.Update{Nodes: []graphstore.Node{{ID: building, Layer: graphstore.Buildings}}}
	for n, digit := range rooms {
		place, room := graphstore.NewID('p', uint64(n)), graphstore.NewID('R', uint64(digit-'0'))
		middle := float64(strings.IndexRune(rooms, digit)+strings.LastIndexByte(rooms, byte(digit))) / 2
		centre := r3.Vec{X: middle, Y: float64(digit - '0')}
		u.Nodes = append(u.Nodes,
			graphstore.Node{ID: room, Layer: graphstore.Rooms, Parent: building, Pos: centre},
			graphstore.Node{ID: place, Layer: graphstore.Places, Parent: room, Pos: r3.Vec{X: float64(n)}})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: place - 1, B: place})
		}
	}
	return testenv.Build(t, u)
}

func TestDLite_WholeRoomsMayChangeBetweenRequests(t *testing.T) {
	s := dliteCorridor(t, strings.Repeat("1", 30)) // one oversized room
	places := s.InLayer(graphstore.Places)
	r := greedy.Request{Sources: places[:1], Targets: places[29:], Algorithm: greedy.BUD, MaxNodes: 8}
	compress := func(c *greedy.Compressor, wholeRooms bool) *greedy.Map {
		c.DLite.WholeRooms = wholeRooms
		m, err := c.Compress(t.Context(), s, r)
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
	want := map[bool]*greedy.Map{
		false: compress(new(greedy.Compressor), false),
		true:  compress(new(greedy.Compressor), true),
	}
	if reflect.DeepEqual(want[false], want[true]) {
		t.Fatal("splitting the room does not change the reply")
	}
	var reused greedy.Compressor
	for _, wholeRooms := range []bool{false, true, false} {
		if got := compress(&reused, wholeRooms); !reflect.DeepEqual(got, want[wholeRooms]) {
			t.Errorf("WholeRooms %v: got %v, want %v", wholeRooms, got, want[wholeRooms])
		}
	}
}

func TestDLite_Steps(t *testing.T) {
	const bud, tod = greedy.BUD, greedy.TOD
	published := greedy.DLiteOptions{NoRefund: true}
	for _, c := range []struct {
		name, rooms string
		algorithm   greedy.Algorithm
		options     greedy.DLiteOptions
		budget      int
		want        string
	}{
		{
			"the least detour first, between doors", "222221111133333", bud, published, 14,
			"p0 p1 p2 p3 p4 p5 R1 p9 p10 p11 p12 p13 p14",
		},
		{"no door between two rooms", "222221111133333", bud, published, 12, "p0 R2 R1 p9 p10 p11 p12 p13 p14"},
		{"all rooms", "222221111133333", bud, published, 5, "p0 R2 R1 R3 p14"},
		{"a building over the terminals' rooms", "11122233344", bud, published, 5, "p0 R1 B0 R4 p10"},
		{"rooms joined directly", "11122233344", bud, published, 4, "p0 R1 R4 p10"},
		{"a room that is left and entered again", "11112211113", bud, published, 5, "p0 R1 p9 p10"},
		{"a limited step", "111111111", bud, greedy.DLiteOptions{StepLimit: 5, NoRefund: true}, 8, "p0 p1 p2 R1 p6 p7 p8"},
		{"an unlimited step", "111111111", bud, published, 8, "p0 R1 p8"},
		{"a step that frees too much", "22221111999999999", bud, published, 8, "p0 R2 R1 R9 p16"},
		{"its refund", "22221111999999999", bud, greedy.DLiteOptions{}, 8, "p0 p1 p2 p3 p4 R1 R9 p16"},
		{"the common ancestor", "11122233344", tod, published, 5, "p0 R1 B0 R4 p10"},
		{"the building expanded", "11122233344", tod, published, 6, "p0 R1 R2 R3 R4 p10"},
		{"the busiest room first, and joined", "1111222223333", tod, published, 11, "p0 R1 p3 p4 p5 p6 p7 p8 p9 R3 p12"},
		{"a smaller room if that does not fit", "1111222223333", tod, published, 8, "p0 p1 p2 p3 p4 R2 R3 p12"},
	} {
		s := dliteCorridor(t, c.rooms)
		places := s.InLayer(graphstore.Places)
		r := greedy.Request{Sources: places[:1], Targets: places[len(places)-1:], Algorithm: c.algorithm, MaxNodes: c.budget}
		m, err := (&greedy.Compressor{DLite: c.options}).Compress(t.Context(), s, r)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		var route []graphstore.ID
		for _, n := range m.Nodes {
			route = append(route, n.ID)
		}
		if got := fmt.Sprint(route); got != "["+c.want+"]" {
			t.Errorf("%s, %s: got %s, want %s", c.algorithm, c.name, got, c.want)
		}
	}
}

func TestCompressor_Iterations(t *testing.T) {
	s := dliteCorridor(t, "222221111133333")
	places := s.InLayer(graphstore.Places)
	for budget, want := range map[int]int{15: 0, 14: 1, 12: 2, 5: 3} {
		r := greedy.Request{Sources: places[:1], Targets: places[14:], MaxNodes: budget}
		if got, err := new(greedy.Compressor).Iterations(t.Context(), s, r); got != want {
			t.Errorf("%d nodes: got %d, %v; want %d", budget, got, err, want)
		}
	}
}
