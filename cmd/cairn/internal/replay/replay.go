// Package replay plays a mapper: it feeds a running agent a map piece by piece
// along a trajectory, with the poses.
package replay

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// updateItems limits the nodes and edges of an update, and the poses
	// between two, to what any agent has room for.
	updateItems = 500

	// A longer gap in the trajectory is waited out only this long.
	longestWaitSeconds = 5.0

	defaultPatience = 10 * time.Second
)

// Options say what to play, and to whom.
type Options struct {
	Robot string
	Map   *graphstore.Snapshot

	// Poses are the trajectory. Without any, a simulated robot tours the map's
	// largest component at 1 m/s until it has seen all of it.
	Poses []graphstore.Pose

	Speed    float64       // times real time; 0 means as fast as the robot acknowledges
	Patience time.Duration // for each acknowledgement; 0 means 10 s

	// Progress, if set, is called after each update.
	Progress func(Report)
}

// Report counts what has been sent.
type Report struct {
	Places, Updates, Poses int
	Seconds                float64 // of the trajectory
	Revision               uint64  // the robot's, at the last update
}

// Run plays a map and reports on out about once a second. What the trajectory
// never comes near is sent at the end, so the robot then has the whole map.
func Run(ctx context.Context, client *mqtt.Client, o Options, out io.Writer) (Report, error) {
	if err := o.validate(); err != nil {
		return Report{}, err
	}
	origin := "the map's own trajectory"
	if len(o.Poses) == 0 {
		o.Poses = tour(o.Map)
		origin = "a simulated tour"
	}
	fmt.Fprintf(out, "replaying %d places to %s along %s of %d poses\n",
		o.Map.Count(graphstore.Places), o.Robot, origin, len(o.Poses))
	p := player{Options: o, client: client, out: out, boot: "replay-" + rand.Text()[:8], revealer: newRevealer(o.Map)}
	if err := p.play(ctx); err != nil {
		return p.report, fmt.Errorf("after %d places: %w", p.report.Places, err)
	}
	fmt.Fprintf(out, "done: %d places in %d updates, %d poses; %s is at revision %d\n",
		p.report.Places, p.report.Updates, p.report.Poses, o.Robot, p.report.Revision)
	return p.report, nil
}

func (o Options) validate() error {
	if !(o.Speed >= 0) || math.IsInf(o.Speed, 0) {
		return fmt.Errorf("a speed of %g is not a number from 0 up", o.Speed)
	}
	if o.Map.Count(graphstore.Places) == 0 {
		return errors.New("the map has no places to replay")
	}
	for i := range o.Map.All() {
		for edge := range o.Map.EdgesAbove(i) {
			if edge.IsLeg() && o.Map.Layer(i) == graphstore.Places {
				return fmt.Errorf("the map is pruned, and an update cannot carry the cost of a leg such as %v-%v; "+
					"seed a robot with --map instead", edge.A, edge.B)
			}
		}
	}
	return mqtt.CheckName(o.Robot)
}

func tour(s *graphstore.Snapshot) []graphstore.Pose {
	w := sim.NewWorld(s)
	return sim.Walk(s, w.Survey(w.LargestComponent()[0]), sim.Motion{})
}

type player struct {
	Options
	*revealer
	client   *mqtt.Client
	out      io.Writer
	boot     string
	report   Report
	lastLine time.Time
}

func (p *player) play(ctx context.Context) error {
	start := time.Now()
	p.lastLine = start
	poses := p.Poses
	for len(poses) > 0 {
		batch := poses[:p.batchSize(poses)]
		poses = poses[len(batch):]
		if err := p.drive(ctx, batch, start); err != nil {
			return err
		}
	}
	for layer := graphstore.MaxLayer; layer >= graphstore.Objects; layer-- {
		if err := p.revealAll(ctx, p.Map.InLayer(layer)); err != nil {
			return err
		}
	}
	return p.send(ctx)
}

// batchSize returns how many poses go with the next update: a second's
// worth, or more at a speed at which the robot's disk could not keep up.
func (p *player) batchSize(poses []graphstore.Pose) int {
	const (
		updatesPerSecond = 10
		flatOutSpeed     = 50 // stands in for a Speed of 0
	)
	seconds := max(1, cmp.Or(p.Speed, flatOutSpeed)/updatesPerSecond)
	n := 1
	for n < min(len(poses), updateItems) && math.Abs(poses[n].Time-poses[0].Time) < seconds {
		n++
	}
	return n
}

// drive sends what is seen from some poses before the poses, so that the robot
// has places to match them to. The update goes even if it is empty: its
// acknowledgement keeps the poses from outrunning the robot.
func (p *player) drive(ctx context.Context, poses []graphstore.Pose, start time.Time) error {
	for _, pose := range poses {
		if err := p.revealAll(ctx, p.inSight(pose.Pos)); err != nil {
			return err
		}
	}
	if err := p.send(ctx); err != nil {
		return err
	}
	for _, pose := range poses {
		if n := p.report.Poses; n > 0 && pose.Time > p.Poses[n-1].Time {
			p.report.Seconds += min(pose.Time-p.Poses[n-1].Time, longestWaitSeconds)
		}
		if err := p.wait(ctx, start); err != nil {
			return err
		}
		// While the broker is away poses are lost, and the next update waits for it.
		err := p.client.Pose(ctx, p.Robot, mqtt.Pose(pose))
		if err != nil && !errors.Is(err, mqtt.ErrDisconnected) {
			return err
		}
		p.report.Poses++
	}
	return nil
}

func (p *player) wait(ctx context.Context, start time.Time) error {
	if p.Speed == 0 {
		return ctx.Err()
	}
	due := time.Duration(min(p.report.Seconds/p.Speed, math.MaxInt32) * float64(time.Second))
	select {
	case <-time.After(due - time.Since(start)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *player) revealAll(ctx context.Context, nodes []graphstore.Index) error {
	for _, i := range nodes {
		p.reveal(i)
		if len(p.piece.Nodes)+len(p.piece.Edges) >= updateItems {
			if err := p.send(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *player) send(ctx context.Context) error {
	piece := p.take()
	update := mqtt.UpdateOf(piece)
	update.Boot = p.boot
	update.Seq = uint64(p.report.Updates + 1)
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(p.Patience, defaultPatience))
	defer cancel()
	ack, err := p.client.SendUpdate(ctx, p.Robot, update)
	if err != nil {
		return err
	}
	p.report.Updates++
	p.report.Revision = ack.Revision
	for _, n := range piece.Nodes {
		if n.Layer == graphstore.Places {
			p.report.Places++
		}
	}
	p.tell()
	return nil
}

func (p *player) tell() {
	if p.Progress != nil {
		p.Progress(p.report)
	}
	if time.Since(p.lastLine) >= time.Second {
		p.lastLine = time.Now()
		fmt.Fprintf(p.out, "%7.0f s  %d places, revision %d\n", p.report.Seconds, p.report.Places, p.report.Revision)
	}
}
