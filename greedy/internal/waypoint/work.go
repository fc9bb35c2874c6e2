package waypoint

// Work is counted and not timed, so that every machine stops at the same point and gives the same reply.
// Its unit is about the time that it takes to follow one arc.

// A plan may take the greatest of leastWork, workPerTrip for each trip, and workPerSite for each site.
const (
	leastWork   = 1_000_000
	workPerTrip = 1500
	workPerSite = 400

	// leastShapeWork replaces leastWork and workPerSite in a plan without test drives.
	leastShapeWork = 100_000

	// A request of up to fewTrips has no other trips to make up for a bad one, so it gets fewTripsFactor times the work.
	fewTrips       = 64
	fewTripsFactor = 8

	// overrunFactor is the multiple of the limit at which even the test drives of chosen legs stop.
	overrunFactor = 3
)

// On a paged map, test drives must first unpack the ground that they cross. So trips that pass more than
// longTripPlaces on average get only longTripWork, which is about enough to drive each leg once or twice.
const (
	longTripPlaces = 800
	longTripWork   = 300_000

	// A trip with more than manyWaypoints of its own counts as long at half as many places.
	// Moving any one of them takes long, and gains little.
	manyWaypoints = 32
)

// The work that the planner's own steps count as.
const (
	scanEffort     = 2  // to look at a leg
	hopEffort      = 3  // to trace a way back over a leg
	lookUpEffort   = 5  // to find or make a leg in the cache
	crossingEffort = 8  // to weigh a split of a leg
	priceEffort    = 12 // to sort a leg's gain
	settleEffort   = 16 // to settle a waypoint in a search
	rankEffort     = 20 // to rank and sort a leg
)

// mapSearchEffort estimates the work of a search of the map from the area within its radius, in metres.
// The search's own count of steps would depend on the map's past updates.
func mapSearchEffort(radius float64) int {
	const fixed, perSquareMetre, most = 200, 10, 1e6
	return fixed + int(min(radius*radius*perSquareMetre, most))
}

// hasLongTrips reports whether the trips are so long, on a paged map, that work must be spared.
func (p *Planner) hasLongTrips() bool {
	mostPlaces := longTripPlaces * len(p.trips)
	if p.maxNodes > manyWaypoints*len(p.trips) {
		mostPlaces /= 2
	}
	return p.ground != nil && p.tripPlaces > mostPlaces
}

// workLimit returns the work that one plan may take.
func (p *Planner) workLimit() int {
	trips := len(p.trips)
	if p.byShape {
		return max(leastShapeWork, workPerTrip*trips)
	}
	if p.longTrips {
		return max(longTripWork, workPerTrip*trips)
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

// farOverWork reports whether to stop even the drives that check choices already made.
func (p *Planner) farOverWork() bool {
	return p.work() > overrunFactor*p.maxWork || p.groundExhausted()
}
