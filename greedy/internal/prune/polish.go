package prune

import "github.com/cairn-robotics/cairn/graphstore"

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
