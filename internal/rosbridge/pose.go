package rosbridge

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
)

// MaxPoseAge is the age at which a transform or a pose is stale. It is how long tf2 keeps them.
const MaxPoseAge = 10 * time.Second

// staticTicks is the number of Robot.Retry between two looks at the static transforms, if the pose depends on them.
const staticTicks = 3

// WatchPose calls use for each new pose of the robot in the frame that mapFrame
// returns, until the connection or ctx ends.
func (r Robot) WatchPose(
	ctx context.Context, mapFrame func() string, use func(graphstore.Pose), problem Problem,
) error {
	return r.watch(ctx, SmallMessage, &poseWatcher{
		robot:    r,
		topic:    r.Name(cmp.Or(r.TFTopic, "tf")),
		mapFrame: mapFrame,
		use:      use,
		problem:  problem,
		frames:   frameTree{},
	})
}

// baseFrames returns the names that the robot's own frame may have, the best first.
func (r Robot) baseFrames() []string {
	if r.BaseFrame != "" {
		return []string{frameName(r.BaseFrame)}
	}
	prefix := strings.Trim(r.Namespace, "/") + "/"
	return []string{"base_footprint", "base_link", prefix + "base_footprint", prefix + "base_link"}
}

// poseWatcher follows the moving and the static transforms.
//
// Only rosbridge's first subscriber to the static ones gets those of every
// publisher; a later one gets a single message. So the watcher holds that
// subscription for one tick at a time, and leaves it free for other clients.
type poseWatcher struct {
	robot    Robot
	topic    string // of the moving ones
	mapFrame func() string
	use      func(graphstore.Pose)
	problem  Problem

	frames      frameTree
	ticks       int
	holdsStatic bool
	located     bool    // a pose has been found
	stamp       float64 // of the last pose, in seconds
	stale       bool    // the user has been told so
}

func (w *poseWatcher) subscribe() []Op {
	const messageType = "tf2_msgs/msg/TFMessage"
	w.ticks++
	links, found := w.chain()
	var ops []Op
	if !w.located {
		ops = append(ops, Unsubscribe(w.topic), Subscribe(w.topic, messageType))
	}
	if !w.located && w.ticks == adviceAttempt {
		w.problem(fmt.Errorf("no transform leads from %q to %q on %s; "+
			"check that the robot is localised, or set the frames. These came: %s",
			w.mapFrame(), cmp.Or(w.robot.BaseFrame, "base_link"), w.topic, w.frames.describe()))
	}

	switch {
	case w.holdsStatic:
		w.holdsStatic = false
		ops = append(ops, Unsubscribe(w.topic+"_static"))
	case !found, links.hasStatic() && w.ticks%staticTicks == 0:
		w.holdsStatic = true
		ops = append(ops, Subscribe(w.topic+"_static", messageType))
	}
	if _, moves := links.clock(); found && !moves {
		w.report(links) // static transforms hold for ever, so the pose is as new
	}
	return ops
}

func (w *poseWatcher) receive(m Message, err error) {
	if err == nil && m.Op == "publish" {
		err = w.receiveTransforms(m)
	}
	if err != nil {
		w.problem(fmt.Errorf("%s: %w", w.topic, err))
	}
}

// receiveTransforms skips a bad transform and keeps the others of its message, as tf2 does.
func (w *poseWatcher) receiveTransforms(m Message) error {
	message, err := Content[TFMessage](m)
	if err != nil {
		return err
	}
	var refusal error
	moved := map[string]bool{}
	for _, transform := range message.Transforms {
		if err := w.frames.add(transform, m.Topic != w.topic); err != nil {
			refusal = err
			continue
		}
		moved[frameName(transform.Child)] = true
	}
	links, found := w.chain()
	clock, _ := links.clock()
	if found && (!w.located || moved[clock.Child]) {
		w.report(links)
	}
	return refusal
}

// chain returns the links from the robot to the map.
func (w *poseWatcher) chain() (chain, bool) {
	for _, base := range w.robot.baseFrames() {
		if links, found := w.frames.chain(base, frameName(w.mapFrame())); found {
			return links, true
		}
	}
	return chain{}, false
}

// report passes on the robot's pose, unless it is stale.
func (w *poseWatcher) report(links chain) {
	w.located = true
	clock, _ := links.clock()
	stamp := clock.Header.seconds()
	if stamp == w.stamp && stamp != 0 {
		return // a publisher that repeats its last transform tells nothing new
	}
	w.stamp = stamp
	err := links.checkFresh(stamp)
	if err != nil && !w.stale {
		w.problem(err)
	}
	w.stale = err != nil
	if !w.stale {
		w.use(graphstore.Pose{Time: stamp, Pos: links.position()})
	}
}
