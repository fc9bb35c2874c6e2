package graphstore

import (
	"maps"
	"slices"
)

// Arc is an edge seen from one end, reduced to what a search reads.
type Arc struct {
	To   Index
	Cost Cost // at least 1
}

// arcDetail is the rest of an edge, kept apart so that searches stay in cache.
type arcDetail struct {
	detour    Cost // or Edge.Cost, with the bit statedCost
	factor    Factor
	clearance Clearance
}

// statedCost marks an arcDetail that holds a stated cost. No edge has both that and a detour.
const statedCost Cost = 1 << 31

func detailOf(edge Edge) arcDetail {
	if edge.Cost != 0 {
		return arcDetail{edge.Cost | statedCost, edge.Factor, edge.Clearance}
	}
	return arcDetail{edge.Detour, edge.Factor, edge.Clearance}
}

// split returns the edge's Detour and its Cost.
func (d arcDetail) split() (detour, stated Cost) {
	if d.detour&statedCost != 0 {
		return 0, d.detour &^ statedCost
	}
	return d.detour, 0
}

// arcPage holds the arcs of one page of slots as compressed sparse rows.
type arcPage struct {
	arcs    []Arc
	details []arcDetail
	ways    map[[2]Index]string // of legs, under the key that wayKey gives
	start   [pageSize + 1]int32
}

func wayKey(a, b Index) [2]Index { return [2]Index{min(a, b), max(a, b)} }

// row returns where the arcs of slot i start in the page.
func (p *arcPage) row(i Index) int { return int(p.start[i&(pageSize-1)]) }

// set writes the arc at a position in the page.
func (p *arcPage) set(at int, arc Arc, detail arcDetail) {
	p.arcs[at] = arc
	p.details[at] = detail
}

// insert makes room for an arc at position k of the row of slot i.
func (p *arcPage) insert(i Index, k int) {
	if len(p.arcs) == cap(p.arcs) {
		p.reallocate(len(p.arcs)/4 + 32) // append's doubling would inflate the peak of a load
	}
	from := p.row(i)
	p.arcs = slices.Insert(p.arcs, from+k, Arc{})
	p.details = slices.Insert(p.details, from+k, arcDetail{})
	p.shiftRowsAfter(i, 1)
}

func (p *arcPage) remove(i Index, k int) {
	from := p.row(i)
	p.arcs = slices.Delete(p.arcs, from+k, from+k+1)
	p.details = slices.Delete(p.details, from+k, from+k+1)
	p.shiftRowsAfter(i, -1)
}

func (p *arcPage) shiftRowsAfter(i Index, by int32) {
	later := p.start[i&(pageSize-1)+1:]
	for j := range later {
		later[j] += by
	}
}

func (p *arcPage) reallocate(spare int) {
	p.arcs = append(make([]Arc, 0, len(p.arcs)+spare), p.arcs...)
	p.details = append(make([]arcDetail, 0, len(p.details)+spare), p.details...)
}

// ownArcs returns the arc page of slot i for writing.
func (e *editor) ownArcs(i Index) *arcPage {
	p, copied := e.arcs.own(i)
	if copied {
		p.reallocate(8)
		p.ways = maps.Clone(p.ways)
	}
	e.changed = true
	return p
}

// ArcTo returns the position in Arcs(a) of the edge to b, or where it would
// stand if there is none. Either node may be None.
func (s *Snapshot) ArcTo(a, b Index) (k int, found bool) {
	arcs := s.Arcs(a)
	id := s.ID(b)
	low, high := 0, len(arcs)
	for low < high {
		mid := (low + high) / 2
		if s.ID(arcs[mid].To) < id {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low, low < len(arcs) && arcs[low].To == b
}

func (s *Snapshot) detail(i Index, k int) arcDetail {
	p := s.arcs.page(i)
	from := p.row(i)
	return p.details[from+k]
}

func (s *Snapshot) way(a, b Index) string {
	key := wayKey(a, b)
	if p := s.arcs.page(key[0]); p != nil {
		return p.ways[key]
	}
	return ""
}

// link adds or rewrites the edge between a and b, which are in one layer.
func (e *editor) link(a, b Index, edge Edge) error {
	detail := detailOf(edge)
	k, found := e.ArcTo(a, b)
	switch {
	case !found && max(len(e.Arcs(a)), len(e.Arcs(b))) >= MaxDegree:
		return invalid("edge %v-%v: a node would have %d edges, over the limit of %d",
			edge.A, edge.B, MaxDegree+1, MaxDegree)
	case !found:
		e.edgeCount[e.Layer(a)]++
		if detail.factor == 0 {
			detail.factor = Usual
		}
	case detail.factor == 0:
		detail.factor = e.detail(a, k).factor
	}
	e.setWay(a, b, edge.Way)
	if !found || detail != e.detail(a, k) {
		e.writeEdge(a, b, detail)
	}
	return nil
}

// costOf returns the cost of an edge from where its ends are now, and keeps LeastFactor true.
func (e *editor) costOf(a, b Index, detail arcDetail) Cost {
	detour, stated := detail.split()
	distance := Distance(e.Pos(a), e.Pos(b))
	e.fastest = min(e.LeastFactor(), detail.factor)
	if length := edgeLength(distance, detour); stated != 0 && stated < length {
		impliedFactor := uint64(stated) * uint64(Usual) / uint64(length)
		e.fastest = min(e.fastest, Factor(max(1, impliedFactor)))
	}
	return Edge{Detour: detour, Cost: stated, Factor: detail.factor}.CostOver(distance)
}

// writeEdge stores both arcs of an edge.
func (e *editor) writeEdge(a, b Index, detail arcDetail) {
	cost := e.costOf(a, b, detail)
	for _, ends := range [][2]Index{{a, b}, {b, a}} {
		from, to := ends[0], ends[1]
		k, found := e.ArcTo(from, to)
		p := e.ownArcs(from)
		if !found {
			p.insert(from, k)
		}
		p.set(p.row(from)+k, Arc{to, cost}, detail)
		e.touch(from)
	}
}

func (e *editor) setWay(a, b Index, way string) {
	old := e.way(a, b)
	if old == way {
		return
	}
	key := wayKey(a, b)
	e.ownArcs(key[1]) // so that ChangedSince looks at both ends
	p := e.ownArcs(key[0])
	e.wayBytes += wayBytes(way) - wayBytes(old)
	switch {
	case way == "":
		delete(p.ways, key)
	case p.ways == nil:
		p.ways = map[[2]Index]string{key: way}
	default:
		p.ways[key] = way
	}
}

func wayBytes(way string) int64 {
	const mapEntryBytes = 56
	if way == "" {
		return 0
	}
	return int64(len(way)) + mapEntryBytes
}

// unlink removes the edge between a and b, if there is one.
func (e *editor) unlink(a, b Index) {
	for _, ends := range [][2]Index{{a, b}, {b, a}} {
		k, found := e.ArcTo(ends[0], ends[1])
		if !found {
			return
		}
		e.ownArcs(ends[0]).remove(ends[0], k)
		e.touch(ends[0])
	}
	e.setWay(a, b, "")
	e.edgeCount[e.Layer(a)]--
}
