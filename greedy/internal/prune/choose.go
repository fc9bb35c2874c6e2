package prune

import (
	"cmp"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A survey grows as many trees as settle about surveyWork places, within limits.
const (
	surveyWork = 1 << 19
	leastTrees = 6
	mostTrees  = 32
)

// chooser picks the places that stay.
type chooser struct {
	*pruner
	ranked []graphstore.Index // the places that are not forgotten

	// By slot.
	traffic    []uint32 // how many shortest ways cross a place
	remoteness []uint32 // the mean cost from a place to all others
	keptIn     []int32  // a room's kept places
}

// choose marks at most target places as kept. It spaces four fifths of them
// evenly along the graph, preferring those that many ways cross, and polishes.
func (p *pruner) choose(target int) error {
	c := &chooser{pruner: p, keptIn: make([]int32, p.s.Slots())}
	if err := c.survey(); err != nil {
		return err
	}
	c.sortBy(p.places, func(i graphstore.Index) int64 { return int64(c.traffic[i]) * c.favour(i) })
	c.ranked = slices.DeleteFunc(slices.Clone(p.places), func(i graphstore.Index) bool { return p.is(i, markForgotten) })
	if err := c.spaceEvenly(target - target/5); err != nil {
		return err
	}
	return c.polish(target)
}

// sortBy puts the heaviest places first.
func (c *chooser) sortBy(places []graphstore.Index, weight func(graphstore.Index) int64) {
	slices.SortFunc(places, func(a, b graphstore.Index) int {
		if order := cmp.Compare(weight(b), weight(a)); order != 0 {
			return order
		}
		return cmp.Compare(c.s.ID(a), c.s.ID(b))
	})
}

// unfavoured is the favour of a place that was never used.
const unfavoured = 4

// favour weighs a place by its use, up to 17 times.
func (c *chooser) favour(i graphstore.Index) int64 { return unfavoured + int64(c.use[i])/4 }

// survey samples trees of shortest ways from roots spread over the ids.
func (c *chooser) survey() error {
	n, slots := len(c.places), c.s.Slots()
	c.traffic, c.remoteness = make([]uint32, slots), make([]uint32, slots)
	below := make([]uint32, slots)
	trees := min(max(surveyWork/max(1, n), leastTrees), mostTrees)
	for tree := range trees {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		c.search.Restart()
		first := int(int64(2*tree+1) * int64(n) / int64(2*trees))
		for k := range n {
			if root := c.places[(first+k)%n]; c.search.Cost(root) == way.Far {
				c.search.Seed(root)
				c.search.Spread(c.s, way.Far)
			}
		}
		clear(below)
		for _, i := range c.search.Settled() {
			below[i] += c.stands[i].Places()
			below[c.search.Previous(i)] += below[i]
			// The square root keeps the trunk of one tree from outweighing the branches of many.
			c.traffic[i] += uint32(math.Sqrt(16 * float64(below[i])))
			c.remoteness[i] += c.search.Cost(i) / uint32(trees)
		}
	}
	return nil
}

// spaceEvenly finds by bisection about the least spacing that keeps no more
// than target places, and keeps those. If there is none, it keeps the fewest.
func (c *chooser) spaceEvenly(target int) error {
	if c.space(way.Far) >= target {
		return nil
	}
	tooTight, enough := uint64(0), uint64(way.Far)
	for tooTight+enough/32+1 < enough {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		if next := min((tooTight+enough)/2, 2*tooTight+1024); c.space(next) > target {
			tooTight = next
		} else {
			enough = next
		}
	}
	c.space(enough)
	return nil
}

// space keeps the fixed places, then in order of rank each place that is more
// than spacing from all kept ones, then the best of each room that has none.
// It returns their number.
func (c *chooser) space(spacing uint64) int {
	c.kept = 0
	clear(c.keptIn)
	c.search.Restart()
	for _, i := range c.ranked {
		if c.marks[i] &^= markKept; c.is(i, markFixed) {
			c.keep(i)
			c.search.Seed(i)
		}
	}
	c.cover(spacing)
	for _, i := range c.ranked {
		if !c.is(i, markScratch|markKept) {
			c.keep(i)
			c.search.Restart(i)
			c.cover(spacing)
		}
	}
	for _, i := range c.ranked {
		c.marks[i] &^= markScratch
		if c.claims(c.s.Parent(i)) && c.keptIn[c.s.Parent(i)] == 0 {
			c.keep(i)
		}
	}
	return c.kept
}

// cover marks what lies within spacing of the seeds. A place in use counts as
// further, so that more stay around it.
func (c *chooser) cover(spacing uint64) {
	c.search.Spread(c.s, uint32(spacing))
	for _, i := range c.search.Settled() {
		if spacing == way.Far || float64(c.reach(i))*math.Sqrt(float64(c.favour(i))/unfavoured) <= float64(spacing) {
			c.marks[i] |= markScratch
		}
	}
}

// reach returns the search's cost to the furthest of what a place stands for.
// Counting what earlier prunings dropped keeps their gaps from adding up.
func (c *chooser) reach(i graphstore.Index) int64 {
	return int64(c.search.Cost(i)) + c.stands[i].Extent()
}

// claims reports whether a node is a room that must keep one of its places.
func (c *chooser) claims(room graphstore.Index) bool {
	return c.s.Layer(room) == graphstore.Rooms && !c.is(room, markForgotten|markUnclaimed)
}

func (c *chooser) keep(i graphstore.Index) {
	c.marks[i] |= markKept
	c.keptIn[c.s.Parent(i)]++
	c.kept++
}

func (c *chooser) drop(i graphstore.Index) {
	c.marks[i] &^= markKept
	c.keptIn[c.s.Parent(i)]--
	c.kept--
}

const (
	polishSweeps     = 4
	polishCandidates = 9 // the nearest places to which a kept one may move

	// trafficWorth is what a kept place gains trips that pass it, against what
	// it costs those that end in its cell. Results are flat from 2 to 5.
	trafficWorth = 3.75
)

// polisher is Lloyd's algorithm on the graph. A kept place's cell is the places that it owns.
type polisher struct {
	*chooser
	usual int64   // the mean cost from a dropped place to its owner
	toll  float64 // what a unit of traffic is worth
}

// polish moves each kept place to the best of its cell, and spends what is left
// of target on the places worst served.
func (c *chooser) polish(target int) error {
	for sweep := range polishSweeps {
		c.fill(c.kept + (target-c.kept)/max(1, polishSweeps/2-sweep))
		c.spreadFromKept()
		l := c.newPolisher()
		for _, i := range c.places {
			if c.owner[i] != i || c.is(i, markFixed) {
				continue
			}
			if err := c.ctx.Err(); err != nil {
				return err
			}
			l.recentre(i)
		}
	}
	return nil
}

func (c *chooser) newPolisher() polisher {
	var distance, traffic, mass int64
	for _, i := range c.ranked {
		distance += int64(c.search.Cost(i))
		traffic += int64(c.traffic[i])
		mass += c.mass(i)
	}
	usual := max(1, distance/int64(max(1, len(c.ranked)-c.kept)))
	return polisher{c, usual, trafficWorth * float64(usual) * float64(mass) / float64(max(1, traffic))}
}

// mass weighs the trips that end at a place or at what it stands for.
func (c *chooser) mass(i graphstore.Index) int64 { return c.favour(i) * int64(c.stands[i].Places()) }

// fill keeps the furthest place of one cell after another until there are target.
func (c *chooser) fill(target int) {
	for c.kept < min(target, len(c.ranked)) && c.ctx.Err() == nil {
		c.spreadFromKept()
		c.sortBy(c.ranked, func(i graphstore.Index) int64 { return c.reach(i) * c.favour(i) })
		for _, i := range c.ranked {
			if c.kept < target && !c.is(i, markKept) && !c.is(c.owner[i], markScratch) {
				c.keep(i)
				c.marks[c.owner[i]] |= markScratch
			}
		}
		for _, i := range c.ranked {
			c.marks[i] &^= markScratch
		}
	}
}

// recentre moves a kept place to whichever near it serves its cell best.
func (l polisher) recentre(old graphstore.Index) {
	best, least, room := old, l.loss(old), l.s.Parent(old)
	var candidates [polishCandidates]graphstore.Index
	others := l.search.Settled()[:len(l.search.Settled())-1]
	n := copy(candidates[:], others[max(0, len(others)-polishCandidates):])
	for _, candidate := range candidates[:n] {
		if l.s.Parent(candidate) != room && l.claims(room) && l.keptIn[room] == 1 {
			continue
		}
		if loss := l.loss(candidate); loss < least {
			best, least = candidate, loss
		}
	}
	l.drop(old)
	l.keep(best)
}

// loss returns what trips lose if centre stands for its cell. One that ends in
// the cell goes by the centre, which should be near and on the way to most
// goals; the square protects short trips. One that passes gains from a centre on its way.
func (l polisher) loss(centre graphstore.Index) float64 {
	const longest = 1 << 30 // whose square fits
	loss := -float64(l.toll * float64(l.traffic[centre]))
	l.search.Restart(centre)
	for i := l.search.Next(); i != graphstore.None; i = l.search.Next() {
		reach := min(l.reach(i), longest)
		each := int64(l.search.Cost(i)) + int64(l.remoteness[centre])/2 + reach*reach/l.usual
		loss += float64(float64(l.mass(i)) * float64(each))
		for _, arc := range l.s.Arcs(i) {
			if l.owner[arc.To] == l.owner[centre] {
				l.search.Relax(i, arc)
			}
		}
	}
	return loss
}
