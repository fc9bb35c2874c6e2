package agent

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
)

// fromConfig is a bit in the ids of the config's markers. By it, a marker goes when the config drops its name.
const fromConfig graphstore.ID = 1 << 32

// markers returns the config's names as nodes.
func (c Config) markers() ([]graphstore.Node, error) {
	spots, err := parseMarkers(c.Names, graphstore.SpotLabel)
	if err != nil {
		return nil, fault("names", err)
	}
	rooms, err := parseMarkers(c.RoomNames, graphstore.RoomLabel)
	if err != nil {
		return nil, fault("room_names", err)
	}
	markers := append(spots, rooms...)
	if len(markers) > maxPins {
		return nil, faultf("names", "%d names are over the limit of %d", len(markers), maxPins)
	}
	return markers, nil
}

// parseMarkers reads entries such as kitchen=3.5,2. A name may itself hold an equals sign.
func parseMarkers(entries []string, label string) (markers []graphstore.Node, _ error) {
	for _, entry := range entries {
		name, position := "", entry
		if at := strings.LastIndex(entry, "="); at >= 0 {
			name, position = entry[:at], entry[at+1:]
		}
		marker, err := terminal.Marker(name, label, position)
		if err != nil {
			return nil, fmt.Errorf("%.60q is not as in kitchen=3.5,2: %w", entry, err)
		}
		marker.ID |= fromConfig
		markers = append(markers, marker)
	}
	return markers, nil
}

// placeMarkers makes the map hold the config's names, and no longer those that an earlier config had.
func (w *writer) placeMarkers(ctx context.Context) error {
	wanted, _ := w.config.markers() // the config was validated
	stored, err := w.batch.staged.Markers()
	if err != nil {
		return err
	}
	u := graphstore.Update{Nodes: wanted}
	for _, marker := range stored {
		stillWanted := slices.ContainsFunc(wanted, func(n graphstore.Node) bool { return n.ID == marker.ID })
		if marker.ID&fromConfig != 0 && !stillWanted {
			u.RemoveNodes = append(u.RemoveNodes, marker.ID)
		}
	}
	return w.apply(ctx, u)
}
