package agent

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// adriftCheck looks for the names and pins that have no place near them any more. It goes through them a few at a
// time, since each may take unpacking a cell.
type adriftCheck struct {
	due      bool     // the map has changed in a way that matters
	waiting  []anchor // those that this round has yet to look at
	found    []string // in this round
	reported []string // by the last round
}

// anchor is a name or a pin that holds by position.
type anchor struct {
	what string
	pos  r3.Vec
}

// noteUpdate makes a check due if an update may set something adrift, or give it ground again.
func (c *adriftCheck) noteUpdate(u graphstore.Update) {
	mayRestore := len(c.reported)+len(c.found) > 0 && len(u.Nodes) > 0
	if len(u.RemoveNodes) > 0 || mayRestore || slices.ContainsFunc(u.Nodes, graphstore.Node.IsMarker) {
		c.due = true
	}
}

// checkAdrift does a short step of the check, and reports the result when a round ends.
func (w *writer) checkAdrift() {
	const stepTime = 30 * time.Millisecond
	c, m := &w.adrift, w.saved
	if len(c.waiting) == 0 {
		if !c.due || m != w.batch.staged || m.Count(graphstore.Places) == 0 {
			return
		}
		anchors, err := w.anchors()
		if err != nil {
			w.report.fail(w.log, cellsUnread, "could not check the names", err)
			return
		}
		found := slices.Concat(w.state.floor.Config.Elsewhere(), w.state.annotations.Adrift(m.Has))
		*c = adriftCheck{waiting: anchors, found: found, reported: c.reported}
	}
	for started := time.Now(); len(c.waiting) > 0 && time.Since(started) < stepTime; c.waiting = c.waiting[1:] {
		_, err := w.answerer.Node(m, mqtt.Terminal{Pos: c.waiting[0].pos})
		if errors.Is(err, greedy.ErrUnknownTerminal) {
			c.found = append(c.found, c.waiting[0].what)
		}
	}
	if len(c.waiting) == 0 {
		w.reportAdrift(c.found)
	}
}

func (w *writer) anchors() (anchors []anchor, _ error) {
	markers, err := w.saved.Markers()
	if err != nil {
		return nil, err
	}
	for _, marker := range markers {
		anchors = append(anchors, anchor{fmt.Sprintf("name %.60q", marker.Name), marker.Pos})
	}
	moved := w.state.annotations.MovedPins
	for _, id := range slices.Sorted(maps.Keys(moved)) {
		if !w.saved.Has(id) {
			anchors = append(anchors, anchor{fmt.Sprintf("pin %v", id), moved[id]})
		}
	}
	return anchors, nil
}

func (w *writer) reportAdrift(adrift []string) {
	if slices.Equal(adrift, w.adrift.reported) {
		return
	}
	var newly []string
	for _, what := range adrift {
		if !slices.Contains(w.adrift.reported, what) {
			newly = append(newly, what)
		}
	}
	if len(newly) > 0 {
		const mostLogged = 10
		w.log.Warn("the map has no ground for some names, pins or closures; they are kept",
			"count", len(newly), "adrift", newly[:min(len(newly), mostLogged)])
	}
	w.adrift.reported = adrift
	w.report.change(func(f *figures) { f.adrift = &adrift })
}
