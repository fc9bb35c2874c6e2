// Package cells holds a map that is too large for memory.
//
// A [Map] that fits is one ordinary snapshot. A larger one is paged: its places
// and objects are cut into cells at doors and narrows, and each cell is one
// record, packed without loss. In memory stay the rooms and buildings, a
// summary of each cell, and the cells that were last used.
//
// Every operation unpacks the cells that it needs into a small snapshot, an
// excerpt, and works on that. [Map.Apply] edits one and packs it again.
// [Map.Corridor] searches the overlay, which is the cost between every two
// border places of each cell (Delling and others, "Customizable Route Planning",
// with districts as a second level), and returns the ground along the cheapest routes.
//
// Where cells are cut depends on the order of past updates. Routes and their
// corridors do not.
package cells

import "github.com/cairn-robotics/cairn/graphstore"

// The words of graphstore that nearly every line here uses.
type (
	id       = graphstore.ID
	snapshot = graphstore.Snapshot
)
