package ros_test

import (
	"bytes"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/ros"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestFeed_ShowsZonesAsTheyChange(t *testing.T) {
	t.Parallel()
	var zones atomic.Value
	zones.Store([]mqtt.Zone{{Name: `wet "floor"`, Area: [][2]float64{{0, 0}, {7.25, 0}, {0, 3}}, Factor: 3}})
	server := serve(t, "127.0.0.1:0")
	feed := ros.Feed{
		Robot:        rosbridge.Robot{URL: "ws://" + server.Address()},
		MaxGridBytes: 1 << 20,
		Log:          slog.New(slog.DiscardHandler),
		Snapshot:     func() *graphstore.Snapshot { return new(graphstore.Snapshot) },
		Zones:        func() []mqtt.Zone { return zones.Load().([]mqtt.Zone) },
	}
	var done sync.WaitGroup
	done.Go(func() { feed.Run(t.Context()) })
	t.Cleanup(done.Wait)

	shows := func(text string) bool { return bytes.Contains(server.Published("/cairn/markers"), []byte(text)) }
	testenv.Eventually(t, "the zone shows", func() bool { return shows(`"wet \"floor\" x3"`) && shows(`"x":7.25`) })
	zones.Store([]mqtt.Zone{})
	testenv.Eventually(t, "the zone has gone", func() bool { return !shows(`"zones"`) })
}
