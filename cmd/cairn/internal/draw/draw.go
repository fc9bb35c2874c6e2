// Package draw makes SVG and PNG pictures of maps and of replies.
//
// Floors are painted on a grid and traced back into outlines, so the size of a
// picture depends on its pixels and not on the number of places.
package draw

import (
	"io"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Options say what to draw besides the rooms. The zero value is the plain map.
type Options struct {
	Title   string
	Caption string      // under the title; empty means the map's counts
	Grid    *grid.Grid  // the occupancy grid that the map is of, for its walls
	Second  *grid.Grid  // another grid in the same frame; if set, the picture shows only the two grids
	Overlay *Overlay    // a reply, drawn over the map
	Zones   []mqtt.Zone // tinted and named
	Costs   bool        // colour by what was learned, not by room
	Pruned  bool        // hatch the areas that legs stand for
	NoGraph bool        // leave out places and edges, for a small file
}

// Overlay is a compressed map.
type Overlay struct {
	Nodes []Node
	Edges []Edge
}

// Node is a waypoint, or a room or building that stands for its places.
type Node struct {
	Name           string
	Pos            r3.Vec
	Layer          graphstore.Layer
	Source, Target bool
}

// Edge joins the nodes at two positions in Overlay.Nodes.
type Edge struct {
	A, B int
	Join bool // between the maps of two robots
}

// picture is one drawing in progress.
type picture struct {
	Options
	canvas
	s      *graphstore.Snapshot
	layout layout
	legend legend
	labels labels

	givenNames map[graphstore.Index]string
}

// SVG draws a map seen from above, with a panel for each storey. With a nil
// map it draws the overlay alone.
func SVG(w io.Writer, s *graphstore.Snapshot, o Options) error {
	return compose(s, o).writeSVG(w, o.Title)
}

// PNG draws the same in pixels.
func PNG(w io.Writer, s *graphstore.Snapshot, o Options) error { return compose(s, o).writePNG(w) }

func compose(s *graphstore.Snapshot, o Options) *picture {
	if s == nil {
		s = &graphstore.Snapshot{}
	}
	if o.Second != nil {
		return composeGrids(s, o)
	}
	if o.Overlay == nil {
		o.Overlay = &Overlay{}
	}
	p := &picture{Options: o, s: s, layout: newLayout(s, o.Overlay), givenNames: givenNames(s)}
	for _, panel := range p.layout.panels {
		p.drawPanel(panel)
	}
	p.height = p.drawFooter()
	p.drawHeader()
	return p
}

func (p *picture) drawPanel(panel panel) {
	floor := p.paintFloor(panel, p.roomOf)
	p.drawFloor(floor)
	if p.Grid != nil {
		p.drawGrid(panel)
	}
	if p.Pruned {
		p.hatchPruned(panel)
	}
	if !p.NoGraph {
		p.drawGraph(panel)
	}
	zoneNames := p.drawZones(panel)
	p.drawObjects(panel)
	p.drawOverlay(panel)
	p.nameZones(zoneNames)
	p.nameRooms(floor)
	p.nameObjects(panel)
	if len(p.layout.panels) > 1 {
		p.text(point{panel.corner.x, panel.corner.y + 12}, "note", panel.name())
	}
}
