// Package memcap keeps the process's peak resident memory under a cap.
//
// GOMEMLIMIT only tells the collector when to hurry. A [Plan] therefore sets
// aside what Go does not count, and a [Budget] admits work so that what is
// alive always leaves the collector room.
package memcap

import "fmt"

// MiB is a mebibyte.
const MiB = 1 << 20

const (
	// outsideHeap is resident but unknown to Go's limit: the pages of the
	// binary that run, and the store's mapped pages.
	outsideHeap = 12 * MiB

	// runtimeBytes is Go's own: stacks, span tables, the collector's queues.
	runtimeBytes = 4 * MiB

	// clientBytes is what a connection to the embedded broker holds.
	clientBytes = 48 << 10

	// queryBytes is what an ordinary query claims, beside up to half of the map's size.
	queryBytes = 3 * MiB

	// leastCap is the smallest cap that is ever proposed.
	leastCap = 24 * MiB
)

// Plan divides a cap, in bytes.
type Plan struct {
	Heap    int64 // for GOMEMLIMIT
	Message int   // the largest message, and the most that each queue holds
	Budget  int64 // the map and all work on it
	Whole   int64 // the largest map that is held as one snapshot
	// Of a larger one:
	Index int64 // what stays in memory of its cells, beyond which it is pruned
	Cache int64 // its unpacked cells and their matrices
}

// Work returns what is left for queries and updates beside a paged map of so many places.
func (p Plan) Work(places int) int64 {
	const indexPerPlace = 10
	return p.Budget - min(p.Index, indexPerPlace*int64(places)) - p.Cache
}

// NewPlan divides a cap, with an embedded broker for a number of clients, or none.
func NewPlan(limit int64, clients int) Plan {
	const queues = 4 // queries, updates, replies, and the broker's or the network's
	p := Plan{Heap: limit - outsideHeap - limit/32, Message: int(min(max(limit/128, 256<<10), MiB))}
	alive := (p.Heap - runtimeBytes) / 100 * 90 // the rest is garbage between collections
	p.Budget = alive - queues*int64(p.Message) - int64(clients)*clientBytes
	p.Heap -= max(0, limit-32*MiB) / 10 // a larger store has more pages mapped
	p.Whole, p.Index, p.Cache = (p.Budget-queryBytes)/2, p.Budget/10*3, p.Budget/10*3
	return p
}

// CapFor returns the least cap, in whole MiB, that is enough.
func CapFor(enough func(limit int64) bool) int64 {
	limit := int64(leastCap)
	for !enough(limit) {
		limit += MiB
	}
	return limit
}

// Format spells a size for people, as in 1.5MiB.
func Format(bytes int64) string {
	if bytes%MiB == 0 {
		return fmt.Sprintf("%dMiB", bytes/MiB)
	}
	if bytes < MiB {
		return fmt.Sprintf("%dKiB", (bytes+1023)/1024)
	}
	return fmt.Sprintf("%.1fMiB", float64(bytes)/MiB)
}
