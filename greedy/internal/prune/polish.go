package prune

import "github.com/cairn-robotics/cairn/graphstore"

const (
	polishSweeps     = 4
	polishCandidates = 9 // the nearest places to which a kept one may move

	// trafficWorth weighs the trips that pass a kept place against those that end in its cluster.
	// Results hardly change between 2 and 5.
	trafficWorth = 3.75
)

// polisher is Lloyd's algorithm on the graph. A kept place's cluster is the places that it owns.
type polisher struct {
	*chooser
	meanCost     int64   // from a dropped place to its owner
	trafficValue float64 // what a unit of traffic is worth, in the units of loss
}

// polish moves each kept place to the best place of its cluster, several times.
// During the first half of those sweeps it spends what is left of target on the places worst served.
func (c *chooser) polish(target int) error {
	for sweep := range polishSweeps {
		fillsLeft := max(1, polishSweeps/2-sweep)
		c.fill(c.kept + (target-c.kept)/fillsLeft)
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
	dropped := int64(max(1, len(c.ranked)-c.kept))
	meanCost := max(1, distance/dropped)
	trafficValue := trafficWorth * float64(meanCost) * float64(mass) / float64(max(1, traffic))
	return polisher{chooser: c, meanCost: meanCost, trafficValue: trafficValue}
}

// mass weighs the trips that end at a place or at what it stands for.
func (c *chooser) mass(i graphstore.Index) int64 { return c.favour(i) * int64(c.coverage[i].Places()) }

// fill keeps the furthest place of one cluster after another, until target places are kept.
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

// recentre moves a kept place to whichever place near it serves its cluster best.
func (l polisher) recentre(old graphstore.Index) {
	best := old
	least := l.loss(old)

	// That search settled the cluster. Its list has the nearest places at the end, and old itself last.
	settled := l.search.Settled()
	others := settled[:len(settled)-1]
	var candidates [polishCandidates]graphstore.Index
	n := copy(candidates[:], others[max(0, len(others)-polishCandidates):])

	room := l.s.Parent(old)
	mustStayInRoom := l.needsPlace(room) && l.keptIn[room] == 1
	for _, candidate := range candidates[:n] {
		if mustStayInRoom && l.s.Parent(candidate) != room {
			continue
		}
		if loss := l.loss(candidate); loss < least {
			best, least = candidate, loss
		}
	}
	l.drop(old)
	l.keep(best)
}

// loss scores a centre for its cluster; lower is better. A trip that ends in the cluster goes by the centre, which
// should therefore be near its places and not remote from the rest of the map. The squared distance protects short
// trips. A trip that only passes gains if the centre lies on its way.
func (l polisher) loss(centre graphstore.Index) float64 {
	const longest = 1 << 30 // millimetres whose square cannot overflow
	loss := -float64(l.trafficValue * float64(l.traffic[centre]))
	l.search.Restart(centre)
	for i := l.search.Next(); i != graphstore.None; i = l.search.Next() {
		reach := min(l.reach(i), longest)
		each := int64(l.search.Cost(i)) + int64(l.remoteness[centre])/2 + reach*reach/l.meanCost
		loss += float64(float64(l.mass(i)) * float64(each))
		for _, arc := range l.s.Arcs(i) {
			if l.owner[arc.To] == l.owner[centre] {
				l.search.Relax(i, arc)
			}
		}
	}
	return loss
}
