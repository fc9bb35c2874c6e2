package answer

import (
	"cmp"
	"math"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Share says how much of the memory a query may take for the submap of a paged map.
type Share int

// The shares.
const (
	FairShare Share = iota // leaves room for other queries
	AllMemory              // for a query that a FairShare was too small for
)

// Heavy reports whether a query may take long, and so must leave room for others.
func Heavy(q *mqtt.Query) bool {
	const mostLightPairs = 36
	manyPairs := len(q.Sources)*len(q.Targets) > mostLightPairs
	readsWholeMap := q.Survey || q.Meeting != nil || q.Exits > 0 || q.Overview || q.Grid
	return manyPairs || readsWholeMap || isDLite(q)
}

func isDLite(q *mqtt.Query) bool {
	algorithm := greedy.Algorithm(q.Algorithm)
	return algorithm == greedy.BUD || algorithm == greedy.TOD
}

// Footprint bounds the memory that answering a query takes, with the reply and its payload.
// Room is the most that the memory budget can grant.
func (a *Answerer) Footprint(m *cells.Map, q *mqtt.Query, share Share, room int64) memcap.Claim {
	j := a.newJob(m, q, share)
	zones := j.conditionBytes()
	switch {
	case q.Overview:
		return memcap.Claim{Working: min(overviewBytes+zones, room)}
	case q.Grid:
		return memcap.Claim{Working: j.gridBytes()}
	case m.Paged():
		// The submap is limited to what fits, so such a query is never too large to start.
		submap := submapBaseBytes + j.bytesPerPlace()*int64(j.placeLimit())
		ground := cells.GroundPlaceBytes * int64(j.groundPlaces())
		needed := submap + ground + m.SearchBytes() + j.replyBytes()
		return memcap.Claim{Working: min(min(needed, j.workBytes())+zones, room)}
	}
	claim := j.footprintInMemory()
	claim.Working += zones
	return claim
}

// footprintInMemory is the claim on a map that is held whole, where the algorithms keep caches between queries.
func (j *job) footprintInMemory() memcap.Claim {
	s := j.m.Top()
	claim := memcap.Claim{Cache: "waypoint", Borrows: true}
	if isDLite(j.q) {
		claim = memcap.Claim{Cache: "dlite"}
	}
	switch {
	case j.q.Meeting != nil:
		claim.Working = junction.Bytes(s.Slots())
	case !j.q.Survey:
		claim.Working, claim.Shared = j.Compressor.Footprint(s, j.largestRequest())
	}
	if j.q.Exits > 0 {
		claim.Working += junction.Bytes(s.Slots()) // finding exits takes no more than a meeting does
	}
	if j.q.Radius > 0 {
		narrowedCopy := s.Bytes() / 2
		claim.Working += narrowedCopy
		claim.Shared += narrowedCopy
	}
	claim.Working += j.replyBytes()
	return claim
}

// largestRequest returns the query's request before its terminals are matched, with the most nodes that can fit.
func (j *job) largestRequest() greedy.Request {
	const leastNodeBytes = 2
	sources := make([]graphstore.Index, len(j.q.Sources))
	targets := make([]graphstore.Index, cmp.Or(j.q.Exits, len(j.q.Targets)))
	r := j.request(sources, targets)
	nodesThatFit := cmp.Or(r.MaxBytes, math.MaxInt32) / leastNodeBytes
	r.MaxNodes = max(1, min(r.MaxNodes, nodesThatFit))
	return r
}

// replyBytes bounds the memory of the reply while it is made.
func (j *job) replyBytes() int64 {
	const (
		edgesPerNode = 4
		copies       = 3 // the draft, the reply, and the slack of append
	)
	r := j.largestRequest()
	nodes := min(r.MaxNodes, j.m.Count(graphstore.Places)+j.m.Top().Slots())
	pairs := len(r.Sources) * len(r.Targets)
	return copies * int64(payloadBound(nodes, edgesPerNode*nodes, pairs))
}

// submapBaseBytes is what a query on a paged map takes beside the places of its submap.
const submapBaseBytes = 1 << 20

// workBytes returns the memory that the query may take. A heavy one leaves a third to others.
func (j *job) workBytes() int64 {
	const withoutCap = 1 << 30
	if j.WorkBytes == nil {
		return withoutCap
	}
	all := j.WorkBytes(j.m.Count(graphstore.Places))
	if Heavy(j.q) && j.share == FairShare {
		return all / 3 * 2
	}
	return all
}

// bytesPerPlace is what one place of a submap takes, with the algorithm's workspace.
func (j *job) bytesPerPlace() int64 {
	if isDLite(j.q) {
		return 480
	}
	return 330
}

// groundPlaces returns how many places beside the routes the test drives may visit, even if the submap is full.
func (j *job) groundPlaces() int {
	const enough = 1 << 15
	if isDLite(j.q) {
		return 0
	}
	spareBytes := j.workBytes() - submapBaseBytes - j.bytesPerPlace()*int64(j.placeLimit())
	fitting := int(max(0, spareBytes/cells.GroundPlaceBytes))
	return min(fitting, enough, j.m.Count(graphstore.Places))
}

// placeLimit returns the most places that the query's submap may have. It depends on the query, the memory cap and
// the size of the map, but not on the load of the moment, so that a reply does not either.
func (j *job) placeLimit() int {
	const (
		leastPlaces       = 8192
		placesPerTerminal = 600 // on a map of referencePlaces
		referencePlaces   = 100_000
	)
	places := j.m.Count(graphstore.Places)
	fitting := min(places, int((j.workBytes()-submapBaseBytes)/j.bytesPerPlace()))
	if Heavy(j.q) || j.share == AllMemory {
		return fitting
	}
	// Routes get longer with the side of the map, which is the root of its size.
	scale := max(1, math.Sqrt(float64(places)/referencePlaces))
	terminals := len(j.q.Sources) + len(j.q.Targets)
	expected := int(scale * float64(placesPerTerminal*terminals))
	return min(fitting, max(leastPlaces, expected))
}
