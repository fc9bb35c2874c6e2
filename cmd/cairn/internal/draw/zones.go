package draw

import (
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/mqtt"
)

// drawZones tints the zones that hold on a panel's floor, and returns their names to be written later, on top.
func (p *picture) drawZones(panel panel) (names []label) {
	for _, zone := range p.Zones {
		corners := panel.outline(zone)
		if len(corners) < 3 || !p.layout.floors.Reaches(panel.floor, zone.Heights) {
			continue
		}
		class, name := "closed", shorten(zone.Name, mostLetters)
		if !zone.Closed {
			class = "slow"
			name = fmt.Sprintf("%s ×%.3g", name, zone.Factor)
		}
		p.mark(new(path).polygon(corners...), class)
		names = append(names, label{class: "zone", text: name, at: middle(corners)})
	}
	return names
}

// nameZones writes each name in the middle of its zone or, if that is taken, near it.
func (p *picture) nameZones(names []label) {
	const gap = 6 // pixels
	for _, name := range names {
		if !p.write(name) {
			p.writeBeside(name.at, gap, name.class, name.text)
		}
	}
}

func middle(corners []point) (mean point) {
	for _, corner := range corners {
		mean.x += corner.x / float64(len(corners))
		mean.y += corner.y / float64(len(corners))
	}
	return mean
}

// outline returns the part of a zone that is within the panel, since a zone may reach far beyond the map.
func (p panel) outline(zone mqtt.Zone) (corners []point) {
	for _, xy := range zone.Area {
		corners = append(corners, p.at(r3.Vec{X: xy[0], Y: xy[1]}))
	}
	corners = clip(corners, func(at point) float64 { return at.x - p.corner.x })
	corners = clip(corners, func(at point) float64 { return at.y - p.corner.y })
	corners = clip(corners, func(at point) float64 { return p.corner.x + p.width - at.x })
	return clip(corners, func(at point) float64 { return p.corner.y + p.height - at.y })
}

// clip cuts off the part of a polygon whose depth behind a straight border is negative.
// It is one step of Sutherland and Hodgman's algorithm.
func clip(corners []point, depth func(point) float64) (kept []point) {
	for n, from := range corners {
		to := corners[(n+1)%len(corners)]
		if depth(from) >= 0 {
			kept = append(kept, from)
		}
		if depth(from)*depth(to) < 0 {
			kept = append(kept, between(from, to, depth(from), depth(from)-depth(to)))
		}
	}
	return kept
}
