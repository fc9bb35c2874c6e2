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
			edge, line := p.s.ArcEdge(i, k), segment{at, panel.at(p.s.Pos(arc.To))}
			switch rank := rankOf(edge.Factor); {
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
	for n := 0; n < len(lines); n += 1 + (len(lines)-1)/mostLines {
		p.line(lines[n].from, lines[n].to)
	}
	return &p
}

func (p *picture) objectsOn(panel panel) []graphstore.Index {
	if p.s.Count(graphstore.Objects) > mostObjects {
		return nil
	}
	return slices.DeleteFunc(p.s.InLayer(graphstore.Objects), func(i graphstore.Index) bool { return !panel.holds(p.s.Pos(i)) })
}

func (p *picture) drawObjects(panel panel) {
	var dots path
	for _, i := range p.objectsOn(panel) {
		dots.dot(panel.at(p.s.Pos(i)))
	}
	p.mark(&dots, "object")
}
