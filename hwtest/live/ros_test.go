package live

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/hwtest/internal/rosbot"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/textfile"
	"github.com/cairn-robotics/cairn/mqtt"
)

// followROS runs the built binary on a bare rosbridge.
func followROS(t *testing.T, o rosbot.Options) (r *rosbot.Robot, dir string, client *mqtt.Client) {
	r = must(rosbot.Start("127.0.0.1:0", o))
	dir = t.TempDir()
	t.Cleanup(r.Close)
	address := testenv.FreeAddress(t)
	testenv.Broker(t, address)
	command := exec.Command(testenv.Cairn(t), "run", "--id="+robot, "--data="+dir, "--broker="+address,
		"--ros="+r.URL(), "--memory=48MiB")
	t.Cleanup(spawn(t, command))
	return r, dir, dial(t, address)
}

func TestROS_RecordedPayloadsGiveTheGraphOfTheFile(t *testing.T) {
	want := must(mapfile.Load(testenv.Data(t, "grids/willow-2010-02-18-0.10.yaml"), mapfile.Options{})).Map
	payloads := map[bool][]byte{
		true:  must(os.ReadFile(testenv.Data(t, "rosbridge/map.cbor"))),
		false: must(textfile.Read(testenv.Data(t, "rosbridge/map.json.gz"), 1<<24)),
	}
	for name, broken := range map[string]bool{"CBOR": false, "JSON": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, dir, client := followROS(t, rosbot.Options{BrokenCBOR: broken})
			r.LatchRaw("/map", func(cbor bool) []byte { return payloads[cbor] })
			testenv.Eventually(t, "the map has come", func() bool { return statusOf(t, client).Places > 0 })
			got, _, err := diskstore.Read(dir)
			check(t, err)
			if !graphstore.Diff(got, want).Empty() {
				t.Errorf("%d places, and %d from the file", got.Count(graphstore.Places), want.Count(graphstore.Places))
			}
		})
	}
}

func TestROS_AGrowingMapStaysUnderTheCap(t *testing.T) {
	testenv.Data(t, "growing")
	r, _, client := followROS(t, rosbot.Options{})
	for n := uint64(1); n <= 12; n++ {
		r.PublishMap(must(grid.Load(testenv.Data(t, fmt.Sprintf("growing/intel-%02d.yaml", n)), nil)))
		testenv.Eventually(t, "the stage is applied", func() bool {
			return statusOf(t, client).Counters["grids_applied"] >= n
		})
	}
	s := statusOf(t, client)
	t.Logf("%d places, at a peak of %.1f MiB", s.Places, float64(s.Memory.Peak)/(1<<20))
	if s.Memory.Peak > 48<<20 || s.Places < 500 || s.LastError != "" || s.Counters["maps_set_aside"] > 0 {
		t.Errorf("%+v", s)
	}
}

func TestROS_HereIgnoresHeightAndGoesStale(t *testing.T) {
	t.Parallel()
	r, _, client := followROS(t, rosbot.Options{})
	r.PublishMap(&grid.Grid{Width: 100, Height: 100, Resolution: 0.05, Cells: make([]int8, 100*100)})
	q := mqtt.Query{Sources: []mqtt.Terminal{{Name: mqtt.Here}}, Targets: []mqtt.Terminal{{Pos: r3.Vec{X: 4, Y: 4}}}}
	seconds := 0.0
	testenv.Eventually(t, "a query from a hill is answered", func() bool {
		seconds++
		r.Latch("/tf", bridgetest.TF(bridgetest.Transform("map", "base_link", r3.Vec{X: 1, Y: 1, Z: 4}, 0, seconds)))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := client.Ask(ctx, robot, q)
		return err == nil
	})
	time.Sleep(rosbridge.MaxPoseAge + time.Second)
	if _, err := client.Ask(patience(t), robot, q); err == nil || !strings.Contains(err.Error(), " s old") {
		t.Errorf("after the last pose, a query gives %v", err)
	}
}

func statusOf(t *testing.T, client *mqtt.Client) mqtt.Status {
	team := must(client.Team(t.Context()))
	if len(team) == 0 {
		return mqtt.Status{}
	}
	return team[0]
}
