package answer

import (
	"cmp"
	"math"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Footprint bounds the memory that answering a query takes, as
// greedy.Compressor.Footprint does, with the reply and its payload.
func (a *Answerer) Footprint(m *cells.Map, q *mqtt.Query, ample bool) (working, shared int64) {
	const (
		edgesPerNode = 4
		leastPerNode = 2 // bytes of payload
		copies       = 3 // the draft, the reply, and the slack of append
	)
	j, s := a.newJob(m, q), m.Top()
	j.ample = ample
	r := j.request(make([]graphstore.Index, len(q.Sources)), make([]graphstore.Index, cmp.Or(q.Exits, len(q.Targets))))
	r.MaxNodes = max(1, min(r.MaxNodes, cmp.Or(r.MaxBytes, math.MaxInt32)/leastPerNode))
	nodes := min(r.MaxNodes, m.Count(graphstore.Places)+s.Slots())
	reply := copies * int64(payloadBytes(nodes, edgesPerNode*nodes, len(r.Sources)*len(r.Targets)))
	switch {
	case q.Overview:
		return overviewBytes, 0
	case m.Paged():
		return min(j.workBytes(), excerptBase+j.placeBytes()*int64(j.mostPlaces())+m.SearchBytes()+reply), 0
	case q.Meeting != nil:
		working = junction.Bytes(s.Slots())
	case !q.Survey:
		working, shared = a.Compressor.Footprint(s, r)
	}
	if q.Exits > 0 {
		working += junction.Bytes(s.Slots()) // its searches take no more than a meeting's
	}
	if q.Radius > 0 {
		working, shared = working+s.Bytes()/2, shared+s.Bytes()/2
	}
	return working + reply, shared
}

// Heavy reports whether a query may take long, and so must leave room for others.
func Heavy(q *mqtt.Query) bool {
	const pairs = 36
	return len(q.Sources)*len(q.Targets) > pairs || q.Survey || q.Meeting != nil || q.Exits > 0 || q.Overview || isDLite(q)
}

func isDLite(q *mqtt.Query) bool {
	return greedy.Algorithm(q.Algorithm) == greedy.BUD || greedy.Algorithm(q.Algorithm) == greedy.TOD
}

// excerptBase is what a query on a paged map takes beside the places of its excerpt.
const excerptBase = 1 << 20

// workBytes leaves a third of the memory to others if the query is heavy.
func (j *job) workBytes() int64 {
	if j.WorkBytes == nil {
		return 1 << 30
	} else if Heavy(j.q) && !j.ample {
		return j.WorkBytes(j.m.Count(graphstore.Places)) / 3 * 2
	}
	return j.WorkBytes(j.m.Count(graphstore.Places))
}

// placeBytes is what a place of an excerpt takes, with the algorithm's workspace.
func (j *job) placeBytes() int64 {
	if isDLite(j.q) {
		return 480
	}
	return 330
}

// mostPlaces limits an excerpt. It depends on nothing but the query, the cap and the size of the map.
func (j *job) mostPlaces() int {
	const least, perTerminal = 8192, 600
	most := min(j.m.Count(graphstore.Places), int((j.workBytes()-excerptBase)/j.placeBytes()))
	if Heavy(j.q) || j.ample {
		return most
	}
	// Routes get longer with the side of the map.
	side := max(1, math.Sqrt(float64(j.m.Count(graphstore.Places))/100_000))
	return min(most, max(least, int(side*float64(perTerminal*(len(j.q.Sources)+len(j.q.Targets))))))
}

// payloadBytes bounds the size of a reply in the longer encoding.
func payloadBytes(nodes, edges, unrouted int) int {
	const header, perNode, perEdge, perPair = 8 << 10, 110, 100, 10
	return header + perNode*nodes + perEdge*edges + perPair*unrouted
}
