// Package aligner finds where the maps of a robot's teammates lie in its own, and keeps checking.
//
// An [Aligner] asks each teammate for the coarse copy of its grid, and matches that with its own. What it finds
// goes into the robot's [Record], and from there into the store and the status. It looks again whenever either
// map has changed, at growing intervals.
package aligner

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// DefaultBytes is the budget for a teammate's copy. It gives cells of 0.1 m for a floor of some 2,000 m².
const DefaultBytes = 4000

const (
	pollInterval = 250 * time.Millisecond
	askTimeout   = 10 * time.Second

	// The wait before looking at a teammate again starts at firstWait, and doubles while the outcome stays the same.
	firstWait   = time.Second
	longestWait = time.Minute
)

// Team reaches the teammates. *mqtt.Client is one.
type Team interface {
	Team(context.Context) ([]mqtt.Status, error)
	Ask(ctx context.Context, robot string, q mqtt.Query) (mqtt.Answer, error)
}

// Host is the agent that an Aligner works for.
type Host interface {
	// Record returns the robot's present record.
	Record() *Record

	// Save replaces the links of the record, unless the robot has started another map meanwhile.
	Save(context.Context, Found) error

	// Spare runs work if so many bytes of memory are free. The work's context ends when other work needs them.
	// The error wraps ErrBusy if the work was not run, or was cut short.
	Spare(ctx context.Context, bytes int64, work func(context.Context) error) error

	// Failed reports why a teammate's map could not be compared.
	Failed(error)
}

// Aligner aligns for one robot. Set its fields before first use. Links and Path are safe for concurrent use.
type Aligner struct {
	Robot      string
	Frame      string           // what the robot calls the frame of its map
	Configured []mqtt.FrameLink // the frames that its config relates to that
	Bytes      int              // the most of each reply with a copy
	Host       Host
	Log        *slog.Logger

	team      atomic.Pointer[Team]
	teammates map[string]*teammate
}

// Links returns the frames that the robot knows at first hand, for its status.
func (a *Aligner) Links(r *Record) []mqtt.FrameLink {
	links := slices.Concat(a.Configured, r.Links)
	return links[:min(len(links), mqtt.MaxFrameLinks)]
}

// Path returns the way from a frame to that of the robot's map, and whether one is known.
func (a *Aligner) Path(frame string) (frames.Path, bool) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	return a.tree(a.statuses(ctx, a.Host.Record())).From(frame)
}

func (a *Aligner) tree(team []mqtt.Status) frames.Tree {
	return frames.NewGraph(team).Towards(mqtt.RobotFrame(a.Robot))
}

// statuses returns those of the team in order of name, with the robot's own as of a record.
// Without a connection there is only its own.
func (a *Aligner) statuses(ctx context.Context, r *Record) []mqtt.Status {
	var all []mqtt.Status
	if team := a.team.Load(); team != nil {
		all, _ = (*team).Team(ctx)
	}
	all = slices.DeleteFunc(all, func(s mqtt.Status) bool { return s.Robot == a.Robot })
	all = append(all, mqtt.Status{
		Robot: a.Robot, State: mqtt.Online, Frame: a.Frame, Grid: r.Status(), Aligns: true, Frames: a.Links(r),
	})
	slices.SortFunc(all, func(x, y mqtt.Status) int { return strings.Compare(x.Robot, y.Robot) })
	return all
}

// Run aligns until ctx ends.
func (a *Aligner) Run(ctx context.Context, team Team) {
	a.team.Store(&team)
	a.teammates = make(map[string]*teammate)
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			a.poll(ctx, team)
		}
	}
}

// poll looks at the teammate that has waited longest, of those that are due.
func (a *Aligner) poll(ctx context.Context, team Team) {
	own := a.Host.Record()
	ownGrid := own.Status()
	if ownGrid == nil {
		return
	}
	statuses := a.statuses(ctx, own)
	tree := a.tree(statuses)
	wanted := make(map[string]*teammate)
	var next *teammate
	for _, s := range statuses {
		path, related := tree.From(mqtt.RobotFrame(s.Robot))
		settledByConfig := related && !path.Found() // true of the robot itself too
		if settledByConfig || s.State != mqtt.Online || s.Grid == nil {
			continue
		}
		t := a.teammate(s, own)
		t.hint = path
		wanted[s.Robot] = t
		if t.due(*ownGrid) && (next == nil || t.notBefore.Before(next.notBefore)) {
			next = t
		}
	}
	a.teammates = wanted
	if next != nil {
		a.visit(ctx, team, next, own)
	}
}

// teammate returns what is known of a robot, with its new status. Nothing carries over to a new map of either robot.
func (a *Aligner) teammate(s mqtt.Status, own *Record) *teammate {
	t := a.teammates[s.Robot]
	if t == nil || t.status.Grid.Map != s.Grid.Map || t.ownMap != own.Map {
		t = &teammate{ownMap: own.Map}
	}
	t.status = s
	return t
}
