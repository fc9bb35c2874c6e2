package rosbridge

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
)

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
type poseWatcher struct {
	robot    Robot
	topic    string // of the moving ones
	mapFrame func() string
	use      func(graphstore.Pose)
	problem  Problem

	frames   frameTree
	attempts int
	located  bool // a pose has been found
}

func (w *poseWatcher) subscribe() []Op {
	const messageType = "tf2_msgs/msg/TFMessage"
	if w.located {
		return nil
	}
	w.attempts++
	if w.attempts == adviceAttempt {
		w.problem(fmt.Errorf("no transform leads from %q to %q on %s; "+
			"check that the robot is localised, or set the frames. These came: %s",
			w.mapFrame(), cmp.Or(w.robot.BaseFrame, "base_link"), w.topic, w.frames.describe()))
	}
	static := w.topic + "_static"
	return []Op{
		Unsubscribe(w.topic), Subscribe(w.topic, messageType),
		Unsubscribe(static), Subscribe(static, messageType),
	}
}

func (w *poseWatcher) receive(m Message, err error) {
	if err == nil && m.Op == "publish" {
		err = w.receiveTransforms(m)
	}
	if err != nil {
		w.problem(fmt.Errorf("%s: %w", w.topic, err))
	}
}

func (w *poseWatcher) receiveTransforms(m Message) error {
	message, err := Content[TFMessage](m)
	if err != nil {
		return err
	}
	for _, transform := range message.Transforms {
		if err := w.frames.add(transform, m.Topic != w.topic); err != nil {
			return err
		}
		w.report(frameName(transform.Child))
	}
	return nil
}

// report passes on the robot's pose, if it is the first or the frame that moved is the one that dates it.
func (w *poseWatcher) report(moved string) {
	for _, base := range w.robot.baseFrames() {
		pos, clock, found := w.frames.locate(base, w.mapFrame())
		if !found {
			continue
		}
		if clock.Child == moved || !w.located {
			w.use(graphstore.Pose{Time: clock.Header.seconds(), Pos: pos})
		}
		w.located = true
		return
	}
}
