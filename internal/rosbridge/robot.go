package rosbridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// Robot says where a ROS 2 robot's map and pose are to be found. Empty fields
// mean what suits slam_toolbox, Cartographer and AMCL.
type Robot struct {
	URL, Namespace      string
	MapTopic, TFTopic   string
	MapFrame, BaseFrame string

	// Retry is how long a subscription may bring nothing before it is made anew; 0 means 3 s.
	Retry time.Duration
}

// Name returns a topic's or an action's full name. One that starts with a slash is full already.
func (r Robot) Name(name string) string {
	if strings.HasPrefix(name, "/") {
		return name
	}
	return path.Join("/", r.Namespace, name)
}

// Problem is told of what goes wrong without ending a watch: an ErrMalformed, or advice on what to check.
type Problem func(error)

// watch reads a connection of its own until that fails. Rosbridge fixes the
// quality of service when it subscribes, and reports no failure, so subscribe
// is called again for as long as nothing has come.
func (r Robot) watch(ctx context.Context, limit int, subscribe func() []Op, handle func(Message, error)) error {
	c, err := Dial(ctx, r.URL)
	if err != nil {
		return err
	}
	defer c.Close()
	var turn sync.Mutex // between the two callbacks
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for {
			m, err := c.Read(ctx, limit)
			if err != nil && !errors.Is(err, ErrMalformed) {
				return err
			}
			turn.Lock()
			handle(m, err)
			turn.Unlock()
		}
	})
	group.Go(func() error {
		for {
			turn.Lock()
			ops := subscribe()
			turn.Unlock()
			if err := cmp.Or(c.Send(ctx, ops...), c.Ping(ctx)); err != nil {
				return err
			}
			select {
			case <-time.After(cmp.Or(r.Retry, 3*time.Second)):
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	})
	return group.Wait()
}

func resubscribe(topic, kind string, options Op) []Op {
	op := Op{"op": "subscribe", "topic": topic, "type": kind}
	maps.Copy(op, options)
	return []Op{{"op": "unsubscribe", "topic": topic}, op}
}

// WatchMap calls use for each grid of up to limit bytes, until the connection or ctx ends.
func (r Robot) WatchMap(ctx context.Context, limit int, use func(g *grid.Grid, frame string), problem Problem) error {
	topic := r.Name(cmp.Or(r.MapTopic, "map"))
	// CBOR is a third of the size, and is broken in some releases. The two take turns until one works.
	tries, works, cborRetried := 0, false, false
	subscribe := func() []Op {
		if works {
			return nil
		}
		if tries++; tries == 3 {
			problem(fmt.Errorf("no map has come on %s; check that a mapper or map_server publishes it (ros2 topic info %[1]s), "+
				"and that rosbridge's max_message_size is above the map's cells", topic))
		}
		return resubscribe(topic, "nav_msgs/msg/OccupancyGrid", Op{"compression": []string{"none", "cbor"}[tries%2], "queue_length": 1, "throttle_rate": 500})
	}
	return r.watch(ctx, limit, subscribe, func(m Message, err error) {
		var body struct {
			Msg OccupancyGrid `json:"msg"`
		}
		var g *grid.Grid
		if err == nil && m.Topic != topic {
			return
		} else if err == nil {
			err = m.Decode(&body)
		}
		if err == nil {
			g, err = body.Msg.grid()
		}
		if err != nil {
			problem(fmt.Errorf("%s: %w", topic, err))
			return
		}
		// The mapper may only have started while JSON had its turn.
		works, cborRetried = m.cbor || cborRetried, cborRetried || !m.cbor
		use(g, strings.TrimPrefix(body.Msg.Header.Frame, "/"))
	})
}

// WatchPose calls use for each new pose of the robot in the frame that mapFrame
// returns, until the connection or ctx ends.
func (r Robot) WatchPose(ctx context.Context, mapFrame func() string, use func(graphstore.Pose), problem Problem) error {
	const kind = "tf2_msgs/msg/TFMessage"
	topic, frames, tries, works := r.Name(cmp.Or(r.TFTopic, "tf")), tree{}, 0, false
	bases := []string{strings.TrimPrefix(r.BaseFrame, "/")}
	if prefix := strings.Trim(r.Namespace, "/") + "/"; r.BaseFrame == "" {
		bases = []string{"base_footprint", "base_link", prefix + "base_footprint", prefix + "base_link"}
	}
	subscribe := func() []Op {
		if works {
			return nil
		}
		if tries++; tries == 3 {
			problem(fmt.Errorf("no transform leads from %q to %q on %s; check that the robot is localised, or set the frames. These came: %s",
				mapFrame(), cmp.Or(r.BaseFrame, "base_link"), topic, frames.describe()))
		}
		return append(resubscribe(topic, kind, nil), resubscribe(topic+"_static", kind, nil)...)
	}
	return r.watch(ctx, SmallMessage, subscribe, func(m Message, err error) {
		var body struct {
			Msg struct {
				Transforms []TransformStamped `json:"transforms"`
			} `json:"msg"`
		}
		if err == nil && m.Op == "publish" {
			err = m.Decode(&body)
		}
		for _, s := range body.Msg.Transforms {
			if err == nil {
				err = frames.add(s, m.Topic != topic)
			}
			if err != nil {
				break
			}
			for _, base := range bases {
				if pos, clock, found := frames.locate(base, mapFrame()); found {
					if clock.Child == strings.TrimPrefix(s.Child, "/") || !works {
						use(graphstore.Pose{Time: clock.Header.seconds(), Pos: pos})
					}
					works = true
					break
				}
			}
		}
		if err != nil {
			problem(fmt.Errorf("%s: %w", topic, err))
		}
	})
}
