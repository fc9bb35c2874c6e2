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
