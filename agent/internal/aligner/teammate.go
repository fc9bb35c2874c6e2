package aligner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// ErrBusy says that other work needs the memory. The aligner tries again shortly.
var ErrBusy = errors.New("the memory is in use")

// comparingBytes is the memory for the matcher, the robot's copy and two readings of the teammate's.
const comparingBytes = align.WorkingBytes + 3*align.MaxCells

// teammate is a robot whose frame is sought, or is being checked.
type teammate struct {
	status mqtt.Status // which has a Grid
	ownMap uint64
	hint   frames.Path // to the robot's own frame by the team's links, or nil

	copy        []byte // the last that it sent
	copyVersion uint64

	compared  inputs       // of the last comparison
	outcome   align.Status // of that, or empty after a failure
	wait      time.Duration
	notBefore time.Time
}

// inputs is what a comparison depends on.
type inputs struct {
	own, other mqtt.GridStatus
	hinted     bool
}

func (t *teammate) inputs(own mqtt.GridStatus) inputs {
	return inputs{own, *t.status.Grid, t.hint != nil}
}

// due reports whether there is anything new to compare, and the wait is over.
func (t *teammate) due(own mqtt.GridStatus) bool {
	return t.compared != t.inputs(own) && !time.Now().Before(t.notBefore)
}

// backOff starts the wait that follows an outcome.
func (t *teammate) backOff(outcome align.Status) {
	if outcome != t.outcome {
		t.wait = 0
	}
	t.outcome = outcome
	t.wait = min(max(firstWait, 2*t.wait), longestWait)
	t.notBefore = time.Now().Add(t.wait)
}

// visit compares a teammate's map with the robot's own, and records the outcome.
func (a *Aligner) visit(ctx context.Context, team Team, t *teammate, own *Record) {
	result, err := a.compare(ctx, team, t, own)
	if err == nil {
		err = a.record(ctx, t, own, result)
	}
	switch {
	case errors.Is(err, ErrBusy) || ctx.Err() != nil:
		t.notBefore = time.Now().Add(firstWait)
	case err != nil:
		a.Host.Failed(fmt.Errorf("%s: %w", t.status.Robot, err))
		t.backOff("")
	default:
		t.compared = t.inputs(*own.Status())
		t.backOff(result.Status)
	}
}

// fetch asks for the teammate's copy, unless the last is still good.
func (a *Aligner) fetch(ctx context.Context, team Team, t *teammate) error {
	if t.copy != nil && t.copyVersion == t.status.Grid.Version {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	answer, err := team.Ask(ctx, t.status.Robot, mqtt.Query{Grid: true, MaxBytes: a.Bytes})
	if err != nil {
		return err
	}
	if len(answer.Payload) > a.Bytes {
		return fmt.Errorf("its copy of %d bytes is over the budget of %d", len(answer.Payload), a.Bytes)
	}
	t.copy, t.copyVersion = answer.Grid, t.status.Grid.Version
	return nil
}

// compare returns where the teammate's map lies now.
func (a *Aligner) compare(ctx context.Context, team Team, t *teammate, own *Record) (align.Result, error) {
	err := a.fetch(ctx, team, t)
	if err != nil {
		return align.Result{}, err
	}
	var result align.Result
	err = a.Host.Spare(ctx, comparingBytes, func(ctx context.Context) error {
		result, err = t.reconsider(ctx, own)
		return err
	})
	return result, err
}

// reconsider checks where the teammate's map is thought to lie, and searches afresh unless the maps agree with that.
// The robot's own link stands until the maps contradict it, or single out another pose.
//
// Without such a link, a chain through other robots may say where to look. The maps then need not single the pose
// out by themselves, and their direct fit is more exact than the chain.
func (t *teammate) reconsider(ctx context.Context, record *Record) (align.Result, error) {
	received, err := align.Decode(t.copy)
	if err != nil {
		return align.Result{}, err
	}
	other := align.ReadingsOf(received)
	own, err := align.Decode(record.Copy)
	if err != nil {
		return align.Result{}, err
	}
	link, linked := record.link(t.status.Robot)
	linked = linked && frames.Current(link, &t.status)
	if !linked && t.hint == nil {
		return other.Match(ctx, own)
	}
	if !linked {
		link = mqtt.FrameLink{}
		link.Translation, link.Yaw = t.hint.Rigid()
	}

	known := frames.Alignment(link)
	report := other.Check(own, known.Transform)
	if report.Verdict == align.Agrees {
		return align.Result{Status: align.OK, Alignment: report.Alignment}, nil
	}
	result, err := other.Match(ctx, own)
	if err == nil && result.Status != align.OK && linked && report.Verdict == align.TooLittle {
		return align.Result{Status: align.OK, Alignment: known}, nil
	}
	return result, err
}

// record adds, mends or withdraws the link to a teammate.
func (a *Aligner) record(ctx context.Context, t *teammate, own *Record, result align.Result) error {
	robot := t.status.Robot
	old, linked := own.link(robot)
	links := slices.DeleteFunc(slices.Clone(own.Links), func(l mqtt.FrameLink) bool { return l.Frame == old.Frame })
	if result.Status != align.OK {
		if !linked {
			a.Log.Debug("a teammate's map does not align yet", "teammate", robot, "cause", result.Reason)
			return nil
		}
		a.Log.Warn("withdrew a teammate's frame, since the maps no longer agree", "teammate", robot)
		return a.Host.Save(ctx, Found{Map: own.Map, Links: links})
	}

	link := frames.Link(t.status, result.Alignment)
	if linked && old.Map == link.Map && !differs(frames.Alignment(old), result.Alignment) {
		return nil
	}
	room := mqtt.MaxFrameLinks - len(a.Configured)
	if len(links) >= room {
		links = slices.DeleteFunc(links, a.isIdle)
	}
	if len(links) >= room {
		return fmt.Errorf("the robot knows %d frames already, which is the limit", mqtt.MaxFrameLinks)
	}
	links = append(links, link)
	slices.SortFunc(links, func(x, y mqtt.FrameLink) int { return strings.Compare(x.Frame, y.Frame) })
	a.Log.Info("found a teammate's frame", "teammate", robot,
		"x", link.Translation.X, "y", link.Translation.Y, "yaw", link.Yaw, "shared_wall", link.SharedWall)
	return a.Host.Save(ctx, Found{Map: own.Map, Links: links})
}

// isIdle reports whether a link is to a robot that is not being checked, such as one that is offline.
func (a *Aligner) isIdle(link mqtt.FrameLink) bool {
	for robot := range a.teammates {
		if link.Frame == mqtt.RobotFrame(robot) {
			return false
		}
	}
	return true
}

// differs reports whether a new alignment moves any shared spot by enough to be worth a write and a status.
func differs(old, next align.Alignment) bool {
	const enough = 0.05 // metres
	return slices.ContainsFunc(next.Thinned(mqtt.MaxAnchors).Anchors, func(anchor align.Anchor) bool {
		spot := r3.Vec{X: anchor.InB[0], Y: anchor.InB[1]}
		return geom.Distance(old.Apply(spot), next.Apply(spot)) > enough
	})
}
