package live

import (
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/hwtest/internal/rosbot"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/textfile"
	"github.com/cairn-robotics/cairn/mqtt"
)

// followROS runs the built binary on a bare rosbridge.
func followROS(t *testing.T, o rosbot.Options) (r *rosbot.Robot, dir string, status func() mqtt.Status) {
	r = must(rosbot.Start("127.0.0.1:0", o))
	dir = t.TempDir()
	t.Cleanup(r.Close)
	address := testenv.FreeAddress(t)
	testenv.Broker(t, address)
	command := exec.Command(testenv.Cairn(t), "run", "--id="+robot, "--data="+dir, "--broker="+address,
		"--ros="+r.URL(), "--memory=48MiB")
	t.Cleanup(spawn(t, command))
	client := dial(t, address)
	return r, dir, func() mqtt.Status { return append(must(client.Team(t.Context())), mqtt.Status{})[0] }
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
			r, dir, status := followROS(t, rosbot.Options{BrokenCBOR: broken})
			r.LatchRaw("/map", func(cbor bool) []byte { return payloads[cbor] })
			testenv.Eventually(t, "the map has come", func() bool { return status().Places > 0 })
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
	r, _, status := followROS(t, rosbot.Options{})
	for n := uint64(1); n <= 12; n++ {
		revision := status().Revision
		r.PublishMap(must(grid.Load(testenv.Data(t, fmt.Sprintf("growing/intel-%02d.yaml", n)), nil)))
		testenv.Eventually(t, "the stage is applied", func() bool { return status().Revision > revision })
	}
	s := status()
	t.Logf("%d places, at a peak of %.1f MiB", s.Places, float64(s.Memory.Peak)/(1<<20))
	if s.Memory.Peak > 48<<20 || s.Places < 500 || s.LastError != "" || s.Counters["maps_set_aside"] > 0 {
		t.Errorf("%+v", s)
	}
}
