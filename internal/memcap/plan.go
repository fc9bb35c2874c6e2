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

	// Least is the smallest cap that leaves room for a map.
	Least = 28 * MiB
)

// Plan divides a cap, in bytes.
type Plan struct {
	Cap     int64
	Heap    int64 // for GOMEMLIMIT
	Traffic int64 // messages in queues and in the embedded broker
	Budget  int64 // the map and all work on it
	Map     int64 // the map's share of Budget; the rest suffices to rewrite it
}

// NewPlan divides a cap of at least Least.
func NewPlan(limit int64) Plan {
	p := Plan{Cap: limit, Heap: limit - outsideHeap - limit/32}
	alive := (p.Heap - runtimeBytes) / 100 * 88 // the rest is garbage between collections
	p.Traffic = min(max(limit/16, 3*MiB), 32*MiB)
	p.Budget = alive - p.Traffic
	p.Map = p.Budget / 100 * 55
	return p
}

// CapFor returns the least cap, in whole MiB, whose plan satisfies enough.
func CapFor(enough func(Plan) bool) int64 {
	limit := int64(Least)
	for !enough(NewPlan(limit)) {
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
