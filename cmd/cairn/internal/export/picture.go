package export

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/draw"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

func writePicture(w io.Writer, format Format, c Content) error {
	o := draw.Options{
		Title: c.Title, Caption: c.Caption,
		Grid: c.Grid, Second: c.Second, Costs: c.Costs, Pruned: c.Pruned, NoGraph: c.NoGraph,
	}
	o.Zones = slices.Concat(c.Zones, zonesOf(c.Avoid))
	if c.Reply != nil {
		o.Title = cmp.Or(o.Title, "Reply")
		o.Caption = cmp.Or(o.Caption, summary(c.Reply))
		o.Overlay = overlayOf(c.Reply)
	}
	if format == PNG {
		return draw.PNG(w, c.Map, o)
	}
	return draw.SVG(w, c.Map, o)
}

func summary(r *mqtt.Reply) string {
	pairs := len(r.Sources) * len(r.Targets)
	text := fmt.Sprintf("nodes: %d · edges: %d · pairs with a route: %d of %d",
		len(r.Nodes), len(r.Edges), pairs-len(r.Unrouted), pairs)
	for _, fact := range [][2]string{{"algorithm", r.Algorithm}, {"robot", r.Robot}, {"frame", r.Frame}} {
		if fact[1] != "" {
			text += " · " + fact[0] + ": " + fact[1]
		}
	}
	return text
}

func overlayOf(r *mqtt.Reply) *draw.Overlay {
	var o draw.Overlay
	for _, n := range r.Nodes {
		o.Nodes = append(o.Nodes, draw.Node{Name: nameOf(n), Pos: n.Pos, Layer: n.Layer})
	}
	for _, e := range r.Edges {
		o.Edges = append(o.Edges, draw.Edge{A: e.A, B: e.B, Join: e.Join})
	}
	for terminal, id := range slices.Concat(r.Sources, r.Targets) {
		at := slices.IndexFunc(r.Nodes, func(n mqtt.Node) bool { return n.ID == id })
		if at < 0 {
			continue
		}
		if terminal < len(r.Ends) && r.Ends[terminal].Known {
			pos := r.Ends[terminal].Pos
			name := fmt.Sprintf("%.1f, %.1f", pos.X, pos.Y)
			o.Edges = append(o.Edges, draw.Edge{A: at, B: len(o.Nodes)})
			at = len(o.Nodes)
			o.Nodes = append(o.Nodes, draw.Node{Name: name, Pos: pos, Layer: graphstore.Places})
		}
		if terminal < len(r.Sources) {
			o.Nodes[at].Source = true
		} else {
			o.Nodes[at].Target = true
		}
	}
	return &o
}

// zonesOf returns avoided discs as closed zones, to be drawn.
func zonesOf(discs [][3]float64) (zones []mqtt.Zone) {
	const corners = 48
	for _, disc := range discs {
		x, y, radius := disc[0], disc[1], disc[2]
		zone := mqtt.Zone{Name: "avoid", Closed: true}
		for n := range corners {
			sin, cos := math.Sincos(2 * math.Pi * float64(n) / corners)
			zone.Area = append(zone.Area, [2]float64{x + radius*cos, y + radius*sin})
		}
		zones = append(zones, zone)
	}
	return zones
}
