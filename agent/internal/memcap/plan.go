// Package memcap keeps the process's peak resident memory under a cap.
//
// GOMEMLIMIT alone cannot do that: it does not count mapped files, and it only
// makes the garbage collector work harder. So a [Plan] divides the cap, setting
// aside what Go does not count. A [Budget] then makes each piece of work wait
// until its [Claim] fits, so that live memory always leaves the collector room.
// [Default] chooses a cap from the board's memory and the process's cgroup.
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

	// queryBytes is what an ordinary query claims, besides up to half of the map's size.
	queryBytes = 3 * MiB

	// leastCap is the smallest cap that is ever proposed.
	leastCap = 24 * MiB

	// queues counts those that hold messages: queries, updates, replies, and the broker's or the network's.
	queues = 4
)

// Plan divides a cap, in bytes.
type Plan struct {
	Heap    int64 // for GOMEMLIMIT
	Message int   // the largest message, and the most that each queue holds
	Budget  int64 // for the map and all work on it
	Whole   int64 // the largest map that is held as one snapshot; a larger one is paged

	// These are parts of Budget, for a paged map.
	Index int64 // for what always stays in memory; a map that needs more is pruned
	Cache int64 // for the unpacked cells and their cost matrices
}

// Work returns the bytes that a paged map with this number of places leaves for queries and updates.
func (p Plan) Work(places int) int64 {
	const indexBytesPerPlace = 10
	index := min(p.Index, indexBytesPerPlace*int64(places))
	return p.Budget - index - p.Cache
}

// CacheBeside returns how much of Cache to use while so many other bytes are resident. The cache gives way to them,
// since near the cap the garbage collector would otherwise run so often that it cost more than the cache saves.
// What is left still holds the cells that a query of several trips works on.
func (p Plan) CacheBeside(residentBytes int64) int64 {
	quickResidentBytes := p.Budget / 100 * 45
	return min(max(quickResidentBytes-residentBytes, p.Cache/5*3), p.Cache)
}

// NewPlan divides a cap of limit bytes. Clients is how many the embedded broker admits, or 0 without one.
func NewPlan(limit int64, clients int) Plan {
	margin := limit / 32
	heap := limit - outsideHeap - margin
	message := min(max(limit/128, 256<<10), MiB)

	live := (heap - runtimeBytes) / 100 * 90 // The other 10% is garbage between collections.
	budget := live - queues*message - int64(clients)*clientBytes
	return Plan{
		Heap:    heap - mappedStoreBytes(limit),
		Message: int(message),
		Budget:  budget,
		Whole:   (budget - queryBytes) / 2,
		Index:   budget / 10 * 3,
		Cache:   budget / 10 * 3,
	}
}

// mappedStoreBytes is set aside beyond outsideHeap, since a larger cap allows a larger store with more pages mapped.
func mappedStoreBytes(limit int64) int64 { return max(0, limit-32*MiB) / 10 }

// CapFor returns, in bytes, the least cap of whole MiB for which enough is true.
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
