package agent

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

// fromConfig is a bit in the ids of the config's markers. By it, a marker goes when the config drops its name.
const fromConfig graphstore.ID = 1 << 32

// markers returns the config's names as an edit that adds them.
func (c Config) markers() (edit, error) {
	markers := edit{headings: map[graphstore.ID]float64{}}
	if count := len(c.Names) + len(c.RoomNames); count > maxPins {
		return markers, faultf("names", "%d names are over the limit of %d", count, maxPins)
	}
	for _, entry := range c.Names {
		if err := markers.addMarker(entry, graphstore.SpotLabel); err != nil {
			return markers, faultf("names", "%.60q is not as in dock=3.5,2 or dock=3.5,2@90: %w", entry, err)
		}
	}
	for _, entry := range c.RoomNames {
		if err := markers.addMarker(entry, graphstore.RoomLabel); err != nil {
			return markers, faultf("room_names", "%.60q is not as in kitchen=3.5,2: %w", entry, err)
		}
	}
	return markers, nil
}

// addMarker reads an entry such as dock=3.5,2@90. A name may itself hold an equals sign.
func (e *edit) addMarker(entry, label string) error {
	name, position := "", entry
	if at := strings.LastIndex(entry, "="); at >= 0 {
		name, position = entry[:at], entry[at+1:]
	}
	position, degrees, hasHeading := strings.Cut(position, "@")
	marker, err := terminal.Marker(name, label, position)
	if err != nil {
		return err
	}
	marker.ID |= fromConfig
	e.Nodes = append(e.Nodes, marker)
	if !hasHeading {
		return nil
	}
	heading, err := strconv.ParseFloat(strings.TrimSpace(degrees), 64)
	if err != nil || !(math.Abs(heading) <= 360) || label != graphstore.SpotLabel {
		return errors.New("only a spot has a heading, which is degrees from -360 to 360")
	}
	e.headings[marker.ID] = heading
	return nil
}

// placeMarkers makes the map hold the config's names and zones, and no longer those that an earlier config had.
func (w *writer) placeMarkers(ctx context.Context) error {
	e, _ := w.config.markers() // the config was validated
	stored, err := w.batch.staged.Markers()
	if err != nil {
		return err
	}
	for _, marker := range stored {
		stillWanted := slices.ContainsFunc(e.Nodes, func(n graphstore.Node) bool { return n.ID == marker.ID })
		if marker.ID&fromConfig != 0 && !stillWanted {
			e.RemoveNodes = append(e.RemoveNodes, marker.ID)
		}
	}
	w.adrift.due = true
	if err := w.update(ctx, e, new(mqtt.Warnings)); err != nil {
		return err
	}
	return w.annotate(func(notes *annotation.Edit) error { return notes.UseConfig(w.config.Zones) })
}
