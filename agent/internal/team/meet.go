package team

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/mqtt"
)

// check is a node of the junctions that later members are to check.
type check struct {
	slot int
	rank int // 0 for a terminal; for an offer, its place among its robot's, from 1
}

// meet adds the n-th member's junctions, joined to those of the members before it.
func (p *planner) meet(ctx context.Context, n int) {
	m := p.members[n]
	meeting := &mqtt.Meeting{Tolerance: p.Tolerance}
	var checked []int
	for _, s := range p.checks {
		node := p.junctions.nodes[s.slot]
		room := s.rank == 0 || m.own || len(checked) < p.budget.meeting/spotBytes
		if room && len(checked) < mqtt.MaxTerminals && (node.robot == m.name || junction.Near(m.survey.Cover, node.Pos)) {
			checked = append(checked, s.slot)
			meeting.Spots = append(meeting.Spots, mqtt.Spot{Pos: node.Pos, Clearance: node.Clearance})
		}
	}
	for _, later := range p.members[n+1:] {
		if len(meeting.Covers) < mqtt.MaxCovers && overlap(m.survey.Cover, later.survey.Cover) {
			meeting.Covers = append(meeting.Covers, *later.survey.Cover)
			meeting.Offers = min(p.budget.meeting/offerBytes, mqtt.MaxTerminals/2)
		}
	}
	if len(meeting.Spots)+meeting.Offers == 0 {
		return
	}
	reply, ok := p.ask(ctx, m, mqtt.Query{Meeting: meeting, MaxBytes: p.budget.meeting})
	if !ok {
		return
	}
	p.junctions.add(m.name, reply)
	for k, id := range reply.Sources {
		if node, ok := find(reply, id); ok {
			p.junctions.join(checked[k], p.junctions.slot(m.name, node))
		}
	}
	for k, id := range reply.Targets {
		if node, ok := find(reply, id); ok {
			p.checks = append(p.checks, check{p.junctions.slot(m.name, node), k + 1})
		}
	}
	slices.SortStableFunc(p.checks, func(a, b check) int { return cmp.Compare(a.rank, b.rank) })
}

// overlap reports whether two covers may have ground in common.
func overlap(a, b *mqtt.Cover) bool {
	if a.SideCM > b.SideCM {
		a, b = b, a
	}
	side := float64(a.SideCM) / 100
	for n := range 8 * len(a.Cells) {
		column, row := n%a.Columns, n/a.Columns
		centre := r3.Vec{X: (float64(a.X) + float64(column) + 0.5) * side, Y: (float64(a.Y) + float64(row) + 0.5) * side}
		if a.Has(column, row) && junction.Near(b, centre) {
			return true
		}
	}
	return false
}
