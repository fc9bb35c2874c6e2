package agent

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

// maxPins limits the pins of the config, and those set at run time.
const maxPins = mqtt.MaxPins

// pinSet holds the nodes pinned at run time, in order of id.
type pinSet []graphstore.ID

func (p *pinSet) MarshalBinary() ([]byte, error) { return binary.Append(nil, binary.BigEndian, *p) }

func (p *pinSet) UnmarshalBinary(data []byte) error {
	*p = make(pinSet, len(data)/8)
	_, err := binary.Decode(data, binary.BigEndian, *p)
	return err
}

func (w *writer) pinMessage(payload []byte, ack *mqtt.Ack) error {
	message, err := mqtt.DecodePin(payload)
	ack.ID = message.ID
	if err != nil {
		return err
	}
	ack.Warnings = message.Ignored
	return w.pin(message.Pin, message.Unpin)
}

func (w *writer) pin(pin, unpin []graphstore.ID) error {
	for _, id := range pin {
		if slices.Contains(w.state.pins, id) {
			continue // it holds, even if its node has gone
		}
		if w.wasPruned(id) {
			return fmt.Errorf("cannot pin %v, which was pruned; it returns when the mapper sends it again", id)
		}
		if !w.batch.staged.Has(id) {
			return fmt.Errorf("cannot pin %v, which is not in the map", id)
		}
	}
	pins := slices.Clone(w.state.pins)
	pins = slices.DeleteFunc(pins, func(id graphstore.ID) bool { return slices.Contains(unpin, id) })
	pins = append(pins, pin...)
	slices.Sort(pins)
	pins = slices.Compact(pins)
	if len(pins) > maxPins {
		return fmt.Errorf("%d pins are over the limit of %d", len(pins), maxPins)
	}
	w.state.pins = pins
	w.batch.unsaved |= pinsPart
	w.pruning.failedAt = time.Time{} // a pruning that failed may work with these pins
	w.adrift.due = true
	return w.annotate(func(notes *annotation.Edit) error {
		notes.KeepPins(w.pinnedIDs())
		return nil
	})
}

// pinnedIDs returns the ids that were pinned at run time or by the config, whether or not the map still has them.
func (w *writer) pinnedIDs() []graphstore.ID {
	ids := slices.Clone(w.state.pins)
	terminals, _ := terminal.Parse(w.config.Keep) // the config was validated
	for _, t := range terminals {
		if t.ID != 0 {
			ids = append(ids, t.ID)
		}
	}
	return ids
}

// allPins returns the nodes that pruning must keep. A pin whose node a mapper has removed stands for the place that is
// there now.
func (w *writer) allPins() (nodes []graphstore.ID) {
	terminals, _ := terminal.Parse(w.config.Keep) // the config was validated
	for _, id := range w.state.pins {
		terminals = append(terminals, mqtt.Terminal{ID: id})
	}
	for _, t := range terminals {
		if id, err := w.answerer.Node(w.batch.staged, t); err == nil { // the mapper may not have found it yet
			nodes = append(nodes, id)
		}
	}
	return nodes
}
