package team

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/mqtt"
)

// check is a junction that later members are to look for in their own maps.
type check struct {
	slot int
	rank int // terminalRank, or an offer's position among those of its robot, from 1
}

// terminalRank puts terminals before all offers.
const terminalRank = 0

// meet is the second round, for the n-th member. It adds that member's
// junctions, and joins them to those of the members before it.
func (p *planner) meet(ctx context.Context, n int) {
	m := p.members[n]
	spots, checked := p.spotsFor(m)
	meeting := &mqtt.Meeting{Spots: spots, Tolerance: p.Tolerance}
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
	// The reply's sources answer the spots, in order. Its targets are the member's own offers.
	for k, id := range reply.Sources {
		if node, ok := find(reply, id); ok {
			p.junctions.join(checked[k], p.junctions.slot(m.name, node))
		}
	}
	for k, id := range reply.Targets {
		if node, ok := find(reply, id); ok {
			p.checks = append(p.checks, check{slot: p.junctions.slot(m.name, node), rank: k + 1})
		}
	}
	slices.SortStableFunc(p.checks, func(a, b check) int { return cmp.Compare(a.rank, b.rank) })
}

// spotsFor returns the junctions that a member is to check, and their slots.
// Those are the ones near its map, as far as its bytes allow.
func (p *planner) spotsFor(m member) (spots []mqtt.Spot, slots []int) {
	for _, c := range p.checks {
		affordable := c.rank == terminalRank || m.own || len(spots) < p.budget.meeting/spotBytes
		if !affordable || len(spots) >= mqtt.MaxTerminals {
			continue
		}
		node := p.junctions.nodes[c.slot]
		pos := p.frame.handOver(node.Pos, node.robot, m.name)
		if node.robot == m.name || junction.Near(m.survey.Cover, pos) {
			spots = append(spots, mqtt.Spot{Pos: pos, Clearance: node.Clearance})
			slots = append(slots, c.slot)
		}
	}
	return spots, slots
}

// overlap reports whether two covers may have ground in common.
func overlap(a, b *mqtt.Cover) bool {
	if a.SideCM > b.SideCM {
		a, b = b, a
	}
	side := float64(a.SideCM) / 100
	for n := range 8 * len(a.Cells) {
		column, row := n%a.Columns, n/a.Columns
		centre := r3.Vec{
			X: (float64(a.X) + float64(column) + 0.5) * side,
			Y: (float64(a.Y) + float64(row) + 0.5) * side,
		}
		if a.Has(column, row) && junction.Near(b, centre) {
			return true
		}
	}
	return false
}
