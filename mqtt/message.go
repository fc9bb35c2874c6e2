package mqtt

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// The encoders of this file's types are generated. Their decoders are not,
// because generated ones refuse null, and integers for floats.
//
//go:generate go tool msgp -file message.go -io=false -tests=false -unexported
//msgp:unmarshal ignore Encoding Code Outcome State Query Meeting Cover Update NodeChange EdgeChange
//msgp:unmarshal ignore Ack Gap Pose Pin Status Extent Memory Pruning Error Zone GridStatus FrameLink point
//msgp:marshal ignore Zone EdgeChange Encoding Code Outcome State
//msgp:size ignore Zone EdgeChange Encoding Code Outcome State
//msgp:tag json
//msgp:tuple point Cover
//msgp:replace r3.Vec with:point
//msgp:shim graphstore.ID as:string using:spellID/-
//msgp:shim graphstore.Layer as:uint8 using:uint8/-
//msgp:replace Encoding with:string
//msgp:replace Code with:string
//msgp:replace Outcome with:string
//msgp:replace State with:string
//msgp:shim Encoding as:string using:string/-
//msgp:shim Code as:string using:string/-
//msgp:shim Outcome as:string using:string/-
//msgp:shim State as:string using:string/-

type point struct{ X, Y, Z float64 }

// Query asks a robot for the ways from every source to every target.
type Query struct {
	ID      string     `json:"id"` // echoed in the reply; a Client fills it in
	Sources []Terminal `json:"sources"`
	Targets []Terminal `json:"targets"`

	// The budgets, of which 0 means none. See also ByteBudget.
	MaxNodes    int     `json:"max_nodes,omitempty"`
	MaxBytes    int     `json:"max_bytes,omitempty"`
	LinkBPS     float64 `json:"link_bps,omitempty"`     // bits a second
	LinkSeconds float64 `json:"link_seconds,omitempty"` // for which the reply may hold the link

	// Radius is the asker's, in metres. No route passes where the map says that it does not fit.
	Radius float64 `json:"radius,omitempty"`
	Sight  float64 `json:"sight,omitempty"` // how many metres the asker sees, as a hint

	// Avoid closes discs, each given as x, y and a radius in metres. Like Zones, they last for this query alone.
	Avoid [][3]float64 `json:"avoid,omitempty"`
	Zones []Zone       `json:"zones,omitempty"`

	// PlaceLayer is the letter of the ids to route on, for a map with several layers of places.
	// Empty means whichever serves.
	PlaceLayer string `json:"place_layer,omitempty"`

	Algorithm  string   `json:"algorithm,omitempty"`
	Frame      string   `json:"frame,omitempty"`       // of positions, here and in the reply; empty means the robot's
	Encoding   Encoding `json:"encoding,omitempty"`    // of the reply; empty means that of the query
	DeadlineMS int      `json:"deadline_ms,omitempty"` // from when the robot receives the query
	Stats      bool     `json:"stats,omitempty"`       // whether the reply is to have Stats

	// Each of these asks for something else than routes; docs/team.md has more.
	Exits    int      `json:"exits,omitempty"`    // so many ways to the edge of the map, toward any Targets
	Survey   bool     `json:"survey,omitempty"`   // the map's Cover, and the terminals that it has
	Meeting  *Meeting `json:"meet,omitempty"`     // in place of Sources and Targets
	Overview bool     `json:"overview,omitempty"` // a coarse picture of the whole map, which cannot be driven
	Grid     bool     `json:"grid,omitempty"`     // the coarse copy of the map's occupancy grid; see docs/align.md
}

// Meeting asks a robot where its map meets others. The reply's Sources are its
// places that share free space with Spots, its Targets are places that it
// offers within Covers, and its edges give the costs among them all.
type Meeting struct {
	Spots     []Spot  `json:"spots,omitempty"`
	Covers    []Cover `json:"covers,omitempty"`
	Offers    int     `json:"offers,omitempty"`    // the most that are wanted
	Tolerance float64 `json:"tolerance,omitempty"` // metres between two free points that leave no room for a wall
}

// Cover is a grid of square cells that says roughly where a map has places.
type Cover struct {
	SideCM  int
	X, Y    int // the lowest corner, in cells from the origin
	Columns int
	Cells   []byte // a bit for each, row by row, lowest bit first
}

// Update is a change to a robot's map, which applies whole or not at all.
type Update struct {
	Boot        string          `json:"boot"` // names one run of the mapper
	Seq         uint64          `json:"seq"`  // counts from 1 within a boot
	Nodes       []NodeChange    `json:"nodes,omitempty"`
	Edges       []EdgeChange    `json:"edges,omitempty"`
	RemoveNodes []graphstore.ID `json:"remove_nodes,omitempty"`
	RemoveEdges []EdgeChange    `json:"remove_edges,omitempty"`
	Zones       []Zone          `json:"zones,omitempty"` // each replaces any zone of its name
	RemoveZones []string        `json:"remove_zones,omitempty"`

	Ignored Warnings `json:"-"` // the keys that DecodeUpdate did not know
}

// Zone is an area that routes must keep out of, or that costs more to cross.
type Zone struct {
	Name string       `json:"name"`
	Area [][2]float64 `json:"area,omitempty"` // the corners of a polygon in order, as x and y in metres

	// A zone is either closed, or multiplies the cost of the way within it by a factor.
	Closed bool    `json:"closed,omitempty"`
	Factor float64 `json:"factor,omitempty"`

	Seconds float64     `json:"seconds,omitempty"` // until it ends; 0 means never
	Heights *[2]float64 `json:"heights,omitempty"` // the lowest and the highest z; nil means every floor
	Frame   string      `json:"frame,omitempty"`   // only in a query; empty means the query's
}

// NodeChange adds or changes a node. A nil field, or the layer 0, keeps what
// the node has; a new node needs a layer and a position.
type NodeChange struct {
	ID        graphstore.ID    `json:"id"`
	Layer     graphstore.Layer `json:"layer,omitempty"`
	Pos       *r3.Vec          `json:"pos,omitempty"`
	Parent    *graphstore.ID   `json:"parent,omitempty"` // 0 clears it
	Name      *string          `json:"name,omitempty"`
	Label     *string          `json:"label,omitempty"`
	Clearance *float64         `json:"clearance,omitempty"` // metres
	Heading   *float64         `json:"heading,omitempty"`   // of a marker, in degrees anticlockwise from the x axis
}

// EdgeChange names an edge to add or to remove.
type EdgeChange struct {
	A         graphstore.ID `json:"a"`
	B         graphstore.ID `json:"b"`
	Clearance float64       `json:"clearance,omitempty"` // metres

	// Cost, in metres at the usual pace, takes the place of the length and of what is learned.
	Cost    float64 `json:"cost,omitempty"`
	Seconds float64 `json:"seconds,omitempty"` // in RemoveEdges: the edge opens again after this long
}

// Ack answers an Update, whose Boot and Seq it has, or a Pin, whose ID it has.
type Ack struct {
	Boot     string  `json:"boot,omitempty"`
	Seq      uint64  `json:"seq,omitempty"`
	ID       string  `json:"id,omitempty"`
	Status   Outcome `json:"status"` // OK, once the change is on disk, or Failed
	Revision uint64  `json:"revision"`
	Repeat   bool    `json:"repeat,omitempty"` // the update had come before and changed nothing now
	Gap      *Gap    `json:"gap,omitempty"`
	Error    *Error  `json:"error,omitempty"`

	Warnings Warnings `json:"warnings,omitzero"` // whatever was ignored or dropped
}

// Gap gives the first and the last Seq of updates that never arrived.
type Gap struct {
	From uint64 `json:"from"`
	To   uint64 `json:"to"`
}

// Pose is where a robot was at a time. It converts to a graphstore.Pose.
type Pose struct {
	Time float64 `json:"t"` // seconds
	Pos  r3.Vec  `json:"pos"`
}

// Pin names nodes that pruning must keep, and nodes that it no longer must.
type Pin struct {
	ID    string          `json:"id"` // echoed in the ack; a Client fills it in
	Pin   []graphstore.ID `json:"pin,omitempty"`
	Unpin []graphstore.ID `json:"unpin,omitempty"`

	Ignored Warnings `json:"-"` // the keys that DecodePin did not know
}

// Status is what a robot says of itself. The broker retains it.
type Status struct {
	Robot     string   `json:"robot"`
	State     State    `json:"state"`
	Places    int      `json:"places"`
	Edges     int      `json:"edges"` // between places
	Rooms     int      `json:"rooms"`
	Objects   int      `json:"objects"`
	Revision  uint64   `json:"revision"`
	Frame     string   `json:"frame,omitempty"`
	Extent    *Extent  `json:"extent,omitempty"` // nil for an empty map
	Version   string   `json:"version,omitempty"`
	Memory    Memory   `json:"memory"`
	Counters  Counters `json:"counters"`
	Pruning   *Pruning `json:"pruning,omitempty"` // the last one
	Pins      int      `json:"pins"`
	LastError string   `json:"last_error,omitempty"`

	StoredPlaces int     `json:"stored_places"`  // all that can be asked for; Places counts those in memory
	Pose         *r3.Vec `json:"pose,omitempty"` // where the robot is, if it shares that

	// Zones are those in force, with the Seconds that they have left. A crowded status omits some areas, or zones.
	Zones  []Zone   `json:"zones,omitempty"`
	Adrift []string `json:"adrift,omitempty"` // up to 32 names, pins and closures that have no ground under them

	Grid   *GridStatus `json:"grid,omitempty"`   // nil unless the map was made from an occupancy grid
	Aligns bool        `json:"aligns,omitempty"` // it finds its teammates' frames, and does not go by their names
	Frames []FrameLink `json:"frames,omitempty"` // those that it knows at first hand, if it aligns
}

// GridStatus identifies the copy of its grid that a robot can send.
type GridStatus struct {
	Map     uint64 `json:"map"`     // changes when the robot starts a map in a new frame
	Version uint64 `json:"version"` // changes with the copy
}

// FrameLink says where another frame lies in that of a robot's map.
// A point is turned by Yaw, in degrees, and then moved by Translation.
type FrameLink struct {
	Frame       string  `json:"frame"`
	Translation r3.Vec  `json:"translation"`
	Yaw         float64 `json:"yaw"`

	// Found says that the link comes from aligning two maps, and not from the config. Only then is the rest set.
	Found      bool    `json:"found,omitempty"`
	Map        uint64  `json:"map,omitempty"`         // the GridStatus.Map of the other robot
	SharedWall float64 `json:"shared_wall,omitempty"` // metres
	Bend       float64 `json:"bend,omitempty"`        // metres by which the transform misses the worst shared spot

	// Anchors describe a bend. Each is a spot's x and y in the robot's map, its x and y in the other, and the
	// metres of shared wall around it.
	Anchors [][5]float64 `json:"anchors,omitempty"`
}

// Extent is the box around a map, in the robot's frame. It converts to an r3.Box.
type Extent struct {
	Min r3.Vec `json:"min"`
	Max r3.Vec `json:"max"`
}

// Memory is a robot's use of memory, in bytes.
type Memory struct {
	Cap      int64 `json:"cap"`
	Resident int64 `json:"resident"`
	Peak     int64 `json:"peak"`
	Map      int64 `json:"map"`
}

// Pruning says what one pruning removed, and how much longer it made trips.
type Pruning struct {
	RemovedPlaces int     `json:"removed_places"`
	RemovedEdges  int     `json:"removed_edges"`
	Stretch       float64 `json:"stretch"` // an estimate; 1 means no longer
}

// Error says why a message was refused.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`

	// With BudgetTooSmall, the budgets that would do.
	MaxNodes int `json:"max_nodes,omitempty"`
	MaxBytes int `json:"max_bytes,omitempty"`

	// With NoRoute, the widest radius that would have a route, in metres.
	MaxRadius float64 `json:"max_radius,omitempty"`
}
