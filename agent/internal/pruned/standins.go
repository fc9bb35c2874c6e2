package pruned

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// standIn says that a way leads from a kept place to each place with an id from first to last. Mappers count their ids
// up as they go, so the places of one room mostly make one such run.
type standIn struct {
	first, last graphstore.ID
	place       graphstore.ID
	cost        graphstore.Cost      // none of the ways costs more
	width       graphstore.Clearance // none is narrower
	sparse      bool                 // some of the ids were of no place, and may yet be given to one elsewhere
}

// StandIns are runs of ids that do not overlap, in order.
type StandIns []standIn

// of returns the run that has an id.
func (all StandIns) of(id graphstore.ID) (standIn, bool) {
	n := all.from(id)
	if n < len(all) && all[n].first <= id {
		return all[n], true
	}
	return standIn{}, false
}

// from returns the position of the first run that ends at an id or later.
func (all StandIns) from(id graphstore.ID) int {
	n, _ := slices.BinarySearchFunc(all, id, func(s standIn, id graphstore.ID) int { return cmp.Compare(s.last, id) })
	return n
}

// behind returns the run as seen from a place, from which a way of some cost and width leads to its own.
func (s standIn) behind(place graphstore.ID, cost uint32, width graphstore.Clearance) standIn {
	s.place = place
	s.cost = graphstore.Cost(min(uint64(s.cost)+uint64(cost), uint64(graphstore.MaxCost)))
	s.width = min(s.width, width)
	return s
}

// after returns the stand-ins once a submap has lost some nodes at a grade. If they would be more than a limit,
// the shortest runs are given up.
func (all StandIns) after(s *graphstore.Snapshot, halo, gone []graphstore.ID, grade, limit int) StandIns {
	// Runs get longer and their bounds looser with each grade, and as they near their limit.
	const firstReach = 14_000 // millimetres, which is across most rooms
	thirdsOfLimit := 3 * len(all) / limit
	doublings := grade - 1 + thirdsOfLimit
	r := newRegrouping(s, gone, firstReach<<doublings)
	all = r.regroup(all.withPlacesOf(s, halo))
	if len(all) > limit {
		slices.SortStableFunc(all, func(a, b standIn) int { return cmp.Compare(b.last-b.first, a.last-a.first) })
		all = all[:limit]
		slices.SortFunc(all, byFirst)
	}
	return slices.Clone(all)
}

func byFirst(a, b standIn) int { return cmp.Compare(a.first, b.first) }

// withPlacesOf returns the stand-ins with a run for each member of a submap that none is sure to have. Such a place
// stands in for itself, and cuts in two the sparse run that its id lies in, if any.
func (all StandIns) withPlacesOf(s *graphstore.Snapshot, halo []graphstore.ID) (next StandIns) {
	rest := slices.Clone(all)
	for _, i := range s.InLayer(graphstore.Places) {
		id := s.ID(i)
		before := rest.from(id)
		next = append(next, rest[:before]...)
		rest = rest[before:]
		around, found := rest.of(id)
		hasRun := found && !around.sparse
		if hasRun || slices.Contains(halo, id) {
			continue
		}
		if found && around.first < id {
			around.last = id - 1
			next = append(next, around)
		}
		next = append(next, standIn{first: id, last: id, place: id, width: way.Boundless})
		if found && rest[0].last == id {
			rest = rest[1:]
		} else if found {
			rest[0].first = id + 1
		}
	}
	return append(next, rest...)
}

// regrouping gives the runs that lead to a submap places that will stay, and joins those that follow each other.
type regrouping struct {
	s       *graphstore.Snapshot
	reach   graphstore.Cost    // runs are joined while their bound stays within this
	nearest []graphstore.Index // by slot, the nearest place that stays

	toNearest, fromPlace *ways
}

func newRegrouping(s *graphstore.Snapshot, gone []graphstore.ID, reach graphstore.Cost) *regrouping {
	r := &regrouping{s: s, reach: reach, nearest: make([]graphstore.Index, s.Slots())}
	r.toNearest = newWays(s)
	r.fromPlace = newWays(s)
	goes := make([]bool, s.Slots())
	for _, id := range gone {
		goes[s.Find(id)] = true
	}
	staying := slices.DeleteFunc(s.InLayer(graphstore.Places), func(i graphstore.Index) bool { return goes[i] })
	r.toNearest.spread(way.Far, staying...)
	for _, i := range slices.Backward(r.toNearest.Settled()) {
		r.nearest[i] = cmp.Or(r.nearest[r.toNearest.Previous(i)], i)
	}
	return r
}

func (r *regrouping) regroup(all StandIns) (next StandIns) {
	for _, run := range all {
		at := r.s.Find(run.place)
		if at == graphstore.None {
			next = append(next, run)
			continue
		}
		if r.nearest[at] == graphstore.None {
			continue // Its whole island goes.
		}
		absorbed := len(next) > 0 && r.extend(&next[len(next)-1], run)
		if !absorbed {
			next = append(next, run.behind(r.s.ID(r.nearest[at]), r.toNearest.Cost(at), r.toNearest.widths[at]))
		}
	}
	return next
}

// extend makes a run cover the next one too, and reports whether it could.
func (r *regrouping) extend(run *standIn, next standIn) bool {
	const widestGap = 256 // ids
	from, to := r.s.Find(run.place), r.s.Find(next.place)
	if from == graphstore.None || next.first-run.last > widestGap {
		return false
	}
	if r.fromPlace.Cost(from) != 0 { // Otherwise the last search started there, and still holds.
		r.fromPlace.spread(uint32(r.reach), from)
	}
	next = next.behind(run.place, r.fromPlace.Cost(to), r.fromPlace.widths[to])
	if next.cost > r.reach {
		return false
	}
	run.sparse = run.sparse || next.sparse || next.first > run.last+1
	run.last = next.last
	run.cost = max(run.cost, next.cost)
	run.width = min(run.width, next.width)
	return true
}

// ways is a search that also notes how wide the way to each settled place is.
type ways struct {
	*way.Search
	s      *graphstore.Snapshot
	widths []graphstore.Clearance // by slot
}

func newWays(s *graphstore.Snapshot) *ways {
	return &ways{way.NewSearch(s.Slots()), s, make([]graphstore.Clearance, s.Slots())}
}

func (w *ways) spread(limit uint32, seeds ...graphstore.Index) {
	w.Restart(seeds...)
	w.Spread(w.s, limit)
	for _, i := range slices.Backward(w.Settled()) {
		w.widths[i] = way.Boundless
		if k, found := w.s.ArcTo(i, w.Previous(i)); found {
			w.widths[i] = min(w.widths[w.Previous(i)], way.ArcWidth(w.s, i, k))
		}
	}
}

// Costs are stored rounded up, and widths rounded down, to so many millimetres.
const costGrain, widthGrain = 250, 15 // the second divides way.Boundless

// MarshalBinary returns the runs for the store, in about 6 bytes each.
func (all *StandIns) MarshalBinary() (data []byte, _ error) {
	var end graphstore.ID
	for _, s := range *all {
		widthAndFlag := uint64(s.width/widthGrain) << 1
		if s.sparse {
			widthAndFlag |= 1
		}
		data = binary.AppendUvarint(data, uint64(s.first-end))
		data = binary.AppendUvarint(data, uint64(s.last-s.first))
		data = binary.AppendVarint(data, int64(s.place-s.first))
		data = binary.AppendUvarint(data, uint64((s.cost+costGrain-1)/costGrain))
		data = binary.AppendUvarint(data, widthAndFlag)
		end = s.last
	}
	return data, nil
}

// UnmarshalBinary replaces the stand-ins.
func (all *StandIns) UnmarshalBinary(data []byte) error {
	*all = nil
	var s standIn
	stored := varints{rest: data}
	for stored.more() {
		s.first = s.last + graphstore.ID(stored.unsigned())
		s.last = s.first + graphstore.ID(stored.unsigned())
		s.place = s.first + graphstore.ID(stored.signed())
		s.cost = graphstore.Cost(stored.unsigned() * costGrain)
		widthAndFlag := stored.unsigned()
		s.width = graphstore.Clearance(widthAndFlag >> 1 * widthGrain)
		s.sparse = widthAndFlag&1 != 0
		*all = append(*all, s)
	}
	return stored.err
}
