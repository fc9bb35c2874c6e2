package graphstore

// link is an edge within a layer, between two nodes that a Builder has.
type link struct {
	a, b   Index
	detail arcDetail
}

// writeRows gives a map without edges all of them at once, which is several
// times faster than one by one. Of two links between the same nodes the later counts.
func (e *editor) writeRows(chunks [][]link) error {
	free := make([]int32, e.Slots()) // first the degrees, then where each row's next arc goes
	for _, chunk := range chunks {
		for _, l := range chunk {
			free[l.a]++
			free[l.b]++
		}
	}
	for first := 0; first < len(free); first += pageSize {
		p, total := e.ownArcs(Index(first)), int32(0)
		for n := range pageSize {
			if p.start[n] = total; first+n < len(free) {
				free[first+n], total = total, total+free[first+n]
			}
		}
		p.start[pageSize], p.arcs, p.details = total, make([]Arc, total), make([]arcDetail, total)
	}
	for n, chunk := range chunks {
		for _, l := range chunk {
			cost := e.costOf(l.a, l.b, l.detail)
			for _, ends := range [2][2]Index{{l.a, l.b}, {l.b, l.a}} {
				p, at := e.arcs.page(ends[0]), free[ends[0]]
				p.arcs[at], p.details[at], free[ends[0]] = Arc{ends[1], cost}, l.detail, at+1
			}
		}
		chunks[n] = nil
	}
	for first := Index(0); first <= e.lastSlot; first += pageSize {
		if err := e.tidyPage(first); err != nil {
			return err
		}
	}
	return nil
}

// tidyPage sorts each row of a page by id, and drops the arcs that a later one repeats.
func (e *editor) tidyPage(first Index) error {
	p, end := e.arcs.page(first), 0
	for n := range Index(pageSize) {
		from, to, start := int(p.start[n]), int(p.start[n+1]), end
		for k := from; k < to; k++ {
			arc, detail, at := p.arcs[k], p.details[k], end
			for id := e.ID(arc.To); at > start && e.ID(p.arcs[at-1].To) > id; {
				at--
			}
			if at > start && p.arcs[at-1].To == arc.To {
				p.arcs[at-1], p.details[at-1] = arc, detail
				continue
			}
			if end-start == MaxDegree {
				return invalid("node %v would have %d edges, over the limit of %d", e.ID(first+n), MaxDegree+1, MaxDegree)
			}
			if at < end {
				copy(p.arcs[at+1:end+1], p.arcs[at:end])
				copy(p.details[at+1:end+1], p.details[at:end])
			}
			p.arcs[at], p.details[at], end = arc, detail, end+1
			if arc.To > first+n {
				e.edgeCount[e.Layer(arc.To)]++
			}
		}
		p.start[n] = int32(start)
	}
	p.start[pageSize], p.arcs, p.details = int32(end), p.arcs[:end], p.details[:end]
	return nil
}
