package waypoint

// A trip may be sent a long way round to share the waypoints of others, since a receiver drives that more surely than
// a short way without any. But some budgets are too small for the receiver to find even the ways that all trips share.
// A detour then buys nothing, and only misstates what the trip costs.

// slightDetour is the share of its cost by which a trip may go round on any budget. With the rounding of a reply's
// costs, that is within 1%.
const slightDetour = 0.007

// detoursPay reports whether the budget has a node for each vital site on one tree through all terminals. A site is
// vital if its crossing says that a receiver gets lost without it.
func (p *Planner) detoursPay() bool {
	if !p.hasCrossings {
		return true
	}
	p.visit++
	vitalSites := 0
	for _, t := range p.spanningTrips() {
		for _, step := range t.path {
			s := &p.sites[step.site]
			if s.visit != p.visit && step.saves[0] >= 100*lostMetres {
				s.visit = p.visit
				vitalSites++
			}
		}
	}
	return len(p.terminals)+vitalSites <= p.maxNodes
}

// allowsWay reports whether a trip may take a way that costs so many metres.
func (p *Planner) allowsWay(t *trip, metres float64) bool {
	return !p.keepsCosts || metres <= (1+slightDetour)*t.path.metres()
}
