package ros

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/mqtt"
)

const markerInterval = 2 * time.Second

// Limits on what the markers show. Of a larger map they show a sample.
const (
	maxPlaces = 3000
	maxEdges  = 4000
	maxLabels = 300
)

// labelHeight is how many metres a text floats above what it names.
const labelHeight = 0.5

// marker is a visualization_msgs/Marker.
type marker struct {
	Header    rosbridge.Header  `json:"header"`
	Namespace string            `json:"ns"`
	ID        int               `json:"id"`
	Type      int               `json:"type"`
	Action    int               `json:"action"`
	Pose      rosbridge.Pose    `json:"pose"`
	Scale     rosbridge.Point   `json:"scale"`
	Color     color             `json:"color"`
	Points    []rosbridge.Point `json:"points,omitempty"`
	Text      string            `json:"text"`
}

// Values of a marker's Type.
const (
	lineStrip  = 4
	lineList   = 5
	sphereList = 7
	textFacing = 9
)

// deleteAll is the Action that clears the display.
const deleteAll = 3

type color struct {
	R float32 `json:"r"`
	G float32 `json:"g"`
	B float32 `json:"b"`
	A float32 `json:"a"`
}

var (
	edgeColor   = color{0.5, 0.5, 0.5, 0.6}
	labelColor  = color{0.1, 0.1, 0.1, 1}
	closedColor = color{0.85, 0.1, 0.2, 1}
	slowColor   = color{0.9, 0.65, 0, 1}
	roomColors  = [...]color{
		{0.2, 0.5, 0.9, 1}, {0.9, 0.5, 0.1, 1}, {0.2, 0.7, 0.3, 1}, {0.8, 0.2, 0.3, 1},
		{0.6, 0.4, 0.8, 1}, {0.1, 0.7, 0.7, 1}, {0.8, 0.7, 0.1, 1},
	}
)

// showGraph publishes markers until the connection or ctx ends.
func (f *Feed) showGraph(ctx context.Context) error {
	conn, err := rosbridge.Dial(ctx, f.Robot.URL)
	if err != nil {
		return err
	}
	defer conn.Close()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return conn.Drain(ctx) })
	group.Go(func() error { return f.publishMarkers(ctx, conn) })
	return group.Wait()
}

// publishMarkers publishes whenever the map or a zone has changed.
func (f *Feed) publishMarkers(ctx context.Context, conn *rosbridge.Conn) error {
	topic := f.Robot.Name("cairn/markers")
	if err := conn.Send(ctx, rosbridge.Advertise(topic, "visualization_msgs/msg/MarkerArray")); err != nil {
		return err
	}
	var shown uint64 // the revision
	var shownZones []marker
	tick := time.Tick(markerInterval)
	for {
		select {
		case <-tick:
		case <-ctx.Done():
			return ctx.Err()
		}
		s := f.Snapshot()
		var zones []marker
		if f.Zones != nil {
			zones = zoneMarkers(f.Zones())
		}
		if s.Revision() == shown && reflect.DeepEqual(zones, shownZones) {
			continue
		}
		shown = s.Revision()
		shownZones = zones
		message := map[string]any{"markers": markersOf(s, zones, f.mapFrame())}
		if err := conn.Send(ctx, rosbridge.Publish(topic, message)); err != nil {
			return err
		}
	}
}

// markersOf returns markers that replace all earlier ones by a picture of the graph and of some zones.
func markersOf(s *graphstore.Snapshot, zones []marker, frame string) []marker {
	places := s.InLayer(graphstore.Places)
	markers := []marker{{Action: deleteAll}}
	markers = append(markers, edgeMarkers(s, places)...)
	markers = append(markers, placeMarkers(s, places)...)
	markers = append(markers, labelMarkers(s)...)
	markers = append(markers, zones...)
	for n := range markers {
		markers[n].Header.Frame = frame
		markers[n].ID = n
	}
	return markers
}

// newMarker returns a marker at the origin. The size is in metres.
func newMarker(namespace string, kind int, size float64, c color) marker {
	return marker{
		Namespace: namespace,
		Type:      kind,
		Pose:      rosbridge.Pose{Orientation: rosbridge.Facing(0)},
		Scale:     rosbridge.Point{X: size, Y: size, Z: size},
		Color:     c,
	}
}

// edgeMarkers returns one marker for all edges, or none, since RViz warns of an empty one.
func edgeMarkers(s *graphstore.Snapshot, places []graphstore.Index) []marker {
	lines := newMarker("edges", lineList, 0.01, edgeColor)
	stride := 1 + s.EdgeCount(graphstore.Places)/maxEdges
	count := 0
	for _, place := range places {
		for edge := range s.EdgesAbove(place) {
			count++
			if count%stride == 0 {
				other := s.Find(edge.B)
				lines.Points = append(lines.Points, rosbridge.Point(s.Pos(place)), rosbridge.Point(s.Pos(other)))
			}
		}
	}
	if lines.Points == nil {
		return nil
	}
	return []marker{lines}
}

// placeMarkers returns a marker for each of the rooms' colours.
func placeMarkers(s *graphstore.Snapshot, places []graphstore.Index) []marker {
	var byColor [len(roomColors)][]rosbridge.Point
	stride := 1 + len(places)/maxPlaces
	for n := 0; n < len(places); n += stride {
		room, _ := s.Room(places[n])
		shade := s.ID(room).Number() % uint64(len(roomColors))
		byColor[shade] = append(byColor[shade], rosbridge.Point(s.Pos(places[n])))
	}
	var markers []marker
	for shade, points := range byColor {
		if points != nil {
			dots := newMarker("places", sphereList, 0.15, roomColors[shade])
			dots.Points = points
			markers = append(markers, dots)
		}
	}
	return markers
}

// labelMarkers returns the names of spots, and then of rooms.
func labelMarkers(s *graphstore.Snapshot) []marker {
	var named []graphstore.Index
	for _, object := range s.InLayer(graphstore.Objects) {
		if s.At(object).IsMarker() {
			named = append(named, object)
		}
	}
	named = append(named, s.InLayer(graphstore.Rooms)...)

	var markers []marker
	for _, i := range named[:min(len(named), maxLabels)] {
		node := s.At(i)
		label := newMarker("rooms", textFacing, 0.4, labelColor)
		label.Text = cmp.Or(node.Name, node.ID.String())
		label.Pose.Position = rosbridge.Point(r3.Add(node.Pos, r3.Vec{Z: labelHeight}))
		markers = append(markers, label)
	}
	return markers
}

// zoneMarkers returns the outline and the name of each zone. One with heights is drawn at its lowest.
func zoneMarkers(zones []mqtt.Zone) (markers []marker) {
	for _, zone := range zones {
		ink, text := closedColor, zone.Name
		if !zone.Closed {
			ink = slowColor
			text = fmt.Sprintf("%s x%g", zone.Name, zone.Factor) // RViz's font has only ASCII for certain.
		}
		z := 0.0
		if zone.Heights != nil {
			z = zone.Heights[0]
		}
		outline := newMarker("zones", lineStrip, 0.06, ink)
		var sum r3.Vec
		for _, xy := range zone.Area {
			corner := r3.Vec{X: xy[0], Y: xy[1], Z: z}
			outline.Points = append(outline.Points, rosbridge.Point(corner))
			sum = r3.Add(sum, corner)
		}
		outline.Points = append(outline.Points, outline.Points[0])

		middle := r3.Scale(1/float64(len(zone.Area)), sum)
		label := newMarker("zones", textFacing, 0.4, ink)
		label.Text = text
		label.Pose.Position = rosbridge.Point(r3.Add(middle, r3.Vec{Z: labelHeight}))
		markers = append(markers, outline, label)
	}
	return markers
}
