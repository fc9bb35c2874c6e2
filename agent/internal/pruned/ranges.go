package pruned

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

const spanBytes = 16

// span is the ids from first to last.
type span struct{ first, last graphstore.ID }

// ranges is a set of ids as spans in order. Mappers count their ids up, so few spans hold many.
type ranges []span

func (r ranges) has(id graphstore.ID) bool {
	n, _ := slices.BinarySearchFunc(r, id, func(s span, id graphstore.ID) int { return cmp.Compare(s.last, id) })
	return n < len(r) && r[n].first <= id
}

// add adds an id, and leaves the spans out of order until tidy. It bridges a
// short gap whose ids are all in the map, for which nobody asks the set.
func (r *ranges) add(id graphstore.ID, s *graphstore.Snapshot) {
	const longestBridge = 64
	if n := len(*r) - 1; n >= 0 && (*r)[n].last < id && id-(*r)[n].last <= longestBridge {
		next := (*r)[n].last + 1
		for next < id && s.Find(next) != graphstore.None {
			next++
		}
		if next == id {
			(*r)[n].last = id
			return
		}
	}
	*r = append(*r, span{id, id})
}

// tidy sorts the spans and closes the smallest gaps until at most limit are left.
func (r *ranges) tidy(limit int) {
	slices.SortFunc(*r, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	r.closeGaps(1, len(*r))
	if excess := len(*r) - limit; excess > 0 {
		gaps := make([]graphstore.ID, len(*r)-1)
		for n := range gaps {
			gaps[n] = (*r)[n+1].first - (*r)[n].last
		}
		slices.Sort(gaps)
		r.closeGaps(gaps[excess-1]-1, len(*r))
		r.closeGaps(gaps[excess-1], len(*r)-limit)
	}
	*r = slices.Clone(*r)
}

// closeGaps joins, up to most times, spans whose ends differ by at most widest.
func (r *ranges) closeGaps(widest graphstore.ID, most int) {
	joined := (*r)[:0]
	for _, s := range *r {
		if n := len(joined) - 1; n >= 0 && most > 0 && (s.first <= joined[n].last || s.first-joined[n].last <= widest) {
			joined[n].last, most = max(joined[n].last, s.last), most-1
		} else {
			joined = append(joined, s)
		}
	}
	*r = joined
}
