package waypoint

// Work is counted and not timed, so that every machine stops at the same point and gives the same reply.
// Its unit is about the time that it takes to follow one arc.

// A plan may take the greatest of leastWork, workPerTrip for each trip, and workPerSite for each site.
const (
	leastWork   = 1_000_000
	workPerTrip = 1500
	workPerSite = 400

	// A request of up to fewTrips has no other trips to make up for a bad one, so it gets fewTripsFactor times the work.
	fewTrips       = 64
	fewTripsFactor = 8

	// overrunFactor is the multiple of the limit at which even the test drives of chosen legs stop.
	overrunFactor = 3
)

// Shrinking has limits of its own.
const (
	// Beyond shrinkWork it drives only the shortcuts that it is about to take, and beyond mostShrinkWork none.
	shrinkWork     = 1_000_000
	mostShrinkWork = 24_000_000

	maxClosureWork = 4_000_000  // for pricing closures
	maxRankWork    = 50_000_000 // for ranking one crossing
)

// The work that the planner's own steps count as.
const (
	scanEffort    = 2  // to look at a leg
	hopEffort     = 3  // to trace a way back over a leg
	lookUpEffort  = 5  // to find or make a leg in the cache
	passageEffort = 8  // to weigh a split of a leg
	priceEffort   = 12 // to sort a leg's gain
	settleEffort  = 16 // to settle a waypoint in a search
	rankEffort    = 20 // to rank and sort a leg
)

// mapSearchEffort estimates the work of a search of the map from the area within its radius, in metres.
// The search's own count of steps would depend on the map's past updates.
func mapSearchEffort(radius float64) int {
	const fixed, perSquareMetre, most = 200, 10, 1e6
	return fixed + int(min(radius*radius*perSquareMetre, most))
}

// workLimit returns the work that one plan may take.
func (p *Planner) workLimit() int {
	trips := len(p.trips)
	if p.shrinking {
		return shrinkWork
	}
	limit := max(leastWork, workPerTrip*trips, workPerSite*len(p.sites))
	if trips <= fewTrips {
		limit *= fewTripsFactor
	}
	return limit
}

// work returns the work of the present plan so far.
func (p *Planner) work() int { return p.driver.Work + p.effort }

// outOfWork reports whether to stop looking for better choices.
func (p *Planner) outOfWork() bool { return p.work() > p.maxWork || p.groundExhausted() }

// inHaste reports whether to place the spare waypoints of shrinking without trying cuts or asking every receiver.
// Without crossings all of each trip is test-driven, and those drives would take most of the time.
func (p *Planner) inHaste() bool { return p.shrinking && !p.hasCrossings && p.outOfWork() }

// farOverWork reports whether to stop even the drives that check choices already made.
func (p *Planner) farOverWork() bool {
	limit := overrunFactor * p.maxWork
	if p.shrinking {
		limit = max(limit, mostShrinkWork)
	}
	return p.work() > limit || p.groundExhausted()
}
