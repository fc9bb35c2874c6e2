package agent_test

import (
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

func addTransform(config *agent.Config, parent, child string, at align.Transform) {
	config.Transforms = slices.Grow(config.Transforms, 1)[:len(config.Transforms)+1] // its type has no name
	added := &config.Transforms[len(config.Transforms)-1]
	added.Parent, added.Child = parent, child
	added.Translation = []float64{at.X, at.Y}
	added.Yaw = at.Yaw
}

// assertAt checks that a copy shows the same floor as another, in a frame that lies at a transform.
func assertAt(t *testing.T, a, b *align.Copy, frame align.Transform) {
	t.Helper()
	report := align.Check(a, b, frame)
	if report.Verdict != align.Agrees || report.Moved > 0.15 {
		t.Errorf("the copy is not at %+v: %s, %.2f m off", frame, report.Verdict, report.Moved)
	}
}

func TestGrid_CopyIsKeptAndSent(t *testing.T) {
	floor := sim.FloorPlan(50, 30, 1).Grid
	whole, err := align.NewCopy(floor)
	must(t, err)
	config := testConfig(t)
	site := align.Transform{X: 4, Y: -9, Yaw: 33}
	addTransform(&config, "map", "site", site)
	a, client := start(t, config)

	_, err = client.Ask(patience(t), "r1", mqtt.Query{Grid: true})
	if code(err) != mqtt.BadQuery {
		t.Errorf("without a grid: %v", err)
	}
	must(t, a.UpdateGrid(t.Context(), floor))
	awaitStatus(t, client, "the copy", func(s mqtt.Status) bool { return s.Grid != nil })
	must(t, a.Close())
	stored, err := mapfile.LoadCopy(config.Data, nil)
	must(t, err)
	assertAt(t, whole, stored, align.Transform{})

	_, client = start(t, config)
	for _, q := range []mqtt.Query{
		{},
		{MaxBytes: 400, Frame: "robot:r1"},
		{MaxBytes: 600, Encoding: mqtt.JSON},
		{MaxBytes: 2000, Frame: "site"},
	} {
		q.Grid = true
		answer, err := client.Ask(patience(t), "r1", q)
		must(t, err)
		if q.MaxBytes > 0 && len(answer.Payload) > q.MaxBytes {
			t.Errorf("%d bytes for a budget of %d", len(answer.Payload), q.MaxBytes)
		}
		received, err := align.Decode(answer.Grid)
		must(t, err)
		var frame align.Transform
		if q.Frame == "site" {
			frame = site
		}
		assertAt(t, whole, received, frame)
	}

	refusal, err := client.Ask(patience(t), "r1", mqtt.Query{Grid: true, MaxBytes: 70})
	if code(err) != mqtt.BudgetTooSmall {
		t.Fatalf("in 70 bytes: %v", err)
	}
	_, err = client.Ask(patience(t), "r1", mqtt.Query{Grid: true, MaxBytes: refusal.Error.MaxBytes})
	must(t, err)
}
