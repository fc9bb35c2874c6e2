package graphstore

// link is an edge within a layer, between two nodes that a Builder has.
type link struct {
	a, b   Index
	detail arcDetail
}

// writeRows gives a map without edges all of them at once, which is several
// times faster than one by one. Of two links between the same nodes the later counts.
func (e *editor) writeRows(chunks [][]link) error {
	next := e.allocateRows(chunks)
	add := func(from, to Index, cost Cost, detail arcDetail) {
		e.arcs.page(from).set(int(next[from]), Arc{to, cost}, detail)
		next[from]++
	}
	for n, chunk := range chunks {
		for _, l := range chunk {
			cost := e.costOf(l.a, l.b, l.detail)
			add(l.a, l.b, cost, l.detail)
			add(l.b, l.a, cost, l.detail)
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

// allocateRows gives each page room for the arcs of all links. It returns, by slot, where its row starts in its page.
func (e *editor) allocateRows(chunks [][]link) []int32 {
	degrees := make([]int32, e.Slots())
	for _, chunk := range chunks {
		for _, l := range chunk {
			degrees[l.a]++
			degrees[l.b]++
		}
	}
	starts := degrees // Each degree is read just before its start overwrites it.
	for first := 0; first < len(degrees); first += pageSize {
		p := e.ownArcs(Index(first))
		var total int32
		for n := range pageSize {
			p.start[n] = total
			if slot := first + n; slot < len(degrees) {
				total += degrees[slot]
				starts[slot] = p.start[n]
			}
		}
		p.start[pageSize] = total
		p.arcs = make([]Arc, total)
		p.details = make([]arcDetail, total)
	}
	return starts
}

// tidyPage sorts each row of a page by id, and drops the arcs that a later one repeats. It is an insertion sort in
// place: the tidy rows grow from the front of the page, and never overtake the arcs that are still to be read.
func (e *editor) tidyPage(first Index) error {
	p := e.arcs.page(first)
	end := 0 // of the tidy arcs
	for n := range Index(pageSize) {
		node := first + n
		start := end
		for k := p.start[n]; k < p.start[n+1]; k++ {
			arc, detail := p.arcs[k], p.details[k]
			id := e.ID(arc.To)
			at := end
			for at > start && e.ID(p.arcs[at-1].To) > id {
				at--
			}
			if at > start && p.arcs[at-1].To == arc.To {
				p.set(at-1, arc, detail)
				continue
			}
			if end-start == MaxDegree {
				return invalid("node %v would have %d edges, over the limit of %d", e.ID(node), MaxDegree+1, MaxDegree)
			}
			if at < end {
				copy(p.arcs[at+1:end+1], p.arcs[at:end])
				copy(p.details[at+1:end+1], p.details[at:end])
			}
			p.set(at, arc, detail)
			end++
			if arc.To > node {
				e.edgeCount[e.Layer(arc.To)]++
			}
		}
		p.start[n] = int32(start)
	}
	p.start[pageSize] = int32(end)
	p.arcs = p.arcs[:end]
	p.details = p.details[:end]
	return nil
}
