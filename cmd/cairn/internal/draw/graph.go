package draw

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Above these counts a picture would be a smear and slow to open.
const (
	mostLines   = 60_000
	mostObjects = 2_000
)

// segment is an edge on the page.
type segment struct{ from, to point }

// drawGraph draws legs and learned edges and, while they can be told apart,
// places and the other edges.
func (p *picture) drawGraph(panel panel) {
	var plain, legs []segment
	var learned [len(shades)][]segment
	var dots path
	detailed := max(p.s.Count(graphstore.Places), p.s.EdgeCount(graphstore.Places)) <= mostLines
	for _, i := range panel.places {
		at := panel.at(p.s.Pos(i))
		if detailed {
			dots.dot(at)
		}
		for k, arc := range p.s.Arcs(i) {
			edge := p.s.ArcEdge(i, k)
			line := segment{at, panel.at(p.s.Pos(arc.To))}
			rank := rankOf(edge.Factor)
			switch {
			case edge.B < edge.A && panel.holds(p.s.Pos(arc.To)): // drawn from its other end
			case p.Costs && rank != usualRank:
				learned[rank] = append(learned[rank], line)
			case edge.IsLeg():
				legs = append(legs, line)
			case detailed:
				plain = append(plain, line)
			}
		}
	}
	p.mark(sample(plain), "edge")
	p.mark(sample(legs), "leg")
	for rank, lines := range learned {
		if len(lines) > 0 {
			p.legend.swatch(shades[rank].name, "fill:"+shades[rank].floor)
			p.draw(sample(lines), "learned", "stroke:"+shades[rank].line)
		}
	}
	p.mark(&dots, "place")
}

// sample returns a path of the lines, or of one in every few if they are too many.
func sample(lines []segment) *path {
	var p path
	stride := 1 + (len(lines)-1)/mostLines
	for n := 0; n < len(lines); n += stride {
		p.line(lines[n].from, lines[n].to)
	}
	return &p
}

func (p *picture) objectsOn(panel panel) []graphstore.Index {
	if p.s.Count(graphstore.Objects) > mostObjects {
		return nil
	}
	elsewhere := func(i graphstore.Index) bool { return !panel.holds(p.s.Pos(i)) }
	return slices.DeleteFunc(p.s.InLayer(graphstore.Objects), elsewhere)
}

func (p *picture) drawObjects(panel panel) {
	var dots path
	for _, i := range p.objectsOn(panel) {
		dots.dot(panel.at(p.s.Pos(i)))
	}
	p.mark(&dots, "object")
}

func (p *picture) drawOverlay(panel panel) {
	var halo, routes, abstract, joins path
	for _, e := range p.Overlay.Edges {
		a, b := p.Overlay.Nodes[e.A], p.Overlay.Nodes[e.B]
		lines := &routes
		switch {
		case !panel.holds(a.Pos) && !panel.holds(b.Pos):
			continue
		case e.Join:
			lines = &joins
		case a.Layer != graphstore.Places || b.Layer != graphstore.Places:
			lines = &abstract
		}
		from, to := panel.at(a.Pos), panel.at(b.Pos)
		lines.line(from, to)
		halo.line(from, to)
		p.labels.reserveLine(from, to)
	}
	p.draw(&halo, "halo", "")
	p.mark(&joins, "join") // wider than a waypoint, as it may have no length
	p.mark(&abstract, "abstract")
	p.mark(&routes, "route")
	p.drawOverlayNodes(panel)
	p.nameOverlayNodes(panel)
}

func (p *picture) drawOverlayNodes(panel panel) {
	var waypoints, areas, sources, targets path
	for _, n := range p.Overlay.Nodes {
		if !panel.holds(n.Pos) {
			continue
		}
		at := panel.at(n.Pos)
		switch {
		case n.Target:
			targets.diamond(at, 11)
		case n.Source:
		case n.Layer > graphstore.Places:
			areas.square(at, 6)
		default:
			waypoints.circle(at, 4)
		}
		if n.Source {
			sources.circle(at, 8)
		}
		p.labels.reserve(box{at.x - 8, at.y - 8, at.x + 8, at.y + 8})
	}
	p.mark(&waypoints, "waypoint")
	p.mark(&areas, "area")
	p.mark(&sources, "source")
	p.mark(&targets, "target")
}

// nameOverlayNodes names the terminals, and without a map the other nodes too.
func (p *picture) nameOverlayNodes(panel panel) {
	const nearGap, farGap = 10, 26 // pixels
	for _, n := range p.Overlay.Nodes {
		isTerminal := n.Source || n.Target
		if !isTerminal || !panel.holds(n.Pos) {
			continue
		}
		at := panel.at(n.Pos)
		if written := p.writeBeside(at, nearGap, "end", n.Name); !written {
			p.writeBeside(at, farGap, "end", n.Name)
		}
	}
	for _, n := range p.Overlay.Nodes {
		if !n.Source && !n.Target && len(panel.places) == 0 {
			p.writeBeside(panel.at(n.Pos), 9, "room", n.Name)
		}
	}
}
