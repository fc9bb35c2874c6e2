package rosbridge

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// WatchMap calls use for each grid of up to limit bytes, until the connection or ctx ends.
func (r Robot) WatchMap(ctx context.Context, limit int, use func(g *grid.Grid, frame string), problem Problem) error {
	topic := r.Name(cmp.Or(r.MapTopic, "map"))
	return r.watch(ctx, limit, &mapWatcher{topic: topic, use: use, problem: problem})
}

// mapWatcher follows an occupancy grid. CBOR is a third of the size of JSON, but is
// broken in some releases of rosbridge, so the two take turns until one works.
type mapWatcher struct {
	topic   string
	use     func(g *grid.Grid, frame string)
	problem Problem

	attempts   int
	settled    bool // the present subscription is kept
	jsonWorked bool
}

func (w *mapWatcher) subscribe() []Op {
	if w.settled {
		return nil
	}
	w.attempts++
	if w.attempts == adviceAttempt {
		w.problem(fmt.Errorf("no map has come on %s; "+
			"check that a mapper or map_server publishes it (ros2 topic info %[1]s), "+
			"and that rosbridge's max_message_size is above the map's cells", w.topic))
	}
	op := Subscribe(w.topic, "nav_msgs/msg/OccupancyGrid")
	op["queue_length"] = 1
	op["throttle_rate"] = 500 // milliseconds between grids, at least
	op["compression"] = "none"
	if w.attempts%2 == 1 {
		op["compression"] = "cbor"
	}
	return []Op{Unsubscribe(w.topic), op}
}

func (w *mapWatcher) receive(m Message, err error) {
	if err == nil && m.Topic == w.topic {
		err = w.receiveGrid(m)
	}
	if err != nil {
		w.problem(fmt.Errorf("%s: %w", w.topic, err))
	}
}

func (w *mapWatcher) receiveGrid(m Message) error {
	message, err := Content[OccupancyGrid](m)
	if err != nil {
		return err
	}
	g, err := message.grid()
	if err != nil {
		return err
	}
	// The mapper may only have started while JSON had its turn, so CBOR gets one more.
	w.settled = m.isCBOR || w.jsonWorked
	if !m.isCBOR {
		w.jsonWorked = true
	}
	w.use(g, frameName(message.Header.Frame))
	return nil
}
