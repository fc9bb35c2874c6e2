package agent

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
)

// configured is set in the ids of the config's markers, so that one goes when the config drops it.
const configured graphstore.ID = 1 << 32

// markers returns the config's names as nodes.
func (c Config) markers() (markers []graphstore.Node, _ error) {
	for _, list := range []struct {
		key, label string
		entries    []string
	}{{"names", graphstore.SpotLabel, c.Names}, {"room_names", graphstore.RoomLabel, c.RoomNames}} {
		for _, entry := range list.entries {
			split := max(0, strings.LastIndex(entry, "="))
			marker, err := terminal.Marker(entry[:split], list.label, strings.TrimPrefix(entry[split:], "="))
			if err != nil {
				return nil, fault(list.key, fmt.Errorf("%.60q is not as in kitchen=3.5,2: %w", entry, err))
			}
			marker.ID |= configured
			markers = append(markers, marker)
		}
	}
	return markers, faultUnless(len(markers) <= maxPins, "names", "%d names are over the limit of %d", len(markers), maxPins)
}

// placeMarkers makes the map hold the config's names, and no longer those that it had.
func (w *writer) placeMarkers(ctx context.Context) error {
	markers, _ := w.config.markers() // it was validated
	u := graphstore.Update{Nodes: markers}
	for _, label := range [...]string{graphstore.SpotLabel, graphstore.RoomLabel} {
		s, err := w.batch.staged.Named(label)
		if err != nil {
			return err
		}
		for _, i := range s.InLayer(graphstore.Objects) {
			if n := s.At(i); n.IsMarker() && n.ID&configured != 0 && !slices.ContainsFunc(markers, func(m graphstore.Node) bool { return m.ID == n.ID }) {
				u.RemoveNodes = append(u.RemoveNodes, n.ID)
			}
		}
	}
	return w.apply(ctx, u)
}
