package cells

import (
	"cmp"
	"hash/crc32"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// The bytes that a snapshot takes for a node, for an edge and for having a text, rounded up.
const (
	wholeNodeBytes = 120
	wholeEdgeBytes = 38
	wholeTextBytes = 136
)

// usualCostPerMetre is the cost of a metre about which nothing was learned or stated.
const usualCostPerMetre = 1000

// emptyBox contains no point, so extending it by one gives the box of that point.
var emptyBox = r3.Box{
	Min: r3.Vec{X: math.Inf(1), Y: math.Inf(1), Z: math.Inf(1)},
	Max: r3.Vec{X: math.Inf(-1), Y: math.Inf(-1), Z: math.Inf(-1)},
}

// extend grows a box to contain a point.
func extend(box *r3.Box, p r3.Vec) {
	if p.X < box.Min.X || p.Y < box.Min.Y || p.Z < box.Min.Z {
		box.Min = r3.Vec{X: min(box.Min.X, p.X), Y: min(box.Min.Y, p.Y), Z: min(box.Min.Z, p.Z)}
	}
	if p.X > box.Max.X || p.Y > box.Max.Y || p.Z > box.Max.Z {
		box.Max = r3.Vec{X: max(box.Max.X, p.X), Y: max(box.Max.Y, p.Y), Z: max(box.Max.Z, p.Z)}
	}
}

// summarize returns the summary of a content. The caller adds what concerns its record.
func summarize(c *content) *Cell {
	cell := &Cell{
		identity:     newIdentity(),
		slots:        len(c.ids),
		extent:       emptyBox,
		reach:        emptyBox,
		costPerMetre: usualCostPerMetre,
		narrowest:    Boundless,
	}
	aroundObjects := emptyBox
	members := make([]id, 0, len(c.ids))
	for v := range c.size() {
		k := c.kind(v)
		if k.layer == graphstore.Places {
			extend(&cell.reach, c.pos[v])
		}
		if k.halo {
			continue
		}
		members = append(members, c.ids[v])
		cell.wholeBytes += int64(wholeNodeBytes + wholeEdgeBytes*len(c.row(v))/2)
		cell.countTexts(k)
		if k.layer == graphstore.Places {
			cell.places++
			extend(&cell.extent, c.pos[v])
			cell.countEdges(c, v)
		} else {
			cell.objects++
			extend(&aroundObjects, c.pos[v])
			cell.noteSpot(c, v)
		}
	}
	cell.members = newIDSet(members)
	if cell.places == 0 {
		cell.reach = aroundObjects
	}
	for ends, e := range c.extras {
		cell.bulge = max(cell.bulge, lineOf(c.pos[ends[0]], c.pos[ends[1]], e).bulge)
		cell.reachOutlines(c, ends, e)
		cell.hasDetours = cell.hasDetours || e.Detour > 0
		cell.hasLegs = cell.hasLegs || way.ListsPlaces(e)
		cell.wholeBytes += int64(wholeTextBytes + len(e.Way))
	}
	cell.listParentsAndTexts(c)
	cell.listBoundary(c)
	return cell
}

// noteSpot lists an object if it has a name and belongs to no place.
func (cell *Cell) noteSpot(c *content, v int32) {
	k := c.kind(v)
	_, parentIsHere := slices.BinarySearch(c.ids, k.parent)
	if k.name != "" && !parentIsHere {
		cell.spots = append(cell.spots, c.pos[v])
	}
}

// reachOutlines extends the reach over the outlines that a leg carries, so that a position in them finds the cell.
func (cell *Cell) reachOutlines(c *content, ends [2]int32, e graphstore.Edge) {
	e.A, e.B = c.ids[ends[0]], c.ids[ends[1]]
	leg, _ := way.SkeletonLegOf(e)
	for end, corners := range [...]way.Remnants{leg.OfA, leg.OfB} {
		for corner := range corners.From(c.pos[ends[end]]) {
			extend(&cell.reach, corner)
		}
	}
}

// countTexts accounts for the name and the label of one member.
func (cell *Cell) countTexts(k *kind) {
	if length := len(k.name) + len(k.label); length > 0 {
		cell.wholeBytes += int64(wholeTextBytes + length)
	}
	if k.name != "" {
		cell.named++
	}
}

// countEdges accounts for the edges of one member place.
func (cell *Cell) countEdges(c *content, v int32) {
	mayBeCheaper := c.details != nil || len(c.extras) > 0
	for k, a := range c.row(v) {
		cell.narrowest = min(cell.narrowest, c.width(v, k))
		if a.to > v {
			cell.edges++
		}
		if mayBeCheaper {
			metres := geom.Distance(c.pos[v], c.pos[a.to])
			cell.costPerMetre = min(cell.costPerMetre, float64(a.cost)/metres)
		}
	}
}

func (cell *Cell) listParentsAndTexts(c *content) {
	var parents []id
	var hashes []uint32
	for _, k := range c.kinds {
		if k.parent != 0 && !cell.members.has(k.parent) {
			parents = append(parents, k.parent)
		}
		for _, text := range [...]string{k.name, k.label} {
			if text != "" {
				hashes = append(hashes, textHash(text))
			}
		}
	}
	cell.parents = sortedSet(parents)
	cell.textHashes = sortedSet(hashes)
}

// sortedSet returns the distinct values in order, in a new slice that wastes no memory. It overwrites values.
func sortedSet[T cmp.Ordered](values []T) []T {
	slices.Sort(values)
	return slices.Clone(slices.Compact(values))
}

func textHash(text string) uint32 { return crc32.ChecksumIEEE([]byte(graphstore.FoldName(text))) }

func (cell *Cell) listBoundary(c *content) {
	haloEdges := 0
	for v := range c.size() {
		if c.isHalo(v) {
			haloEdges += len(c.row(v))
		}
	}
	cell.boundary = make([]boundaryPlace, len(c.boundary))
	cell.cutEdges = make([]cutEdge, 0, haloEdges)
	for rank, v := range c.boundary {
		place := boundaryPlace{id: c.ids[v], x: c.pos[v].X, y: c.pos[v].Y, first: int32(len(cell.cutEdges))}
		for k, a := range c.row(v) {
			if c.isHalo(a.to) {
				cell.cutEdges = append(cell.cutEdges, cutEdge{to: c.ids[a.to], cost: a.cost, width: c.width(v, k)})
			}
		}
		place.end = int32(len(cell.cutEdges))
		cell.boundary[rank] = place
	}
}

// findPieces floods the cell from each boundary place that no earlier flood has reached.
func (cell *Cell) findPieces(c *content) {
	pieceOf := make([]uint16, c.size()) // one more than the piece, or 0
	var flood []int32
	for _, start := range c.boundary {
		if pieceOf[start] != 0 {
			continue
		}
		pieceOf[start] = uint16(len(cell.piecePlaces) + 1)
		flood = append(flood[:0], start)
		for n := 0; n < len(flood); n++ {
			for _, a := range c.row(flood[n]) {
				if pieceOf[a.to] == 0 && !c.isHalo(a.to) {
					pieceOf[a.to] = pieceOf[start]
					flood = append(flood, a.to)
				}
			}
		}
		cell.piecePlaces = append(cell.piecePlaces, int32(len(flood)))
	}
	if len(cell.piecePlaces) > 1 {
		cell.pieces = make([]uint16, len(c.boundary))
		for rank, v := range c.boundary {
			cell.pieces[rank] = pieceOf[v] - 1
		}
	}
}

// summarizeRecord returns the summary of a content that is packed as a record.
func summarizeRecord(c *content, h history, record []byte) *Cell {
	cell := summarize(c)
	cell.findPieces(c)
	cell.history = h
	cell.recordBytes = len(record)
	cell.fingerprint = fingerprintOf(record)
	return cell
}
