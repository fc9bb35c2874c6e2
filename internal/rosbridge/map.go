package rosbridge

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"unsafe"

	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// WatchMap calls use for each grid, until the connection or ctx ends. A patch on the
// topic's _updates gives a new grid. A message may have limit bytes, whole or in
// fragments. The watch keeps the last grid, so use must not change it.
func (r Robot) WatchMap(ctx context.Context, limit int, use func(g *grid.Grid, frame string), problem Problem) error {
	return r.watch(ctx, limit, &mapWatcher{
		topic:     r.Name(cmp.Or(r.MapTopic, "map")),
		use:       use,
		problem:   problem,
		fragments: joiner{limit: limit},
	})
}

// mapWatcher follows an occupancy grid and its patches.
type mapWatcher struct {
	topic   string
	use     func(g *grid.Grid, frame string)
	problem Problem

	encoding  encodingChoice
	fragments joiner
	attempts  int

	current *grid.Grid // with its patches
	frame   string
	// Each subscription brings a latched grid again. The digest of the last
	// grid, before any patch, tells that from a new one.
	digest       uint64
	resubscribed bool
}

func (w *mapWatcher) updatesTopic() string { return w.topic + "_updates" }

func (w *mapWatcher) subscribe() []Op {
	if !w.encoding.tick() {
		return nil
	}
	w.resubscribed = true
	op := Subscribe(w.topic, "nav_msgs/msg/OccupancyGrid")
	op["queue_length"] = 1
	op["throttle_rate"] = 500 // milliseconds between grids, at least
	op["compression"] = w.encoding.compression()
	ops := []Op{Unsubscribe(w.topic), op}
	if w.current != nil {
		return ops
	}

	w.attempts++
	if w.attempts == adviceAttempt {
		w.problem(fmt.Errorf("no map has come on %s; "+
			"check that a mapper or map_server publishes it (ros2 topic info %[1]s)", w.topic))
	}
	updates := w.updatesTopic()
	return append(ops, Unsubscribe(updates), Subscribe(updates, "map_msgs/msg/OccupancyGridUpdate"))
}

func (w *mapWatcher) receive(m Message, err error) {
	if err == nil {
		err = w.receiveMessage(m)
	}
	if err != nil {
		w.problem(fmt.Errorf("%s: %w", w.topic, err))
	}
}

func (w *mapWatcher) receiveMessage(m Message) error {
	switch {
	case m.Op == "fragment":
		return w.receiveFragment(m)
	case m.Topic == w.topic:
		return w.receiveGrid(m)
	case m.Topic == w.updatesTopic():
		return w.receivePatch(m)
	}
	return nil
}

func (w *mapWatcher) receiveFragment(m Message) error {
	var part fragment
	if err := m.Decode(&part); err != nil {
		return err
	}
	whole, err := w.fragments.add(part)
	if err != nil {
		return err
	}
	if whole == nil {
		w.encoding.arriving = !w.fragments.skipping
		return nil
	}
	m, err = parseMessage(whole, false)
	if err != nil {
		return err
	}
	if m.Op == "fragment" {
		return malformed("fragments make up another fragment")
	}
	return w.receiveMessage(m)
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
	digest := digestOf(&message)
	isRepeat := w.resubscribed && w.current != nil && digest == w.digest
	w.resubscribed = false
	w.encoding.delivered(m.isCBOR, isRepeat)
	if isRepeat {
		return nil
	}
	w.current = g
	w.frame = frameName(message.Header.Frame)
	w.digest = digest
	w.use(w.current, w.frame)
	return nil
}

func (w *mapWatcher) receivePatch(m Message) error {
	patch, err := Content[occupancyGridUpdate](m)
	if err != nil {
		return err
	}
	if w.current == nil {
		return nil // the grid that is still to come includes it
	}
	if frame := frameName(patch.Header.Frame); frame != "" && frame != w.frame {
		return malformed("an update is in the frame %.100q, and its grid in %.100q", frame, w.frame)
	}
	patched, err := patch.applyTo(w.current)
	if err != nil {
		return err
	}
	w.current = patched
	w.use(w.current, w.frame)
	return nil
}

var digestSeed = maphash.MakeSeed()

// digestOf hashes all of a grid but its time stamps.
func digestOf(m *OccupancyGrid) uint64 {
	var hash maphash.Hash
	hash.SetSeed(digestSeed)
	maphash.WriteComparable(&hash, m.Header.Frame)
	maphash.WriteComparable(&hash, m.Info)
	cells := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(m.Data))), len(m.Data))
	_, _ = hash.Write(cells) // it never fails
	return hash.Sum64()
}
