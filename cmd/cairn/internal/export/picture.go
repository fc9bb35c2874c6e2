package export

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/draw"
	"github.com/cairn-robotics/cairn/mqtt"
)

func writePicture(w io.Writer, c Content) error {
	o := draw.Options{Title: c.Title, Caption: c.Caption, Costs: c.Costs, Pruned: c.Pruned, NoGraph: c.NoGraph}
	if c.Reply != nil {
		o.Title, o.Caption, o.Overlay = cmp.Or(o.Title, "Reply"), cmp.Or(o.Caption, summary(c.Reply)), overlayOf(c.Reply)
	}
	return draw.SVG(w, c.Map, o)
}

func summary(r *mqtt.Reply) string {
	pairs := len(r.Sources) * len(r.Targets)
	text := fmt.Sprintf("nodes: %d · edges: %d · pairs with a route: %d of %d", len(r.Nodes), len(r.Edges), pairs-len(r.Unrouted), pairs)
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
		o.Nodes = append(o.Nodes, draw.Node{
			Name: nameOf(n), Pos: n.Pos, Layer: n.Layer,
			Source: slices.Contains(r.Sources, n.ID), Target: slices.Contains(r.Targets, n.ID),
		})
	}
	for _, e := range r.Edges {
		o.Edges = append(o.Edges, draw.Edge{A: e.A, B: e.B, Join: e.Join})
	}
	return &o
}
