package pruned

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	// DefaultLimit holds the trails of about 200,000 places.
	DefaultLimit = 1 << 20

	// longestTrail is in hops. It also ends a cycle, which only a damaged ledger has.
	longestTrail = 1 << 12

	// batchEntries is how many entries are gathered before they are written.
	batchEntries = 1 << 13
)

// Ledger remembers what was pruned. Of the latest nodes it knows exactly which,
// and for each place the next one on the way to a kept place. Of older ones it
// keeps only ranges of ids, and joins the closest ranges when there are too many.
//
// The zero value is empty and ready. Resolve is safe for concurrent use; all
// other methods, and Frames, are for one goroutine.
type Ledger struct {
	// Limit bounds Bytes; 0 means DefaultLimit. Set it before first use.
	Limit int64

	mu       sync.RWMutex // held to change trails and older, and by Resolve
	trails   trails
	older    ranges
	revision uint64

	missed map[graphstore.ID]bool // places of broken legs, which the next frame brings back
	frames uint64
}

// Revision changes whenever what MarshalBinary returns does.
func (l *Ledger) Revision() uint64 { return l.revision }

// Bytes estimates the memory that the ledger holds.
func (l *Ledger) Bytes() int64 { return l.trails.bytes + spanBytes*int64(len(l.older)) }

// Reset forgets everything, for a map whose ids have started afresh.
func (l *Ledger) Reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.trails, l.older, l.missed = trails{}, nil, nil
	l.revision++
}

// Within returns the options with Bytes lowered, if need be, until pruning s
// takes no more than free bytes. If none is low enough, greedy.PruneFootprint
// of the result is above free.
func Within(s *graphstore.Snapshot, o greedy.PruneOptions, free int64) greedy.PruneOptions {
	const leastBytes = 64 << 10
	for greedy.PruneFootprint(s, o) > free && (o.Bytes == 0 || o.Bytes > leastBytes) {
		o.Bytes = cmp.Or(o.Bytes-o.Bytes/32, max(free, leastBytes))
	}
	return o
}

// Prune is greedy.Prune, in the same memory, and records what it removes.
func (l *Ledger) Prune(ctx context.Context, s *graphstore.Snapshot, o greedy.PruneOptions) (*graphstore.Snapshot, greedy.PruneReport, error) {
	next, report, err := greedy.Prune(ctx, s, o)
	if err == nil && next != s {
		l.record(s, next)
	}
	return next, report, err
}

// record writes the trails from the outside in. Where legs share a place, the
// last entry counts, so each leads to one written later and none to itself.
func (l *Ledger) record(before, after *graphstore.Snapshot) {
	search := way.NewSearch(before.Slots())
	for _, i := range after.InLayer(graphstore.Places) {
		search.Seed(before.Find(after.ID(i)))
	}
	search.Spread(before, way.Far)
	b := batch{l: l, s: after}
	var hops []way.Hop
	for _, i := range search.Settled() {
		if previous := search.Previous(i); previous != graphstore.None {
			k, _ := before.ArcTo(i, previous)
			hops = way.Append(hops[:0], before, i, k)
			b.addChain(before.ID(i), hops, func(graphstore.ID) bool { return true })
		}
	}
	for layer := graphstore.Objects; layer <= graphstore.MaxLayer; layer++ {
		if before.Count(layer) == after.Count(layer) {
			continue
		}
		for _, i := range before.InLayer(layer) {
			if id := before.ID(i); search.Cost(i) == way.Far && after.Find(id) == graphstore.None {
				b.add(deadEnd(id))
			}
		}
	}
	b.flush()
}

// Adopt learns what it can of a map that was pruned without this ledger: the
// places that its legs pass. Others are taken for new when they are next seen.
func (l *Ledger) Adopt(s *graphstore.Snapshot) {
	b := batch{l: l, s: s}
	eachLeg(s, func(from graphstore.ID, hops []way.Hop) { b.addLeg(from, hops, len(hops)/2, len(hops)/2) })
	b.flush()
}

// eachLeg visits the hops of every leg, in order of ids. They are reused afterwards.
func eachLeg(s *graphstore.Snapshot, visit func(from graphstore.ID, hops []way.Hop)) {
	var hops []way.Hop
	for _, i := range s.InLayer(graphstore.Places) {
		for k, arc := range s.Arcs(i) {
			if s.ID(i) < s.ID(arc.To) && s.ArcEdge(i, k).Way != "" {
				hops = way.Append(hops[:0], s, i, k)
				visit(s.ID(i), hops)
			}
		}
	}
}

// knows reports whether a node was ever pruned. It may be back in the map.
func (l *Ledger) knows(id graphstore.ID) bool {
	if l.older.has(id) {
		return true
	}
	_, found := l.trails.find(id)
	return found
}

// follow appends the trail from a node to the first place that is in s, and
// returns that place. It returns 0 if the trail is forgotten or closed.
func (l *Ledger) follow(hops []way.Hop, s *graphstore.Snapshot, id graphstore.ID) ([]way.Hop, graphstore.ID) {
	for range longestTrail {
		e, found := l.trails.find(id)
		if !found || e.next.To == id {
			break
		}
		if hops, id = append(hops, e.next), e.next.To; s.Layer(s.Find(id)) == graphstore.Places {
			return hops, id
		}
	}
	return hops, 0
}

// standIn returns the place of s that stands for a pruned one, or 0.
func (l *Ledger) standIn(s *graphstore.Snapshot, id graphstore.ID) graphstore.ID {
	var buffer [16]way.Hop
	_, place := l.follow(buffer[:0], s, id)
	return place
}

// Resolve returns the place that stands for an id that s lacks, or an error that
// says why none does. It returns 0 and nil for an id that was never pruned.
func (l *Ledger) Resolve(s *graphstore.Snapshot, id graphstore.ID) (graphstore.ID, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if place := l.standIn(s, id); place != 0 || !l.knows(id) {
		return place, nil
	}
	return 0, fmt.Errorf("%v was pruned from the map and no place stands for it any more; ask for its position instead", id)
}

// batch gathers entries and writes them in order.
type batch struct {
	l       *Ledger
	s       *graphstore.Snapshot // the map that the trails lead into
	entries []entry
}

func (b *batch) add(e entry) {
	if b.entries = append(b.entries, e); len(b.entries) >= batchEntries {
		b.flush()
	}
}

// addChain leads the wanted places of a chain along it.
func (b *batch) addChain(from graphstore.ID, hops []way.Hop, wanted func(graphstore.ID) bool) {
	for _, h := range hops {
		if wanted(from) {
			b.entries = append(b.entries, entry{id: from, next: h})
		}
		from = h.To
	}
	if len(b.entries) >= batchEntries {
		b.flush()
	}
}

// addLeg gives a trail to those places of a leg that have none: back to its
// start over the hops before back, and on to its end over those after on.
func (b *batch) addLeg(from graphstore.ID, hops []way.Hop, back, on int) {
	lost := func(id graphstore.ID) bool { return b.s.Find(id) == graphstore.None && b.l.standIn(b.s, id) == 0 }
	if on < len(hops) && b.s.Find(hops[len(hops)-1].To) != graphstore.None {
		b.addChain(hops[on].To, hops[on+1:], lost)
	}
	if back > 0 && b.s.Find(from) != graphstore.None {
		start := hops[back-1].To
		way.Reverse(from, hops[:back])
		b.addChain(start, hops[:back], lost)
	}
}

func (b *batch) flush() {
	if len(b.entries) == 0 {
		return
	}
	l := b.l
	l.mu.Lock()
	defer l.mu.Unlock()
	l.revision++
	l.trails.write(b.entries, l.revision)
	b.entries = b.entries[:0]
	l.shrink(b.s)
}

// shrink keeps the ledger within its limit, an eighth of which is for ranges.
func (l *Ledger) shrink(s *graphstore.Snapshot) {
	limit := cmp.Or(l.Limit, DefaultLimit)
	spans, evicted := int(max(1, limit/8/spanBytes)), false
	l.trails.evict(limit-limit/8, func(b block) {
		for e := range b.entries() {
			l.older.add(e.id, s)
		}
		evicted = true
	})
	if evicted || len(l.older) > spans {
		l.older.tidy(spans)
	}
}
