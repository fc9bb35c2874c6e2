package ros_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"sync"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/ros"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// running is a feed, and what it has passed on. It is busy until each grid is taken.
type running struct {
	log       testenv.Journal
	grids     chan *grid.Grid
	poses     chan graphstore.Pose
	malformed chan error
}

func run(t *testing.T, address string, snapshot func() *graphstore.Snapshot) *running {
	r := &running{
		grids:     make(chan *grid.Grid),
		poses:     make(chan graphstore.Pose, 100),
		malformed: make(chan error, 100),
	}
	feed := ros.Feed{
		Robot:        rosbridge.Robot{URL: "ws://" + address},
		MaxGridBytes: 1 << 20,
		Log:          slog.New(slog.NewTextHandler(&r.log, nil)),
		Grid: func(ctx context.Context, g *grid.Grid) {
			select {
			case r.grids <- g:
			case <-ctx.Done():
			}
		},
		Pose:      func(pose graphstore.Pose) { r.poses <- pose },
		Malformed: func(err error) { r.malformed <- err },
		Snapshot:  snapshot,
	}
	var done sync.WaitGroup
	done.Go(func() { feed.Run(t.Context()) })
	t.Cleanup(done.Wait)
	return r
}

func serve(t *testing.T, address string) *bridgetest.Server {
	server, err := bridgetest.Start(address, bridgetest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server
}

// row returns a grid message of free cells.
func row(width int, frame string) any {
	return bridgetest.Grid(&grid.Grid{Width: width, Height: 1, Resolution: 0.05, Cells: make([]int8, width)}, frame)
}

func TestFeed_DialsUntilRosbridgeIsThere(t *testing.T) {
	t.Parallel()
	address := testenv.FreeAddress(t)
	feed := run(t, address, nil)
	feed.log.Await(t, "no connection to ROS")
	for width := 1; width <= 2; width++ {
		server := serve(t, address)
		server.Latch("/map", row(width, "map"))
		if g := testenv.Next(t, feed.grids); g.Width != width {
			t.Errorf("rosbridge's start number %d brought a grid of width %d", width, g.Width)
		}
		server.Close()
	}
}

func TestFeed_SkipsGridsWhileBusy(t *testing.T) {
	t.Parallel()
	server := serve(t, "127.0.0.1:0")
	server.Latch("/map", row(1, "map"))
	feed := run(t, server.Address(), nil)
	testenv.Next(t, feed.grids)
	for width := 2; width <= 9; width++ {
		server.Latch("/map", row(width, "map"))
	}
	server.Latch("/map", "rubbish")
	_ = testenv.Next(t, feed.malformed) // so all the grids before it have arrived

	passed := 1
	for testenv.Next(t, feed.grids).Width != 9 {
		passed++
	}
	if passed > 2 {
		t.Errorf("%d grids were passed on, want at most the one in hand and the newest", passed)
	}
}

func TestFeed_ThinsPosesInTheFrameOfTheGrid(t *testing.T) {
	t.Parallel()
	server := serve(t, "127.0.0.1:0")
	server.Latch("/map", row(1, "floor"))
	feed := run(t, server.Address(), nil)
	testenv.Next(t, feed.grids)
	for n := range 9 {
		transform := bridgetest.Transform("floor", "base_link", r3.Vec{X: float64(n), Z: 4}, 0, 1+float64(n)/40)
		server.Latch("/tf", bridgetest.TF(transform))
		if n%4 != 0 {
			continue
		}
		if pose := testenv.Next(t, feed.poses); pose.Pos != (r3.Vec{X: float64(n)}) {
			t.Fatalf("of poses at 40 Hz, %v was passed on, want number %d at height 0", pose.Pos, n)
		}
	}
}

func TestFeed_ShowsASampleOfALargeGraph(t *testing.T) {
	t.Parallel()
	dock := graphstore.NewMarker("dock", graphstore.SpotLabel, r3.Vec{})
	update := graphstore.Update{Nodes: []graphstore.Node{dock}}
	for n := range uint64(9000) {
		id := graphstore.NewID('p', n)
		update.Nodes = append(update.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Vec{X: float64(n)}})
		if n > 0 {
			update.Edges = append(update.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	snapshot := testenv.Build(t, update)
	server := serve(t, "127.0.0.1:0")
	run(t, server.Address(), func() *graphstore.Snapshot { return snapshot })
	testenv.Eventually(t, "the markers come", func() bool { return server.Published("/cairn/markers") != nil })

	var message struct {
		Markers []struct {
			NS, Text string
			Points   []rosbridge.Point
		}
	}
	if err := json.Unmarshal(server.Published("/cairn/markers"), &message); err != nil {
		t.Fatal(err)
	}
	points := map[string]int{}
	labels := map[string]bool{}
	for _, marker := range message.Markers {
		points[marker.NS] += len(marker.Points)
		labels[marker.Text] = true
	}
	if places := points["places"]; places < 1500 || places > 3000 {
		t.Errorf("%d places are shown", places)
	}
	if edges := points["edges"] / 2; edges < 2000 || edges > 4000 {
		t.Errorf("%d edges are shown", edges)
	}
	if !labels["dock"] {
		t.Errorf("the labels are %v", labels)
	}
}
