// Package search is Dijkstra's algorithm for any graph whose nodes are numbered from 0.
//
// [Search] is the algorithm, without the graph. [Queue] and [Indexed] are its heap, for the few searches that keep
// their own labels.
package search

// Search settles nodes a step at a time, from any number of seeds, and leaves
// the graph to its caller:
//
//	s.Restart(from)
//	for s.Queued() {
//		node := s.Next()
//		for _, arc := range arcs[node] {
//			s.Offer(arc.To, s.Cost(node)+arc.Cost, node)
//		}
//	}
//
// Offering costs with an estimate added makes it A*. Its order depends on the
// calls made and not on how nodes are numbered. Use New; it is not safe for
// concurrent use.
type Search[N ~int32, C uint32 | uint64] struct {
	costs    []C // by node, with all bits inverted, so that zero means unreached
	previous []N
	queue    Queue[N] // a settled node's position is -1
	settled  []N      // filled from the back
	count    int      // of settled nodes
}

// New returns a search over so many nodes. It takes 12 bytes and a C for each,
// and 16 bytes for each that is queued at one time.
func New[N ~int32, C uint32 | uint64](nodes int) *Search[N, C] {
	return &Search[N, C]{
		costs:    make([]C, nodes),
		previous: make([]N, nodes),
		settled:  make([]N, nodes),
		queue:    Queue[N]{positions: make([]int32, nodes)},
	}
}

// Restart forgets the last search, in time proportional to it, and starts from the seeds.
func (s *Search[N, C]) Restart(seeds ...N) {
	for _, e := range s.queue.entries {
		s.costs[e.node] = 0
	}
	for _, node := range s.Settled() {
		s.costs[node] = 0
	}
	s.queue.Reset()
	s.count = 0
	for _, node := range seeds {
		s.Offer(node, 0, 0)
	}
}

// Offer notes a way to a node, if it is the cheapest so far and the node is not settled.
func (s *Search[N, C]) Offer(node N, cost C, previous N) {
	if ^cost > s.costs[node] {
		s.lower(node, cost, previous)
	}
}

func (s *Search[N, C]) lower(node N, cost C, previous N) {
	switch {
	case !s.Reached(node):
		s.queue.Push(uint64(cost), node)
	case s.Done(node):
		return
	default:
		s.queue.lift(int(s.queue.positions[node]), entry[N]{uint64(cost), node})
	}
	s.costs[node] = ^cost
	s.previous[node] = previous
}

// Queued reports whether there is a node left to settle.
func (s *Search[N, C]) Queued() bool { return s.queue.Len() > 0 }

// Within reports whether a node that costs at most limit is left to settle.
func (s *Search[N, C]) Within(limit C) bool {
	return s.Queued() && s.queue.entries[0].key <= uint64(limit)
}

// Next settles the cheapest queued node. There must be one.
func (s *Search[N, C]) Next() N {
	_, node := s.queue.Pop()
	s.count++
	s.queue.positions[node] = -1
	s.settled[len(s.settled)-s.count] = node
	return node
}

// Reached reports whether a node was offered.
func (s *Search[N, C]) Reached(node N) bool { return s.costs[node] != 0 }

// Done reports whether a node is settled.
func (s *Search[N, C]) Done(node N) bool { return s.Reached(node) && s.queue.positions[node] < 0 }

// Cost returns the least cost offered for a node, or the greatest C if none was.
func (s *Search[N, C]) Cost(node N) C { return ^s.costs[node] }

// Previous returns what was offered with that cost, or 0 for a seed.
func (s *Search[N, C]) Previous(node N) N { return s.previous[node] }

// Settled returns the nodes that Next has returned, the latest first.
func (s *Search[N, C]) Settled() []N { return s.settled[len(s.settled)-s.count:] }
