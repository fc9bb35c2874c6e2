// Package cells holds a map of any size behind one type, so that its callers need not know whether it fits in memory.
//
// A [Map] that fits is one ordinary snapshot. A larger one is paged: its places and objects are cut into cells at
// doors and narrows, and each cell is one record, packed without loss. Memory holds the rooms and buildings, a
// summary of each cell, which is a [Cell], and the cells that were last used.
//
// Every operation unpacks the cells that it needs into a small snapshot, a submap, and works on that. [Map.Apply]
// edits a submap and packs it again. [Map.Corridor] finds routes without unpacking the cells that they avoid, and
// returns the submap along them, with a [Ground] that reads the rest on demand. A [Loader] makes a Map of stored
// records, an [Importer] makes one of loose nodes and edges, and [Map.Graph] passes over a whole map a cell at a time.
//
// Zones and closures are [Conditions]. [Map.Under] lays them over a map without editing it: only the cells that they
// change get a variant with other costs, so a search is no slower for them.
//
// Routing follows Delling and others, "Customizable Route Planning", and uses these words:
//
//   - A member of a cell is a place or an object that belongs to it. Each belongs to exactly one cell.
//   - A halo node of a cell is a copy of another cell's member, to which one of its own members has an edge.
//   - A cut edge joins places of two cells, and a boundary place is a member with a cut edge.
//   - A cell's matrix holds the least cost within the cell between every two of its boundary places.
//   - The overlay is the graph of all boundary places, joined by the cut edges and the matrices.
//   - A piece of a cell is a part of it that has boundary places, and is connected within the cell.
//   - A level-2 cell is a group of pieces with a matrix of its own, by which a long search skips them all.
//   - A crossing is the cheapest way between two boundary places of a level-2 cell that has few, kept as ranked
//     waypoints. A route that takes it unpacks none of its cells. [Map.Prepare] ranks them ahead of any query.
//     Conditions mend the part of one that they change, and long routes borrow its ranks near their terminals.
//   - A segment is the part of a route within one cell or one level-2 cell.
//   - The top is the snapshot of the upper nodes: the rooms, the buildings and whatever is above them.
//
// Where cells are cut depends on the order of past updates. Routes and their corridors do not, unless they take
// crossings. Nothing depends on what is cached or prepared.
package cells

import "github.com/cairn-robotics/cairn/graphstore"

// These are short for the two types of graphstore that nearly every function here uses.
type (
	id       = graphstore.ID
	snapshot = graphstore.Snapshot
)
