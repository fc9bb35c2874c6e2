package drive

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

const (
	// checkInterval is the least time between two checks, in the robot's seconds.
	checkInterval = 4.0
	// A correction of the frame is worth making from minShift, in metres at the robot.
	// From maxShift it may change the route, so the teammate is asked again.
	minShift = 0.15
	maxShift = 0.75
	// maxChanges limits how often a trip starts anew in another frame.
	maxChanges = 5
)

var (
	// errFrameChanged says that more is known of the frame, so that the route must be asked for again.
	errFrameChanged = errors.New("the robot's frame has changed")
	errFrameUnknown = errors.New("no transform was found")
)

// frameCheck finds where the team's frame lies in the robot's, and checks that as the robot's map grows.
// Without maps to check against, the two frames are one.
type frameCheck struct {
	senses *senses
	say    func(format string, args ...any)
	maps   []align.Readings
	// frameGiven says that the user has named the robot's frame, as the team calls it.
	frameGiven bool

	teamInOwn align.Transform
	verdict   align.Verdict // on teamInOwn; empty before the first check
	// otherName is the name of the team's frame, while it is not the robot's and no transform has been found.
	otherName string
	reason    string // why the last search found none

	checked   *grid.Grid
	checkedAt float64
	changes   int
}

// start makes the first check. A frame of another name is not taken for the robot's own without proof.
func (c *frameCheck) start(ctx context.Context, maps []align.Readings, teamFrame string) error {
	c.maps = maps
	if len(maps) == 0 {
		c.say("The teammate sends no grid to check, so its frame %q is taken for the robot's %q.",
			teamFrame, c.senses.frame())
		return nil
	}
	if teamFrame != c.senses.frame() && !c.frameGiven {
		c.otherName = teamFrame
	}
	_, err := c.check(ctx)
	return err
}

// isLost reports whether no route can be driven until a transform is found.
func (c *frameCheck) isLost() bool { return c.verdict == align.Contradicts || c.otherName != "" }

func (c *frameCheck) isSure() bool { return c.verdict == align.Agrees }

func (c *frameCheck) isUnsure() bool { return c.verdict == align.TooLittle }

// refusal says what to do if the frame stays unknown.
func (c *frameCheck) refusal() error {
	const advice = "Let the robot map more of the building, or localise it on the teammate's map. " +
		"If you know that the frames are one, add --no-check"
	finding := "the robot's map contradicts the teammate's"
	if c.otherName != "" {
		finding = fmt.Sprintf("the robot's frame is %q and the teammate's is %q", c.senses.frame(), c.otherName)
	}
	return fmt.Errorf("%s, and %w (%s). %s", finding, errFrameUnknown, c.reason, advice)
}

// recheck checks again if that is due. It returns errFrameChanged if the route no longer holds.
func (c *frameCheck) recheck(ctx context.Context, now pose) error {
	if now.clock-c.checkedAt < checkInterval {
		return nil
	}
	return c.update(ctx)
}

// confirm checks the latest map, before an arrival is reported.
func (c *frameCheck) confirm(ctx context.Context) error {
	if err := c.update(ctx); err != nil {
		return err
	}
	if c.isUnsure() {
		c.say("The robot has still seen too little to check its map against the teammate's.")
	}
	return nil
}

func (c *frameCheck) update(ctx context.Context) error {
	if len(c.maps) == 0 || c.senses.ownMap() == c.checked {
		return nil
	}
	wasLost := c.isLost()
	found, err := c.check(ctx)
	if err != nil {
		return err
	}
	if !found && wasLost == c.isLost() {
		return nil
	}
	c.changes++
	if c.changes > maxChanges {
		return errors.New("the robot's map fits the teammate's now here and now there; check its localisation")
	}
	return errFrameChanged
}

// check compares the maps, and reports whether it has found a new transform.
func (c *frameCheck) check(ctx context.Context) (found bool, err error) {
	c.checked = c.senses.ownMap()
	defer func() { c.checkedAt = c.senses.pose.Load().clock }()
	own, err := align.NewCopy(c.checked)
	if err != nil {
		return false, fmt.Errorf("the robot's map cannot be checked: %w", err)
	}

	here := c.senses.pose.Load().pos
	before := c.toTeam(here)
	verdict := align.TooLittle
	if c.otherName == "" {
		verdict = c.test(own)
	}
	if verdict != align.Agrees {
		found, err = c.search(ctx, own)
	}
	if err != nil {
		return false, err
	}
	if geom.PlanarDistance(c.toTeam(here), before) > maxShift {
		found = true
	}
	c.conclude(verdict, found)
	return found, nil
}

// test asks whether the present transform fits, and corrects it for the drift of the robot's map.
func (c *frameCheck) test(own *align.Copy) align.Verdict {
	verdict := align.TooLittle
	for _, m := range c.maps {
		report := m.Check(own, c.teamInOwn)
		if report.Verdict == align.Contradicts {
			verdict = align.Contradicts
		}
		if report.Verdict != align.Agrees {
			continue
		}
		here := c.senses.pose.Load().pos
		refined := fitNear(here, report.Alignment)
		// A coarse grid cannot place the robot better than half a cell.
		if geom.PlanarDistance(refined.Apply(c.toTeam(here)), here) > max(minShift, m[0].CellSize()/2) {
			c.teamInOwn = refined
		}
		return align.Agrees
	}
	return verdict
}

// search looks for the transform from scratch.
func (c *frameCheck) search(ctx context.Context, own *align.Copy) (found bool, err error) {
	for _, m := range c.maps {
		result, err := m.Match(ctx, own)
		if err != nil {
			return false, err
		}
		if result.Status == align.OK {
			c.teamInOwn = fitNear(c.senses.pose.Load().pos, result.Alignment)
			return true, nil
		}
		c.reason = result.Reason
	}
	return false, nil
}

// fitNear returns where the team's frame lies in the robot's, by the fit that holds at the robot.
func fitNear(here r3.Vec, a align.Alignment) align.Transform {
	return a.Near(a.Transform.Inverse().Apply(here))
}

// conclude keeps a verdict, and says what is new about it.
func (c *frameCheck) conclude(verdict align.Verdict, found bool) {
	switch {
	case found:
		c.verdict = align.Agrees
		c.otherName = ""
		t := c.teamInOwn.Inverse()
		c.say("The robot's map lies at %.2f,%.2f in the teammate's, turned by %.1f degrees.", t.X, t.Y, t.Yaw)
	case verdict == c.verdict, verdict == align.TooLittle && c.verdict != "":
		// What was once seen to fit, or not to fit, stands until the maps show otherwise.
	case verdict == align.Agrees:
		c.verdict = verdict
		c.say("The robot's map agrees with the teammate's.")
	case verdict == align.TooLittle && c.otherName == "":
		c.verdict = verdict
		c.say("The robot has seen too little to check its map against the teammate's. It checks again as it drives.")
	default:
		c.verdict = verdict
	}
}

func (c *frameCheck) toTeam(pos r3.Vec) r3.Vec { return c.teamInOwn.Inverse().Apply(pos) }

// toOwn returns a route in the robot's frame.
func (c *frameCheck) toOwn(r *route) *route {
	if r.isOwn {
		return r
	}
	own := &route{isOwn: true}
	for _, w := range r.waypoints {
		own.waypoints = append(own.waypoints, waypoint{c.teamInOwn.Apply(w.pos), w.cost})
	}
	if r.heading != nil {
		own.heading = new(*r.heading + c.teamInOwn.Yaw*math.Pi/180)
	}
	return own
}
