package prune

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// What Snapshot.Bytes charges, roughly, for planning. The result is measured as it is built.
const (
	nodeBytes      = 104
	nameBytes      = 136
	arcBytes       = 19
	keptPlaceBytes = 480 // with its share of the legs
)

// otherShare is the part of Bytes, as 1/n, that rooms and objects may take.
const otherShare = 3

// fixSurroundings marks up to limit places around the robot, the nearest first, and counts them.
func (p *pruner) fixSurroundings(limit int) int {
	if p.Radius == 0 {
		return 0
	}
	squared := func(i graphstore.Index) float64 { return graphstore.SquaredDistance(p.s.Pos(i), p.Around) }
	var near []graphstore.Index
	for i := range p.s.Near(p.Around, p.Radius) {
		if !p.is(i, markFixed) && squared(i) <= p.Radius*p.Radius {
			near = append(near, i)
		}
	}
	slices.SortFunc(near, func(a, b graphstore.Index) int {
		return cmp.Or(cmp.Compare(squared(a), squared(b)), cmp.Compare(p.s.ID(a), p.s.ID(b)))
	})
	near = near[:min(limit, len(near))]
	for _, i := range near {
		p.marks[i] |= markFixed
	}
	return len(near)
}

// bytesOf estimates the memory of a node and its arcs.
func bytesOf(s *graphstore.Snapshot, i graphstore.Index) int64 {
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

// allocate forgets islands, rooms and objects until the spare places suffice for one in each island and room,
// and until rooms and objects take at most their share of Bytes.
func (p *pruner) allocate(spare int, report *Report) {
	islands, worthy := p.islands(spare)
	report.IslandsRemoved = 0
	rooms := p.byWorth(graphstore.Rooms)
	objects := p.byWorth(graphstore.Objects)
	allowed := p.Bytes / otherShare
	needed := otherBytes(p.s)
	if p.Bytes > 0 && needed > allowed {
		share := func(nodes []graphstore.Index) int { return int(int64(len(nodes)) * allowed / needed) }
		rooms = p.forgetBeyond(rooms, share(rooms))
		p.forgetBeyond(objects, share(objects))
	}
	// A room needs a spare place only if it has places, and none of them is fixed.
	rooms = slices.DeleteFunc(rooms, func(room graphstore.Index) bool {
		members := p.s.Children(room)
		return !slices.ContainsFunc(members, p.isPlace) || slices.ContainsFunc(members, p.isFixedPlace)
	})
	if len(islands)+len(rooms) <= spare && worthy == len(islands) {
		return
	}
	// Islands get what the rooms leave, but at least a quarter.
	forIslands := max(1, spare/4, spare-len(rooms))
	stay := min(worthy, spare, forIslands)
	for _, start := range islands[stay:] {
		p.search.Restart(start)
		p.search.Spread(p.s, way.Far)
		p.forgetBeyond(p.search.Settled(), 0)
	}
	report.IslandsRemoved = len(islands) - stay
	// A room that loses its claim to a place still stays if it gets one.
	for _, room := range rooms[min(len(rooms), spare-stay):] {
		p.marks[room] |= markUnclaimed
	}
}

func (p *pruner) isPlace(i graphstore.Index) bool { return p.s.Layer(i) == graphstore.Places }

func (p *pruner) isFixedPlace(i graphstore.Index) bool { return p.isPlace(i) && p.is(i, markFixed) }

// forgetBeyond forgets all but the first n nodes, which it returns.
func (p *pruner) forgetBeyond(nodes []graphstore.Index, n int) []graphstore.Index {
	for _, i := range nodes[n:] {
		p.marks[i] |= markForgotten
	}
	return nodes[:n]
}

// byWorth returns the nodes of a layer that are not pinned: the most used
// first, and then the newest, taking a mapper's ids to grow.
func (p *pruner) byWorth(layer graphstore.Layer) []graphstore.Index {
	nodes := slices.DeleteFunc(p.s.InLayer(layer), func(i graphstore.Index) bool { return p.is(i, markFixed) })
	for _, i := range nodes {
		for _, child := range p.s.Children(i) {
			p.use[i] = max(p.use[i], p.use[child])
		}
	}
	slices.Reverse(nodes)
	slices.SortStableFunc(nodes, func(a, b graphstore.Index) int { return cmp.Compare(p.use[b], p.use[a]) })
	return nodes
}

// islands returns one place of each connected part that has no fixed place, the largest part first. It also returns
// how many of them are worth a place. A tiny part is not, unless places are left once all larger parts are whole.
func (p *pruner) islands(spare int) (starts []graphstore.Index, worthy int) {
	const tinyPlaces = 16 // a tiny part has fewer
	largest := 0
	size := make([]int32, p.s.Slots())
	p.search.Restart()
	for _, start := range slices.Backward(p.places) {
		if p.search.Cost(start) != way.Far {
			continue
		}
		before := len(p.search.Settled())
		p.search.Seed(start)
		p.search.Spread(p.s, way.Far)
		settled := p.search.Settled()
		members := settled[:len(settled)-before]
		largest = max(largest, len(members))
		if !slices.ContainsFunc(members, p.isFixedPlace) {
			starts = append(starts, start)
			size[start] = int32(len(members))
		}
	}
	slices.SortStableFunc(starts, func(a, b graphstore.Index) int { return cmp.Compare(size[b], size[a]) })
	inBetterParts := len(p.places) // the places of the parts that have a fixed place or were found worthy
	for _, start := range starts {
		inBetterParts -= int(size[start])
	}
	for _, start := range starts {
		places := int(size[start])
		tiny := places < tinyPlaces && 2*places < largest
		shareUnderOne := places*spare < len(p.places) // of the spare places, in proportion to its size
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
func (p *pruner) forgetOrphans(report *Report) {
	stays := func(i graphstore.Index) bool {
		if p.is(i, markKept) {
			return true
		}
		return p.s.Layer(i) > graphstore.Places && !p.is(i, markForgotten)
	}
	isObject := func(i graphstore.Index) bool {
		return p.s.Layer(i) == graphstore.Objects
	}
	report.RoomsRemoved, report.ObjectsRemoved = 0, 0
	for layer := graphstore.Objects; layer <= graphstore.MaxLayer; layer++ {
		if layer == graphstore.Places || p.s.Count(layer) == 0 {
			continue
		}
		for _, i := range p.s.InLayer(layer) {
			children := slices.DeleteFunc(p.s.Children(i), isObject)
			emptied := len(children) > 0 && !slices.ContainsFunc(children, stays)
			stranded := p.isPlace(p.s.Parent(i)) && p.is(p.s.Parent(i), markForgotten)
			if !p.is(i, markFixed) && (stranded || emptied) {
				p.marks[i] |= markForgotten
			}
			switch {
			case !p.is(i, markForgotten): // it stays
			case layer == graphstore.Objects:
				report.ObjectsRemoved++
			case layer == graphstore.Rooms:
				report.RoomsRemoved++
			}
		}
	}
}
