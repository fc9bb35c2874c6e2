package cells

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"iter"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Cell is what memory holds of a cell at all times. An edit makes a new one.
type Cell struct {
	history
	counts
	identity  identity
	serial    uint64
	slots     int // its members and ghosts
	packed    int // the bytes of its record
	source    atomic.Pointer[source]
	members   idSet
	parents   []id     // the rooms and buildings of its members
	texts     []uint32 // the hashes of their names and labels
	extent    r3.Box   // of its places
	reach     r3.Box   // of its places and of their edges; without places, of its objects
	pace      float64  // no edge costs less for each metre between its ends
	narrowest graphstore.Clearance
	hasLegs   bool
	borders   []border
	exits     []exit
}

// source reads a cell's record.
type source func() ([]byte, error)

// counts are those of members. An edge between two cells counts at its lesser end.
type counts struct {
	places, objects, edges, named int
	wholeBytes                    int64 // as part of a snapshot, at most
}

func (c *counts) add(d counts) {
	*c = counts{c.places + d.places, c.objects + d.objects, c.edges + d.edges, c.named + d.named, c.wholeBytes + d.wholeBytes}
}

// border is a member place with edges to other cells, which are exits[first:end].
type border struct {
	id         id
	x, y       float64
	first, end int32
}

type exit struct {
	to    id
	hint  atomic.Uint64 // the cell and the border at which to was last found
	cost  graphstore.Cost
	width graphstore.Clearance
}

// What a snapshot charges, rounded up.
const wholeNodeBytes, wholeEdgeBytes, wholeTextBytes = 120, 38, 136

var noBox = r3.Box{Min: r3.Vec{X: math.Inf(1), Y: math.Inf(1), Z: math.Inf(1)}, Max: r3.Vec{X: math.Inf(-1), Y: math.Inf(-1), Z: math.Inf(-1)}}

func widen(b *r3.Box, p r3.Vec) {
	if p.X < b.Min.X || p.Y < b.Min.Y || p.Z < b.Min.Z || p.X > b.Max.X || p.Y > b.Max.Y || p.Z > b.Max.Z {
		b.Min = r3.Vec{X: min(b.Min.X, p.X), Y: min(b.Min.Y, p.Y), Z: min(b.Min.Z, p.Z)}
		b.Max = r3.Vec{X: max(b.Max.X, p.X), Y: max(b.Max.Y, p.Y), Z: max(b.Max.Z, p.Z)}
	}
}

func summarize(c *content) *Cell {
	cell, objects := &Cell{identity: newIdentity(), slots: len(c.ids), extent: noBox, reach: noBox, pace: 1000, narrowest: Boundless}, noBox
	members := make([]id, 0, len(c.ids))
	for v := range c.size() {
		k := c.kind(v)
		if k.layer == graphstore.Places {
			widen(&cell.reach, c.pos[v])
		}
		if k.ghost {
			continue
		}
		members = append(members, c.ids[v])
		cell.wholeBytes += int64(wholeNodeBytes + wholeEdgeBytes*len(c.row(v))/2)
		if text := len(k.name) + len(k.label); text > 0 {
			cell.wholeBytes, cell.named = cell.wholeBytes+int64(wholeTextBytes+text), cell.named+min(1, len(k.name))
		}
		if k.layer != graphstore.Places {
			cell.objects++
			widen(&objects, c.pos[v])
			continue
		}
		cell.places++
		widen(&cell.extent, c.pos[v])
		cell.measureEdges(c, v)
	}
	if cell.members = newIDSet(members); cell.places == 0 {
		cell.reach = objects
	}
	for _, e := range c.extras {
		cell.hasLegs, cell.wholeBytes = cell.hasLegs || e.Way != "", cell.wholeBytes+int64(wholeTextBytes+len(e.Way))
	}
	cell.listKinds(c)
	cell.listBorders(c)
	return cell
}

func (cell *Cell) measureEdges(c *content, v int32) {
	for k, a := range c.row(v) {
		if cell.narrowest = min(cell.narrowest, c.width(v, k)); a.to > v {
			cell.edges++
		}
		if c.details != nil || len(c.extras) > 0 {
			cell.pace = min(cell.pace, float64(a.cost)/geom.Distance(c.pos[v], c.pos[a.to]))
		}
	}
}

func (cell *Cell) listKinds(c *content) {
	for _, k := range c.kinds {
		if k.parent != 0 && !cell.members.has(k.parent) {
			cell.parents = append(cell.parents, k.parent)
		}
		for _, text := range [...]string{k.name, k.label} {
			if text != "" {
				cell.texts = append(cell.texts, textHash(text))
			}
		}
	}
	slices.Sort(cell.parents)
	slices.Sort(cell.texts)
	cell.parents, cell.texts = slices.Clone(slices.Compact(cell.parents)), slices.Clone(slices.Compact(cell.texts))
}

func textHash(text string) uint32 { return crc32.ChecksumIEEE([]byte(graphstore.FoldName(text))) }

func (cell *Cell) listBorders(c *content) {
	total := 0
	for v := range c.size() {
		if c.ghost(v) {
			total += len(c.row(v))
		}
	}
	cell.borders, cell.exits = make([]border, len(c.borders)), make([]exit, 0, total)
	for n, v := range c.borders {
		first := int32(len(cell.exits))
		for k, a := range c.row(v) {
			if c.ghost(a.to) {
				cell.exits = append(cell.exits, exit{to: c.ids[a.to], cost: a.cost, width: c.width(v, k)})
			}
		}
		cell.borders[n] = border{c.ids[v], c.pos[v].X, c.pos[v].Y, first, int32(len(cell.exits))}
	}
}

func (cell *Cell) bytes() int64 {
	const structBytes = 512 // a border has its share of a district's matrix
	s := &cell.members
	return int64(structBytes + 12*cap(s.marks) + cap(s.steps) + 8*cap(cell.parents) + 4*cap(cell.texts) + 40*len(cell.borders) + 26*cap(cell.exits))
}

// distance returns the metres in the plane from a position to the cell's reach.
func (cell *Cell) distance(p r3.Vec) float64 {
	b := &cell.reach
	return geom.PlanarDistance(r3.Vec{X: max(b.Min.X-p.X, 0, p.X-b.Max.X), Y: max(b.Min.Y-p.Y, 0, p.Y-b.Max.Y)}, r3.Vec{})
}

// Key names a cell's record. It says where the cell is, so that a damaged one can be named.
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
		from := cell.source.Load()
		if record, err := (*from)(); err == nil {
			return record, nil
		} else if cell.source.Load() == from { // or else it moved while it was read
			return nil, cell.explain(err)
		}
	}
}

func (cell *Cell) explain(err error) error {
	if err != nil {
		err = fmt.Errorf("%v cannot be read: %w", cell.Key(), err)
	}
	return err
}

// RecordBytes returns the size of Record.
func (cell *Cell) RecordBytes() int { return cell.packed }

// Members yields the ids of the cell's places and objects.
func (cell *Cell) Members() iter.Seq[id] { return cell.members.all }

// Born returns the revision at which the cell last gained a node.
func (cell *Cell) Born() uint64 { return cell.born }

// Thinnings returns how often the cell was thinned since then.
func (cell *Cell) Thinnings() int { return int(cell.thin) }

// Named reports whether a member has a name.
func (cell *Cell) Named() bool { return cell.named > 0 }

// Near reports whether the cell reaches within some metres of a position.
func (cell *Cell) Near(p r3.Vec, metres float64) bool { return cell.distance(p) < metres }

func (cell *Cell) border(place id) (int32, bool) {
	n, found := slices.BinarySearchFunc(cell.borders, place, func(b border, node id) int { return cmp.Compare(b.id, node) })
	return int32(n), found
}
