package draw

import "github.com/cairn-robotics/cairn/graphstore"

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
		lines.line(panel.at(a.Pos), panel.at(b.Pos))
		halo.line(panel.at(a.Pos), panel.at(b.Pos))
		p.labels.reserveLine(panel.at(a.Pos), panel.at(b.Pos))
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
	for _, n := range p.Overlay.Nodes {
		if at := panel.at(n.Pos); (n.Source || n.Target) && panel.holds(n.Pos) && !p.writeBeside(at, 10, "end", n.Name) {
			p.writeBeside(at, 26, "end", n.Name)
		}
	}
	for _, n := range p.Overlay.Nodes {
		if !n.Source && !n.Target && len(panel.places) == 0 {
			p.writeBeside(panel.at(n.Pos), 9, "room", n.Name)
		}
	}
}
