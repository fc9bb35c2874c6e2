package prune

import (
	"cmp"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A survey builds as many shortest-path trees as it takes to settle surveyWork places, within these limits.
const (
	surveyWork = 1 << 19
	leastTrees = 6
	mostTrees  = 32
)

// chooser picks the places that stay.
type chooser struct {
	*pruner
	ranked []graphstore.Index // the places that are not forgotten, the best candidates first

	// By slot.
	traffic    []uint32 // how many shortest ways cross a place
	remoteness []uint32 // the mean cost from a place to all others
	keptIn     []int32  // a room's kept places
}

// choose marks at most target places as kept. It spaces four fifths of them evenly along the graph, preferring those
// that many ways cross. It then adds the rest where they help most, and moves each to the best place nearby.
func (p *pruner) choose(target int) error {
	c := &chooser{pruner: p, keptIn: make([]int32, p.s.Slots())}
	if err := c.survey(); err != nil {
		return err
	}
	c.sortBy(p.places, func(i graphstore.Index) int64 { return int64(c.traffic[i]) * c.favour(i) })
	c.ranked = slices.Clone(p.places)
	c.ranked = slices.DeleteFunc(c.ranked, func(i graphstore.Index) bool { return p.is(i, markForgotten) })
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

// baseFavour is the favour of a place that was never used.
const baseFavour = 4

// favour weighs a place by how much it was used. The most used weighs about 17 times as much as an unused one.
func (c *chooser) favour(i graphstore.Index) int64 { return baseFavour + int64(c.use[i])/4 }

// middleOfShare returns the middle position in share n of a list that is cut into so many equal shares.
func middleOfShare(n, shares, length int) int {
	return int(int64(2*n+1) * int64(length) / int64(2*shares))
}

// survey estimates traffic and remoteness from shortest-path trees, whose roots are spread evenly over the ids.
func (c *chooser) survey() error {
	n := len(c.places)
	slots := c.s.Slots()
	c.traffic = make([]uint32, slots)
	c.remoteness = make([]uint32, slots)
	below := make([]uint32, slots) // the places in each place's subtree
	trees := min(max(surveyWork/max(1, n), leastTrees), mostTrees)
	for tree := range trees {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		c.search.Restart()
		first := middleOfShare(tree, trees, n)
		for k := range n { // each component needs a root of its own
			root := c.places[(first+k)%n]
			if c.search.Cost(root) == way.Far {
				c.search.Seed(root)
				c.search.Spread(c.s, way.Far)
			}
		}
		clear(below)
		for _, i := range c.search.Settled() {
			below[i] += c.coverage[i].Places()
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
	const (
		precision = 32   // the bisection stops within one part in so many
		firstTry  = 1024 // millimetres; wide spacings are slow, so they are approached by doubling
	)
	tooTight, enough := uint64(0), uint64(way.Far)
	for tooTight+enough/precision+1 < enough {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		next := min((tooTight+enough)/2, 2*tooTight+firstTry)
		if c.space(next) > target {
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
		c.marks[i] &^= markKept
		if c.is(i, markFixed) {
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
		room := c.s.Parent(i)
		if c.needsPlace(room) && c.keptIn[room] == 0 {
			c.keep(i)
		}
	}
	return c.kept
}

// cover sets markScratch on the places within spacing of the seeds.
// A place that is much used counts as further away, so that more places stay around it.
func (c *chooser) cover(spacing uint64) {
	c.search.Spread(c.s, uint32(spacing))
	for _, i := range c.search.Settled() {
		scale := math.Sqrt(float64(c.favour(i)) / baseFavour)
		if spacing == way.Far || float64(c.reach(i))*scale <= float64(spacing) {
			c.marks[i] |= markScratch
		}
	}
}

// reach returns the search's cost to the furthest ground that a place stands for.
// Counting what earlier prunings dropped keeps the gaps of several prunings from adding up.
func (c *chooser) reach(i graphstore.Index) int64 {
	return int64(c.search.Cost(i)) + c.coverage[i].Extent()
}

// needsPlace reports whether a node is a room that must keep one of its places.
func (c *chooser) needsPlace(room graphstore.Index) bool {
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
