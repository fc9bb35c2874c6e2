package cells

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ReadRecord reads the record of a cell from a store.
type ReadRecord func(Key) ([]byte, error)

// readFrom makes the cell read its record from a store.
func (cell *Cell) readFrom(read ReadRecord) {
	key := cell.Key()
	var fromStore source = func() ([]byte, error) { return read(key) }
	cell.source.Store(&fromStore)
}

// Loader makes a Map of the records of a store.
type Loader struct {
	m     *Map
	read  ReadRecord
	cells []*Cell
}

// NewLoader returns a Loader for a store from which records can be read again later.
func NewLoader(limits *Limits, read ReadRecord) *Loader {
	return &Loader{m: New(&snapshot{}, limits), read: read}
}

// Add takes one record, and keeps no reference to it.
func (l *Loader) Add(key Key, record []byte) error {
	p := splitRecord(record)
	c, err := p.unpackContent()
	if err != nil {
		return err
	}
	costs, err := p.unpackMatrix()
	if err != nil || costs.size != len(c.boundary) {
		return errMalformed
	}
	cell := summarizeRecord(c, p.history, record)
	cell.serial = key.Serial
	cell.readFrom(l.read)
	l.m.lastSerial.Store(max(l.m.lastSerial.Load(), key.Serial))
	l.m.cache.keep(cell, c, costs)
	l.cells = append(l.cells, cell)
	return nil
}

// Map returns the map of the records that were added. Top has the nodes that are in no cell.
func (l *Loader) Map(top *snapshot) *Map {
	m := l.m.derive(top, l.cells, top.Revision())
	m.scratch.saved = true
	return m
}

// Stream gives a sink the members of a record, and the edges whose end with the lesser id is a member. Streaming all
// records of a map thus gives each edge once.
func Stream(record []byte, sink Sink) error {
	c, err := splitRecord(record).unpackContent()
	if err != nil {
		return err
	}
	for v := range c.size() {
		if c.isHalo(v) {
			continue
		}
		if err := sink.AddNode(c.node(v)); err != nil {
			return err
		}
		for k, a := range c.row(v) {
			if a.to < v {
				continue
			}
			if err := sink.AddEdge(c.edge(v, k)); err != nil {
				return err
			}
		}
	}
	return nil
}

// Sink takes the nodes and edges of a map, in any order.
type Sink interface {
	AddNode(graphstore.Node) error
	AddEdge(graphstore.Edge) error
}

// Changes returns the cells that m has and old has not, and the reverse. Old may be nil.
func (m *Map) Changes(old *Map) (added, removed []*Cell) {
	if old == nil {
		return m.cells, nil
	}
	without := func(cells, others []*Cell) (rest []*Cell) {
		there := make(map[*Cell]bool, len(others))
		for _, cell := range others {
			there[cell] = true
		}
		return slices.DeleteFunc(slices.Clone(cells), func(cell *Cell) bool { return there[cell] })
	}
	return without(m.cells, old.cells), without(old.cells, m.cells)
}

// Detach copies cells out of the store that is about to lose them, for the
// queries that still run on an old revision.
func (m *Map) Detach(cells []*Cell) error {
	held := &scratch{dir: m.ScratchDir}
	for _, cell := range cells {
		record, err := cell.Record()
		if err != nil {
			continue // A record that cannot be read now is no use to those queries either.
		}
		if err := held.hold(cell, record); err != nil {
			return err
		}
	}
	return nil
}

// Saved tells the map that a store now has the added cells, and no longer the removed.
func (m *Map) Saved(added, removed []*Cell, read ReadRecord) {
	for _, cell := range added {
		cell.readFrom(read)
	}
	for _, cell := range removed {
		m.cache.drop(cell)
	}
	*m.scratch = scratch{dir: m.ScratchDir, saved: true}
}

// UnsavedBytes returns the bytes of the records that were packed since the last save.
func (m *Map) UnsavedBytes() int64 { return m.scratch.bytes }

// Mended returns the map without the edges that lead to cells which were lost to damage.
func (m *Map) Mended() (*Map, error) {
	var u graphstore.Update
	for _, cell := range m.cells {
		c, err := m.open(cell)
		if err != nil {
			return nil, err
		}
		for v := range c.size() {
			if c.isHalo(v) && !m.Has(c.ids[v]) {
				for _, a := range c.row(v) {
					u.RemoveEdges = append(u.RemoveEdges, [2]id{c.ids[v], c.ids[a.to]})
				}
			}
		}
	}
	return m.Apply(u)
}
