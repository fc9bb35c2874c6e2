package ros

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

const (
	markerInterval = 2 * time.Second
	// Of a larger map, the markers show a sample.
	mostPlaces, mostEdges, mostRooms = 3000, 4000, 300
)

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

type color struct {
	R float32 `json:"r"`
	G float32 `json:"g"`
	B float32 `json:"b"`
	A float32 `json:"a"`
}

// The constants of a marker.
const lineList, sphereList, textFacing, deleteAll = 5, 7, 9, 3

var roomColors = [...]color{{0.2, 0.5, 0.9, 1}, {0.9, 0.5, 0.1, 1}, {0.2, 0.7, 0.3, 1}, {0.8, 0.2, 0.3, 1}, {0.6, 0.4, 0.8, 1}, {0.1, 0.7, 0.7, 1}, {0.8, 0.7, 0.1, 1}}

// showGraph publishes markers whenever the map has changed.
func (f *Feed) showGraph(ctx context.Context) error {
	c, err := rosbridge.Dial(ctx, f.Robot.URL)
	if err != nil {
		return err
	}
	defer c.Close()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { // reading answers pings, and notices the end
		for err == nil || errors.Is(err, rosbridge.ErrMalformed) {
			_, err = c.Read(ctx, rosbridge.SmallMessage)
		}
		return err
	})
	group.Go(func() error {
		topic, shown := f.Robot.Name("cairn/markers"), uint64(0)
		err := c.Send(ctx, rosbridge.Advertise(topic, "visualization_msgs/msg/MarkerArray"))
		for tick := time.Tick(markerInterval); err == nil; {
			select {
			case <-tick:
			case <-ctx.Done():
				return ctx.Err()
			}
			if s := f.Snapshot(); s.Revision() != shown {
				shown, err = s.Revision(), c.Send(ctx, rosbridge.Publish(topic, map[string]any{"markers": markersOf(s, f.mapFrame())}))
			}
		}
		return err
	})
	return group.Wait()
}

func markersOf(s *graphstore.Snapshot, frame string) []marker {
	markers := []marker{{Header: rosbridge.Header{Frame: frame}, Action: deleteAll}}
	add := func(namespace string, kind int, size float64, c color) *marker {
		markers = append(markers, marker{
			Header: markers[0].Header, Namespace: namespace, ID: len(markers), Type: kind, Color: c,
			Pose: rosbridge.Pose{Orientation: rosbridge.Facing(0)}, Scale: rosbridge.Point{X: size, Y: size, Z: size},
		})
		return &markers[len(markers)-1]
	}
	var lines []rosbridge.Point
	var dots [len(roomColors)][]rosbridge.Point
	places, edges := s.InLayer(graphstore.Places), 0
	for n, i := range places {
		if room, _ := s.Room(i); n%(1+len(places)/mostPlaces) == 0 {
			shade := s.ID(room).Number() % uint64(len(dots))
			dots[shade] = append(dots[shade], rosbridge.Point(s.Pos(i)))
		}
		for e := range s.EdgesAbove(i) {
			if edges++; edges%(1+s.EdgeCount(graphstore.Places)/mostEdges) == 0 {
				lines = append(lines, rosbridge.Point(s.Pos(i)), rosbridge.Point(s.Pos(s.Find(e.B))))
			}
		}
	}
	if lines != nil {
		add("edges", lineList, 0.01, color{0.5, 0.5, 0.5, 0.6}).Points = lines
	}
	for shade, points := range dots {
		if points != nil {
			add("places", sphereList, 0.15, roomColors[shade]).Points = points
		}
	}
	named := slices.DeleteFunc(s.InLayer(graphstore.Objects), func(i graphstore.Index) bool { return !s.At(i).IsMarker() })
	named = append(named, s.InLayer(graphstore.Rooms)...)
	for _, i := range named[:min(len(named), mostRooms)] {
		n := s.At(i)
		label := add("rooms", textFacing, 0.4, color{0.1, 0.1, 0.1, 1})
		label.Text, label.Pose.Position = cmp.Or(n.Name, n.ID.String()), rosbridge.Point(r3.Add(n.Pos, r3.Vec{Z: 0.5}))
	}
	return markers
}
