package cells

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"sync"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// variant makes a Cell stand for another under some conditions. It has no record of its own: its content is that of
// the original with some edges closed or dearer, and its matrix is measured when it is first needed.
type variant struct {
	original   *Cell
	conditions Conditions // only those that may touch the cell
	changed    []int32    // the nodes with an edge that differs from the original's, in order
	bytes      int64      // that it holds beside the original

	mu     sync.Mutex
	matrix *recordParts // packed, since measuring it again would take far longer than unpacking it
}

// cellUnder returns the variant of a cell under some conditions, or the cell itself if they change none of its edges.
func (m *Map) cellUnder(original *Cell, conditions Conditions) (*Cell, error) {
	stored, err := m.open(original)
	if err != nil {
		return nil, err
	}
	suspects := stored.nodesNear(&conditions, original.bulge)
	c := stored.under(&conditions, suspects)
	isUnchanged := func(v int32) bool { return slices.Equal(c.row(v), stored.row(v)) }
	changed := slices.Clone(slices.DeleteFunc(suspects, isUnchanged))
	if len(changed) == 0 {
		return original, nil
	}
	cell := summarize(c)
	cell.serial = original.serial
	cell.members = original.members // The two are equal, so they can share their memory.
	cell.variant = &variant{original: original, conditions: conditions, changed: changed}
	cell.fingerprint = mix(original.fingerprint, conditions.fingerprint())
	cell.inheritPieces(original)
	cell.variant.bytes = variantBytes(original)
	if !slices.ContainsFunc(changed, c.isHalo) { // No cut edge has changed, so these can share their memory too.
		cell.boundary = original.boundary
		cell.cutEdges = original.cutEdges
		cell.variant.bytes -= int64(original.overlayBytes())
	}
	m.cache.put(contentKey(cell), c, cell.places)
	return cell, nil
}

// inheritPieces gives a variant the pieces of its original, even if closed edges divide them. Conditions thus never
// change which level-2 cell a place is in.
func (cell *Cell) inheritPieces(original *Cell) {
	cell.piecePlaces = original.piecePlaces
	if original.pieces == nil {
		return
	}
	cell.pieces = make([]uint16, len(cell.boundary))
	for rank, was := range cell.ranksIn(original) {
		cell.pieces[rank] = original.pieces[was]
	}
}

// ranksIn returns the ranks that a variant's boundary places have in its original, which may have more.
func (cell *Cell) ranksIn(original *Cell) []int32 {
	ranks := make([]int32, len(cell.boundary))
	for n, place := range cell.boundary {
		ranks[n], _ = original.boundaryRank(place.id)
	}
	return ranks
}

// stored returns the cell without any conditions.
func (cell *Cell) stored() *Cell {
	for cell.variant != nil {
		cell = cell.variant.original
	}
	return cell
}

// isUnder reports whether a zone is among the conditions that the cell is a variant for.
func (cell *Cell) isUnder(z *Zone) bool {
	isSame := func(own *Zone) bool { return own.box == z.box && own.Name == z.Name }
	v := cell.variant
	return v != nil && (slices.ContainsFunc(v.conditions.Zones, isSame) || v.original.isUnder(z))
}

// hasChangedEdges reports whether conditions close or price some of the cell's edges by their ids.
func (cell *Cell) hasChangedEdges() bool {
	v := cell.variant
	return v != nil && (len(v.conditions.Edges) > 0 || v.original.hasChangedEdges())
}

// variantBytes bounds the memory that a variant of a cell holds. A packed cost takes two bytes, and half are stored.
func variantBytes(original *Cell) int64 {
	matrixBytes := len(original.boundary) * len(original.boundary)
	changedBytes := original.places // for about a quarter of them
	return original.bytes() - int64(original.members.bytes()) + int64(matrixBytes+changedBytes)
}

func (c *Conditions) equal(other *Conditions) bool {
	return maps.Equal(c.Edges, other.Edges) && reflect.DeepEqual(c.Zones, other.Zones)
}

// awaitsMeasuring reports whether the cell is a variant whose matrix has not been needed yet.
func (cell *Cell) awaitsMeasuring() bool {
	v := cell.variant
	if v == nil {
		return false
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.matrix == nil
}

// variantMatrix returns the matrix of a variant for a robot without a radius.
func (m *Map) variantMatrix(cell *Cell) (*matrix, error) {
	v := cell.variant
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.matrix != nil {
		return v.matrix.unpackMatrix()
	}
	c, err := m.open(cell)
	if err != nil {
		return nil, err
	}
	original, err := m.matrixFor(v.original, 0)
	if err != nil {
		return nil, err
	}
	costs := original.among(cell.ranksIn(v.original))
	costs.remeasure(c, v.changed)
	packed := compress(costs.encode())
	v.matrix = &recordParts{narrowest: costs.narrowest, matrixSize: uint64(costs.size), matrix: slices.Clone(packed)}
	return costs, nil
}

// under returns the content with the edges that the conditions leave open, at the costs that they give. It looks only
// at the edges of some nodes, which are in order and must include both ends of any edge that changes.
func (c *content) under(conditions *Conditions, nodes []int32) *content {
	next := *c
	next.start = make([]int32, len(c.start))
	next.arcs = make([]arc, 0, len(c.arcs))
	next.extras = maps.Clone(c.extras)
	next.boundary = nil
	if c.details != nil {
		next.details = make([]detail, 0, len(c.details))
	}
	var copied int32 // the number of rows that are done
	for _, v := range nodes {
		next.copyRows(c, copied, v)
		for k, a := range c.row(v) {
			cost := c.costUnder(conditions, v, k)
			if cost == Closed {
				continue
			}
			d := c.detail(v, k)
			if cost != a.cost {
				e := withCost(c.edge(v, k), a.cost, cost)
				next.extras[[2]int32{min(v, a.to), max(v, a.to)}] = e
				a.cost = e.CostOver(graphstore.Distance(c.pos[v], c.pos[a.to]))
				d.factor = e.Factor
			}
			next.appendArc(a, d)
		}
		copied = v + 1
		next.start[copied] = int32(len(next.arcs))
	}
	next.copyRows(c, copied, c.size())
	next.findBoundary()
	return &next
}

// copyRows appends the rows of another content, from one node up to another.
func (c *content) copyRows(from *content, first, end int32) {
	shift := int32(len(c.arcs)) - from.start[first]
	for v := first; v < end; v++ {
		c.start[v+1] = from.start[v+1] + shift
	}
	c.arcs = append(c.arcs, from.arcs[from.start[first]:from.start[end]]...)
	if from.details != nil {
		c.details = append(c.details, from.details[from.start[first]:from.start[end]]...)
	}
	for c.details != nil && len(c.details) < len(c.arcs) {
		c.details = append(c.details, usualDetail)
	}
}

// nodesNear returns, in order, the nodes with an edge that some conditions may change.
// No way strays more than bulge metres from its straight line.
func (c *content) nodesNear(conditions *Conditions, bulge float64) (nodes []int32) {
	sides := c.sidesOf(conditions.Zones, bulge)
	for v := range c.size() {
		mayChange := func(a arc) bool { return len(conditions.Edges) > 0 || !passesBy(sides[v], sides[a.to]) }
		if slices.ContainsFunc(c.row(v), mayChange) {
			nodes = append(nodes, v)
		}
	}
	return nodes
}

// sides says on which sides of some boxes a node lies, with four bits for each box.
type sides uint32

const sideBoxes = 8

// sidesOf returns the sides of each node, for boxes that hold all zones with a margin of some metres.
func (c *content) sidesOf(zones []*Zone, metres float64) []sides {
	boxes := slices.Repeat([]r3.Box{emptyBox}, min(len(zones), sideBoxes))
	for n, z := range zones {
		box := grown(z.box, metres)
		extend(&boxes[n%sideBoxes], box.Min)
		extend(&boxes[n%sideBoxes], box.Max)
	}
	all := make([]sides, len(c.pos))
	for v, p := range c.pos {
		all[v] = math.MaxUint32 // It is outside the boxes that do not exist.
		for _, box := range boxes {
			for _, outside := range [...]bool{p.X < box.Min.X, p.X > box.Max.X, p.Y < box.Min.Y, p.Y > box.Max.Y} {
				all[v] <<= 1
				if outside {
					all[v] |= 1
				}
			}
		}
	}
	return all
}

// passesBy reports whether two nodes share a side of every box, so that the line between them meets none.
func passesBy(a, b sides) bool {
	const lowestBits = 0x11111111
	shared := a & b
	return (shared|shared>>1|shared>>2|shared>>3)&lowestBits == lowestBits
}

// costUnder returns what row(v)[k] costs under some conditions, or Closed.
func (c *content) costUnder(conditions *Conditions, v int32, k int) graphstore.Cost {
	a := c.row(v)[k]
	if !c.isPlace(v) {
		return a.cost
	}
	lesser, greater := min(v, a.to), max(v, a.to)
	var extra graphstore.Edge
	if len(c.extras) > 0 {
		extra = c.extras[[2]int32{lesser, greater}]
	}
	ends := [2]id{c.ids[lesser], c.ids[greater]}
	return conditions.costOf(ends, lineOf(c.pos[lesser], c.pos[greater], extra), a.cost)
}

// appendArc adds an arc to the last row. The details come into being with the first one that is not the usual.
func (c *content) appendArc(a arc, d detail) {
	if c.details == nil && d != usualDetail {
		c.details = slices.Repeat([]detail{usualDetail}, len(c.arcs))
	}
	c.arcs = append(c.arcs, a)
	if c.details != nil {
		c.details = append(c.details, d)
	}
}
