package mqtt

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Reply is a robot's answer to a Query. Both encodings round positions and
// costs to centimetres, and the pace to millimetres a second.
type Reply struct {
	ID        string
	Robot     string
	Status    Outcome
	Frame     string
	Revision  uint64
	Algorithm string
	Pace      float64 // the robot's usual metres a second, or 0; a cost over it is seconds

	// Sources and Targets give the place that each terminal was matched to, or
	// 0. One without any route may be missing from Nodes.
	Sources, Targets []graphstore.ID

	// Ends is nil, or has the very spot of each source and then of each target. Trip puts them to use.
	Ends []End

	// Nodes take the fewest bytes in order of ID, and Edges in order of A, with A below B.
	Nodes []Node
	Edges []Edge

	Unrouted [][2]int // the pairs without a route, as positions in Sources and Targets
	Cover    *Cover   // in answer to a survey
	Grid     []byte   // in answer to a query for the grid, in the format that docs/align.md gives
	Warnings Warnings // what the asker should know of the map that it got
	Error    *Error   // if Status is Failed
	Stats    *Stats   // if the query asked
}

// Node is a node of a reply.
type Node struct {
	ID       graphstore.ID
	Pos      r3.Vec
	Layer    graphstore.Layer
	Inferred bool // the robot made it up to complete its hierarchy

	Clearance float64 // metres of known free space around it; sent only for surveys and meetings
	Origin    string  // in a map joined from several, the robot and its own id, as in r2/p12
}

// Edge joins the nodes at two positions in Reply.Nodes.
type Edge struct {
	A, B     int
	Cost     float64 // metres at the robot's usual pace
	Inferred bool    // it joins a node to a parent that the mapper did not give it
	Join     bool    // it joins the maps of two robots
}

// Stats holds what differs between two runs of one query.
type Stats struct {
	Micros int // that the robot took to find the answer
}

// Encode returns the reply's payload.
func (r *Reply) Encode(encoding Encoding) []byte { return r.Append(nil, encoding) }

// Append appends the reply's payload to b.
func (r *Reply) Append(b []byte, encoding Encoding) []byte {
	if encoding == JSON {
		return r.appendJSON(b)
	}
	return r.appendPacked(b)
}

// MarshalJSON writes the reply as it is published.
func (r *Reply) MarshalJSON() ([]byte, error) { return r.appendJSON(nil), nil }

// Err returns the reply's *Error, or nil if it has a map.
func (r *Reply) Err() error { return failure(r.Status, r.Error) }

// DecodeReply reads a reply. Its edges end within it and its nodes are distinct.
func DecodeReply(payload []byte) (*Reply, error) {
	var r replyReader
	if err := decode(payload, MaxMessageBytes, BadMessage, r.decodeField); err != nil {
		return nil, err
	}
	if err := r.link(); err != nil {
		return nil, err
	}
	return &r.Reply, nil
}

// replyReader holds what refers to nodes until they are known.
type replyReader struct {
	Reply
	edgeIDs  [][2]graphstore.ID
	origins  []string
	unpacked bool
}

func (r *replyReader) decodeField(d *decoder, key string) {
	switch key {
	case "id":
		r.ID = d.tag()
	case "robot":
		r.Robot = d.text(MaxNameBytes)
	case "status":
		r.Status = Outcome(d.text(MaxNameBytes))
	case "frame", "f":
		r.Frame = d.frame()
	case "revision", "r":
		r.Revision = d.natural()
	case "algorithm", "a":
		r.Algorithm = d.text(MaxNameBytes)
	case "pace":
		r.Pace = d.amount()
	case "p":
		r.Pace = d.amount() / 1000
	case "m":
		if r.unpacked { // a few bytes can claim a large map, so they must not be repeated
			d.fail("the reply has two maps")
		}
		r.edgeIDs = nil
		r.unpacked = true
		r.unpackMap(d)
	case "sources":
		r.Sources = listOf(d, MaxTerminals, d.nodeIDOrNone)
	case "targets":
		r.Targets = listOf(d, MaxTerminals, d.nodeIDOrNone)
	case "ends":
		r.Ends = listOf(d, 2*MaxTerminals, d.end)
	case "nodes":
		r.Nodes = listOf(d, MaxNodes, d.node)
	case "edges":
		r.edgeIDs = nil
		r.Edges = listOf(d, MaxEdges, func() Edge { return r.edge(d) })
	case "unrouted":
		r.Unrouted = listOf(d, MaxTerminals*MaxTerminals, d.pair)
	case "o":
		r.origins = listOf(d, MaxNodes, d.origin)
	case "cover", "c":
		r.Cover = new(d.cover())
	case "grid", "g":
		r.Grid = d.binary(MaxGridBytes)
	case "warnings":
		r.Warnings = d.warnings()
	case "error":
		r.Error = d.cause()
	case "stats":
		r.Stats = new(Stats)
		d.object(func(key string) {
			if key == "micros" {
				r.Stats.Micros = d.count()
			}
		})
	}
}

// link turns the ids of JSON edges into positions, and checks every reference.
func (r *replyReader) link() *Error {
	if r.Status != OK && r.Status != Partial && r.Status != Failed {
		return Errorf(BadMessage, "the status %q is not ok, partial or error", r.Status)
	}
	slots := make(map[graphstore.ID]int, len(r.Nodes)) // counted from 1
	for i, n := range r.Nodes {
		valid := n.ID != 0 && n.Layer >= graphstore.Objects && graphstore.ValidPosition(n.Pos)
		if !valid || slots[n.ID] != 0 {
			return Errorf(BadMessage, "nodes[%d] repeats an id, or lacks a valid id, layer or position", i)
		}
		slots[n.ID] = i + 1
		if i < len(r.origins) {
			r.Nodes[i].Origin = r.origins[i]
		}
	}
	for i, ends := range r.edgeIDs {
		r.Edges[i].A, r.Edges[i].B = slots[ends[0]]-1, slots[ends[1]]-1
	}
	for i, e := range r.Edges {
		outside := min(e.A, e.B) < 0 || max(e.A, e.B) >= len(r.Nodes)
		if outside || e.Cost < 0 || e.Cost > maxCostMetres {
			return Errorf(BadMessage, "edges[%d] ends outside the reply or has no valid cost", i)
		}
	}
	for i, pair := range r.Unrouted {
		if pair[0] >= len(r.Sources) || pair[1] >= len(r.Targets) {
			return Errorf(BadMessage, "unrouted[%d] is not a pair of the reply", i)
		}
	}
	return r.checkEnds()
}

const maxCostMetres = 1e9

func centimetres(metres float64) int64 { return int64(math.Round(metres * 100)) }

func metres(centimetres int64) float64 { return float64(centimetres) / 100 }

func (r *Reply) paceMillimetres() int64 {
	pace := min(r.Pace, maxCostMetres)
	return int64(math.Round(pace * 1000))
}
