package cells

import (
	"cmp"
	"slices"
)

// partition gives the level-2 cell of each piece of one revision. It depends on nothing but the stored cells, so that
// neither a restart nor an earlier query can change a reply.
type partition struct {
	cells      []*Cell
	firstPiece []int32       // by cell, the number of its first piece; then their total
	groupOf    []int32       // by piece, a position in views
	views      []*level2View // nil at the positions that no piece has
}

// piece returns the number of the piece that a boundary place is in.
func (p *partition) piece(node overlayNode) int32 {
	return p.firstPiece[node.cell] + p.cells[node.cell].pieceOf(node.rank)
}

func (p *partition) viewOf(node overlayNode) *level2View { return p.views[p.groupOf[p.piece(node)]] }

// newPartition groups the map's pieces. Under conditions it keeps the groups of the stored map, unless a cell is
// missing because it could not be read.
func (m *Map) newPartition() *partition {
	var p *partition
	if m.stored != nil && len(m.stored.cells) == len(m.cells) {
		p = m.stored.partition().under(m.cells)
		for _, t := range m.touched {
			m.aimCutEdges(t.result)
		}
	} else {
		p = m.groupPieces()
	}
	m.shareLevel2Cells(p)
	return p
}

func (m *Map) groupPieces() *partition {
	p := &partition{cells: m.cells, firstPiece: make([]int32, len(m.cells)+1)}
	for n, cell := range m.cells {
		p.firstPiece[n+1] = p.firstPiece[n] + int32(len(cell.piecePlaces))
	}
	p.groupOf = m.agglomerate(p)
	p.views = make([]*level2View, len(p.groupOf))
	for n, cell := range m.cells {
		for k, places := range cell.piecePlaces {
			group := p.groupOf[int(p.firstPiece[n])+k]
			if p.views[group] == nil {
				p.views[group] = new(level2View)
			}
			view := p.views[group]
			view.cellNumbers = append(view.cellNumbers, n)
			view.places += int(places)
		}
		m.listLevel2Boundary(p, n)
	}
	for _, view := range p.views {
		if view != nil {
			p.describe(view)
		}
	}
	return p
}

// listLevel2Boundary adds those boundary places of a cell to their level-2 cells that have an edge to another.
func (m *Map) listLevel2Boundary(p *partition, cellNumber int) {
	cell := m.cells[cellNumber]
	for rank, place := range cell.boundary {
		node := overlayNode{cellNumber, int32(rank)}
		group := p.groupOf[p.piece(node)]
		for k := place.first; k < place.end; k++ {
			next, found := m.follow(&cell.cutEdges[k])
			if found && p.groupOf[p.piece(next)] != group {
				p.views[group].boundaryNodes = append(p.views[group].boundaryNodes, node)
				break
			}
		}
	}
}

// under returns the partition of the same map with variants in place of some cells.
func (p *partition) under(cells []*Cell) *partition {
	next := &partition{cells: cells, firstPiece: p.firstPiece, groupOf: p.groupOf, views: slices.Clone(p.views)}
	isVariant := func(n int) bool { return cells[n] != p.cells[n] }
	for group, stored := range p.views {
		if stored == nil || !slices.ContainsFunc(stored.cellNumbers, isVariant) {
			continue
		}
		view := &level2View{places: stored.places, cellNumbers: stored.cellNumbers, stored: stored}
		for n, node := range stored.boundaryNodes {
			if rank, found := cells[node.cell].boundaryRank(stored.boundary[n]); found {
				view.boundaryNodes = append(view.boundaryNodes, overlayNode{node.cell, rank})
			}
		}
		next.describe(view)
		next.views[group] = view
	}
	return next
}

// describe sorts the boundary of a view, and gives it its level-2 cell.
func (p *partition) describe(view *level2View) {
	idOf := func(node overlayNode) id { return p.cells[node.cell].boundary[node.rank].id }
	slices.SortFunc(view.boundaryNodes, func(a, b overlayNode) int { return cmp.Compare(idOf(a), idOf(b)) })
	var fingerprint uint64
	for _, n := range view.cellNumbers {
		fingerprint += p.cells[n].fingerprint // A sum does not depend on the order.
	}
	boundary := make([]id, len(view.boundaryNodes))
	for n, node := range view.boundaryNodes {
		boundary[n] = idOf(node)
		fingerprint = mix(fingerprint, uint64(boundary[n]))
	}
	view.level2Cell = &level2Cell{identity: identity(fingerprint), boundary: boundary}
}

// shareLevel2Cells lets a new partition use the matrices of the last one, and the next one use its own.
func (m *Map) shareLevel2Cells(p *partition) {
	m.level2Mu.Lock()
	defer m.level2Mu.Unlock()
	last := &m.storedLevel2Cells
	if m.stored != nil {
		last = &m.variantLevel2Cells
	}
	current := map[identity]*level2Cell{}
	for _, view := range p.views {
		if view == nil || m.stored != nil && view.stored == nil {
			continue // Such a view is the stored map's, and may be in use.
		}
		if known := (*last)[view.identity]; known != nil {
			view.level2Cell = known
		}
		current[view.identity] = view.level2Cell
	}
	if !m.forOneQuery {
		*last = current
	}
}
