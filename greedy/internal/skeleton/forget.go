package skeleton

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// What Snapshot.Bytes charges, roughly, for planning. The result is measured as it is built.
const (
	nodeBytes = 104
	nameBytes = 136
	arcBytes  = 19
)

// otherShare is the part of Bytes, as 1/n, that rooms and objects may take.
const otherShare = 3

// bytesOf estimates the memory of a node and its arcs.
func bytesOf(s *graphstore.Snapshot, i index) int64 {
	n := s.At(i)
	bytes := nodeBytes + arcBytes*len(s.Arcs(i))
	if n.Name != "" {
		bytes += nameBytes + len(n.Name) + len(n.Label)
	}
	return int64(bytes)
}

// otherBytes returns the memory of all that is not a place.
func otherBytes(s *graphstore.Snapshot) (bytes int64) {
	for i := range s.All() {
		if s.Layer(i) != graphstore.Places {
			bytes += bytesOf(s, i)
		}
	}
	return bytes
}

// forgetWhatCannotFit forgets islands, rooms and objects until the spare places suffice for one in each island and
// room, and until rooms and objects take at most their share of Bytes.
// An island is a part of the map that no edge joins to the rest.
func (f *fitter) forgetWhatCannotFit() {
	spare := f.spare()
	islands, worthy := f.islands(spare)
	rooms := f.byWorth(graphstore.Rooms)
	objects := f.byWorth(graphstore.Objects)
	allowed := f.target.Bytes / otherShare
	needed := otherBytes(f.s)
	if f.target.Bytes > 0 && needed > allowed {
		share := func(nodes []index) int { return int(int64(len(nodes)) * allowed / needed) }
		rooms = f.forgetBeyond(rooms, share(rooms))
		f.forgetBeyond(objects, share(objects))
	}
	// A room needs a spare place only if it has places, and none of them is kept.
	rooms = slices.DeleteFunc(rooms, func(room index) bool {
		members := f.s.Children(room)
		return !slices.ContainsFunc(members, f.isPlace) || slices.ContainsFunc(members, f.isKeptPlace)
	})
	if len(islands)+len(rooms) <= spare && worthy == len(islands) {
		return
	}
	// Islands get what the rooms leave, but at least a quarter.
	forIslands := max(1, spare/4, spare-len(rooms))
	stay := min(worthy, spare, forIslands)
	for _, start := range islands[stay:] {
		f.overMap.Restart(start)
		f.overMap.Spread(f.s, way.Far)
		f.forgetBeyond(f.overMap.Settled(), 0)
	}
	f.report.IslandsRemoved = len(islands) - stay
	// A room that loses its claim to a place still stays if it gets one.
	for _, room := range rooms[min(len(rooms), spare-stay):] {
		f.roles[room] |= unclaimed
	}
}

func (f *fitter) isKeptPlace(i index) bool { return f.isPlace(i) && f.is(i, kept) }

// forgetBeyond forgets all but the first n nodes, which it returns.
func (f *fitter) forgetBeyond(nodes []index, n int) []index {
	for _, i := range nodes[n:] {
		f.roles[i] |= forgotten
	}
	return nodes[:n]
}

// byWorth returns the nodes of a layer that are not pinned: the most used
// first, and then the newest, taking a mapper's ids to grow.
func (f *fitter) byWorth(layer graphstore.Layer) []index {
	nodes := slices.DeleteFunc(f.s.InLayer(layer), func(i index) bool { return f.is(i, kept) })
	for _, i := range nodes {
		for _, child := range f.s.Children(i) {
			f.use[i] = max(f.use[i], f.use[child])
		}
	}
	slices.Reverse(nodes)
	slices.SortStableFunc(nodes, func(a, b index) int { return cmp.Compare(f.use[b], f.use[a]) })
	return nodes
}

// islands returns one place of each connected part that has no kept place, the largest part first. It also returns
// how many of them are worth a place. A tiny part is not, unless places are left once all larger parts are whole.
func (f *fitter) islands(spare int) (starts []index, worthy int) {
	const tinyPlaces = 16 // a tiny part has fewer
	largest := 0
	size := make([]int32, f.s.Slots())
	f.overMap.Restart()
	for _, start := range slices.Backward(f.places) {
		if f.overMap.Cost(start) != way.Far {
			continue
		}
		before := len(f.overMap.Settled())
		f.overMap.Seed(start)
		f.overMap.Spread(f.s, way.Far)
		settled := f.overMap.Settled()
		members := settled[:len(settled)-before]
		largest = max(largest, len(members))
		if !slices.ContainsFunc(members, f.isKeptPlace) {
			starts = append(starts, start)
			size[start] = int32(len(members))
		}
	}
	slices.SortStableFunc(starts, func(a, b index) int { return cmp.Compare(size[b], size[a]) })
	inBetterParts := len(f.places) // the places of the parts that have a kept place or were found worthy
	for _, start := range starts {
		inBetterParts -= int(size[start])
	}
	for _, start := range starts {
		places := int(size[start])
		tiny := places < tinyPlaces && 2*places < largest
		shareUnderOne := places*spare < len(f.places) // of the spare places, in proportion to its size
		if tiny && shareUnderOne && inBetterParts >= spare {
			break
		}
		worthy++
		inBetterParts += places
	}
	return starts, worthy
}

// forgetOrphans forgets each node above the places whose children all go, and
// each object on an island that goes, and counts the rooms and objects forgotten.
func (f *fitter) forgetOrphans() {
	isObject := func(i index) bool {
		return f.s.Layer(i) == graphstore.Objects
	}
	for layer := graphstore.Objects; layer <= graphstore.MaxLayer; layer++ {
		if layer == graphstore.Places || f.s.Count(layer) == 0 {
			continue
		}
		for _, i := range f.s.InLayer(layer) {
			children := slices.DeleteFunc(f.s.Children(i), isObject)
			emptied := len(children) > 0 && !slices.ContainsFunc(children, f.stays)
			stranded := f.isPlace(f.s.Parent(i)) && f.is(f.s.Parent(i), forgotten)
			if !f.is(i, kept) && (stranded || emptied) {
				f.roles[i] |= forgotten
			}
			switch {
			case !f.is(i, forgotten): // it stays
			case layer == graphstore.Objects:
				f.report.ObjectsRemoved++
			case layer == graphstore.Rooms:
				f.report.RoomsRemoved++
			}
		}
	}
}
