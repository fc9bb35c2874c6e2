package cells

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Cell is the summary of a cell, which stays in memory when its content does not. An edit makes a new Cell.
type Cell struct {
	history
	counts
	identity    identity
	fingerprint uint64 // a hash of its record and its conditions, which is the same after a restart
	serial      uint64 // names its record in the store
	slots       int    // the number of its members and halo nodes
	recordBytes int
	source      atomic.Pointer[source] // of its record
	variant     *variant               // nil unless it stands for another cell under conditions

	members    idSet
	parents    []id     // the rooms and buildings of its members, in order
	textHashes []uint32 // of the names and labels of its members, in order
	spots      []r3.Vec // see Spots
	extent     r3.Box   // around its member places
	reach      r3.Box   // around its member and halo places and their outlines or, if it has none, around its objects

	costPerMetre float64              // no edge costs less for each metre between its ends
	narrowest    graphstore.Clearance // the least width of an edge
	hasDetours   bool                 // some edge is longer than its straight line
	hasLegs      bool
	bulge        float64         // how many metres the way of a leg may stray from its straight line
	boundary     []boundaryPlace // in order of id
	cutEdges     []cutEdge
	aimed        atomic.Bool // the hints of its cut edges have been set
	piecePlaces  []int32     // by piece, the number of its places
	pieces       []uint16    // by rank, the piece of each boundary place; nil if there is only one
}

// source reads some bytes from wherever they are now: memory, a scratch file or the store.
type source func() ([]byte, error)

// counts add up the members of a cell or of a map. A cut edge counts in the cell of its end with the lesser id.
type counts struct {
	places, objects, edges int
	named                  int   // members with a name
	wholeBytes             int64 // the most memory that they take in a snapshot
}

func (c *counts) add(other counts) {
	c.places += other.places
	c.objects += other.objects
	c.edges += other.edges
	c.named += other.named
	c.wholeBytes += other.wholeBytes
}

// boundaryPlace is a member place with edges to other cells. Those are Cell.cutEdges[first:end].
type boundaryPlace struct {
	id         id
	x, y       float64
	first, end int32
}

// cutEdge leads from a boundary place to one of another cell.
type cutEdge struct {
	to    id
	hint  atomic.Uint64 // where Map.follow last found the far end: its cell in the high half, its rank in the low
	cost  graphstore.Cost
	width graphstore.Clearance
}

// cutEdgesAt returns the cut edges of the boundary place with a rank.
func (cell *Cell) cutEdgesAt(rank int32) []cutEdge {
	place := &cell.boundary[rank]
	return cell.cutEdges[place.first:place.end]
}

// boundaryRank returns the position of a place in the cell's boundary, which is also its row in the matrix.
func (cell *Cell) boundaryRank(place id) (rank int32, found bool) {
	byID := func(b boundaryPlace, node id) int { return cmp.Compare(b.id, node) }
	n, found := slices.BinarySearchFunc(cell.boundary, place, byID)
	return int32(n), found
}

// pieceOf returns the piece of the boundary place with a rank.
func (cell *Cell) pieceOf(rank int32) int32 {
	if cell.pieces == nil {
		return 0
	}
	return int32(cell.pieces[rank])
}

// bytes estimates the memory that the summary holds.
func (cell *Cell) bytes() int64 {
	const (
		structBytes = 600
		parentBytes = 8
		hashBytes   = 4
		spotBytes   = 24
		pieceBytes  = 2
	)
	lookup := cell.members.bytes() + parentBytes*cap(cell.parents) + hashBytes*cap(cell.textHashes)
	return int64(structBytes + lookup + cell.overlayBytes() + pieceBytes*len(cell.pieces) + spotBytes*cap(cell.spots))
}

// overlayBytes estimates the memory of the cell's boundary places and cut edges.
func (cell *Cell) overlayBytes() int {
	const (
		boundaryBytes = 40 // with its share of a level-2 matrix
		cutEdgeBytes  = 26
	)
	return boundaryBytes*len(cell.boundary) + cutEdgeBytes*cap(cell.cutEdges)
}

// distance returns the metres in the plane from a position to the cell's reach.
func (cell *Cell) distance(p r3.Vec) float64 {
	box := &cell.reach
	gap := r3.Vec{
		X: max(box.Min.X-p.X, 0, p.X-box.Max.X),
		Y: max(box.Min.Y-p.Y, 0, p.Y-box.Max.Y),
	}
	return geom.PlanarDistance(gap, r3.Vec{})
}

// Key names a cell's record. It includes the cell's centre in metres, so that an error can say where damage is.
type Key struct {
	Serial uint64
	X, Y   int32
}

func (k Key) String() string { return fmt.Sprintf("cell %d around (%d, %d)", k.Serial, k.X, k.Y) }

// Key returns the name of the cell's record.
func (cell *Cell) Key() Key {
	centre := cell.reach.Center()
	return Key{cell.serial, int32(centre.X), int32(centre.Y)}
}

// Record returns the cell, packed.
func (cell *Cell) Record() ([]byte, error) {
	for {
		read := cell.source.Load()
		record, err := (*read)()
		if err == nil {
			return record, nil
		}
		if cell.source.Load() == read {
			return nil, cell.explain(err)
		}
		// A save moved the record while it was being read, so try its new source.
	}
}

// explain names the cell in an error, which may be nil.
func (cell *Cell) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%v cannot be read: %w", cell.Key(), err)
}

// RecordBytes returns the size of Record.
func (cell *Cell) RecordBytes() int { return cell.recordBytes }

// Members yields the ids of the cell's places and objects.
func (cell *Cell) Members() iter.Seq[id] { return cell.members.all }

// Born returns the revision at which the cell last gained a node.
func (cell *Cell) Born() uint64 { return cell.born }

// Grade returns the grade that Merge gave the cell, or 0 if it has gained a node since.
func (cell *Cell) Grade() int { return int(min(cell.grade, math.MaxInt32)) }

// Places returns the number of the cell's places.
func (cell *Cell) Places() int { return cell.places }

// Reach returns a box around the cell's places, their neighbours and their outlines.
func (cell *Cell) Reach() r3.Box { return cell.reach }

// Spots returns the positions of the named objects that belong to no place. Their places may be in other cells.
// The caller must not change the slice.
func (cell *Cell) Spots() []r3.Vec { return cell.spots }

// Near reports whether the cell reaches within some metres of a position.
func (cell *Cell) Near(p r3.Vec, metres float64) bool { return cell.distance(p) < metres }

// placesOf returns the number of places in some cells.
func placesOf(cells []*Cell) int {
	places := 0
	for _, cell := range cells {
		places += cell.places
	}
	return places
}

// nearestOf returns the position in cells of the one that is nearest to pos.
func nearestOf(cells []*Cell, pos r3.Vec) int {
	nearest := 0
	least := math.Inf(1)
	for n, cell := range cells {
		if distance := cell.distance(pos); distance < least {
			nearest = n
			least = distance
		}
	}
	return nearest
}
