package aligner

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// pair plays the agent of the robot r1, and its team, in which the only other robot is r2.
type pair struct {
	*Aligner
	t        *testing.T
	record   Record
	other    Copy // the grid of r2
	asked    int
	busy     bool
	failures []error
}

func newPair(t *testing.T, own, other *grid.Grid) *pair {
	p := &pair{t: t}
	p.Aligner = &Aligner{Robot: "r1", Frame: "map", Bytes: DefaultBytes, Host: p, Log: slog.New(slog.DiscardHandler)}
	p.record = Record{Found: Found{Map: 1}, Copy: p.encode(own)}
	p.other = p.encode(other)
	var team Team = p
	p.team.Store(&team)
	return p
}

func (p *pair) encode(g *grid.Grid) Copy {
	c, err := align.NewCopy(g)
	if err != nil {
		p.t.Fatal(err)
	}
	data, err := c.Encode(DefaultBytes)
	if err != nil {
		p.t.Fatal(err)
	}
	return data
}

func (p *pair) Record() *Record { return &p.record }

func (p *pair) Failed(err error) { p.failures = append(p.failures, err) }

func (p *pair) Save(_ context.Context, found Found) error {
	p.record.Found = found
	return nil
}

func (p *pair) Spare(ctx context.Context, _ int64, work func(context.Context) error) error {
	if p.busy {
		return ErrBusy
	}
	return work(ctx)
}

func (p *pair) Team(context.Context) ([]mqtt.Status, error) {
	copyStatus := &mqtt.GridStatus{Map: 2, Version: p.other.Checksum()}
	return []mqtt.Status{{Robot: "r2", State: mqtt.Online, Frame: "map", Grid: copyStatus, Aligns: true}}, nil
}

func (p *pair) Ask(context.Context, string, mqtt.Query) (mqtt.Answer, error) {
	p.asked++
	return mqtt.Answer{Reply: &mqtt.Reply{Grid: p.other}, Payload: p.other}, nil
}

// lookAgain polls once, as if every wait were over.
func (p *pair) lookAgain() {
	for _, t := range p.teammates {
		t.notBefore = time.Time{}
	}
	p.poll(p.t.Context(), p)
}

var otherOrigin = align.Transform{X: 7, Y: -3, Yaw: 40}

// sameFloor returns two robots on one floor, with the frame of r2 at otherOrigin.
func sameFloor(t *testing.T) *pair {
	floor := sim.FloorPlan(20, 14, 1).Grid
	return newPair(t, floor, otherOrigin.Inverse().ApplyToGrid(floor))
}

func TestAligner_FindsAFrameAndAsksOnlyOnce(t *testing.T) {
	p := sameFloor(t)
	p.lookAgain()
	p.lookAgain()
	path, known := p.Path(mqtt.RobotFrame("r2"))
	if !known || p.asked != 1 {
		t.Fatalf("known is %v after %d queries, with the failures %v", known, p.asked, p.failures)
	}
	spot := r3.Vec{X: 10, Y: 7}
	if got := path.Apply(otherOrigin.Inverse().Apply(spot)); geom.Distance(got, spot) > 0.15 {
		t.Errorf("%v is put at %v", spot, got)
	}
}

func TestAligner_WithdrawsAFrameThatTheMapsContradict(t *testing.T) {
	p := sameFloor(t)
	p.lookAgain()
	found := len(p.record.Links)
	p.other = p.encode(otherOrigin.Inverse().ApplyToGrid(sim.FloorPlan(20, 14, 2).Grid))
	p.lookAgain()
	if found != 1 || len(p.record.Links) != 0 {
		t.Errorf("%d links at first, and then %v", found, p.record.Links)
	}
}

func TestAligner_WaitsForMemoryWithoutFailing(t *testing.T) {
	p := sameFloor(t)
	p.busy = true
	p.lookAgain()
	if len(p.record.Links)+len(p.failures) != 0 {
		t.Errorf("without memory: the links %v, and the failures %v", p.record.Links, p.failures)
	}
	p.busy = false
	p.lookAgain()
	if len(p.record.Links) != 1 || p.asked != 1 {
		t.Errorf("with memory: %d links after %d queries", len(p.record.Links), p.asked)
	}
}

func TestAligner_RefusesACopyOverItsBudget(t *testing.T) {
	p := sameFloor(t)
	p.Bytes = len(p.other) - 1
	p.lookAgain()
	if len(p.failures) != 1 || !strings.Contains(p.failures[0].Error(), "over the budget") {
		t.Errorf("the failures are %v", p.failures)
	}
}
