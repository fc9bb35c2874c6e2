package agent

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/agent/internal/floor"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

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
	at := strings.LastIndex(entry, "=")
	if at < 0 {
		return errors.New("it has no position")
	}
	name := entry[:at]
	position, degrees, hasHeading := strings.Cut(entry[at+1:], "@")
	marker, err := terminal.Marker(name, label, position)
	if err != nil {
		return err
	}
	marker.ID |= annotation.ConfigBit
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

// placed returns those of the config's names and zones that belong on the present map, in its frame. It also returns
// the placements of them all, which follow from those that were known.
func (c Config) placed(known floor.Placements) (edit, []mqtt.Zone, floor.Placements) {
	given, _ := c.markers() // the config was validated
	markers := edit{headings: map[graphstore.ID]float64{}}
	placements := floor.Placements{}
	for _, marker := range given.Nodes {
		p := known.Of(nameEntry(marker), marker.Pos)
		placements[nameEntry(marker)] = p
		if p.Elsewhere {
			continue
		}
		marker.Pos = p.Transform.Apply(marker.Pos)
		markers.Nodes = append(markers.Nodes, marker)
		if heading, has := given.headings[marker.ID]; has {
			markers.headings[marker.ID] = annotation.Turned(heading, p.Transform)
		}
	}
	var zones []mqtt.Zone
	for _, zone := range c.Zones {
		entry := fmt.Sprintf("zone %q", zone.Name)
		p := known.Of(entry, annotation.MeanCorner(zone.Area))
		placements[entry] = p
		if !p.Elsewhere {
			zone.Area = annotation.MovedArea(zone.Area, p.Transform)
			zones = append(zones, zone)
		}
	}
	return markers, zones, placements
}

func nameEntry(marker graphstore.Node) string { return fmt.Sprintf("name %q", marker.Name) }

// placementsOn returns the placements of the config's names that a map holds already. Older releases stored none.
func (c Config) placementsOn(s *graphstore.Snapshot) floor.Placements {
	placements := floor.Placements{}
	given, _ := c.markers() // the config was validated
	for _, marker := range given.Nodes {
		const roundingMetres = 0.01
		stored := s.At(s.Find(marker.ID))
		if stored.ID != 0 && geom.Distance(stored.Pos, marker.Pos) < roundingMetres {
			placements[nameEntry(marker)] = floor.Placement{Given: marker.Pos}
		}
	}
	return placements
}

// placeMarkers makes the map hold the config's names and zones, and no longer those that an earlier config had.
func (w *writer) placeMarkers(ctx context.Context) error {
	e, zones, placements := w.config.placed(w.state.floor.Config)
	if !maps.Equal(placements, w.state.floor.Config) {
		w.state.floor.Config = placements
		w.batch.unsaved |= floorPart
	}
	stored, err := w.batch.staged.Markers()
	if err != nil {
		return err
	}
	for _, marker := range stored {
		stillWanted := slices.ContainsFunc(e.Nodes, func(n graphstore.Node) bool { return n.ID == marker.ID })
		if annotation.IsConfigMarker(marker) && !stillWanted {
			e.RemoveNodes = append(e.RemoveNodes, marker.ID)
		}
	}
	w.adrift.due = true
	if err := w.update(ctx, e, new(mqtt.Warnings)); err != nil {
		return err
	}
	return w.annotate(func(notes *annotation.Edit) error { return notes.UseConfig(zones) })
}
