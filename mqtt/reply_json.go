package mqtt

import (
	"encoding/base64"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// appendJSON is written out because a byte budget has it run many times a query.
func (r *Reply) appendJSON(b []byte) []byte {
	b = appendQuoted(append(b, `{"id":`...), r.ID)
	b = appendQuoted(append(b, `,"robot":`...), r.Robot)
	b = appendQuoted(append(b, `,"status":`...), string(r.Status))
	b = appendQuoted(append(b, `,"frame":`...), r.Frame)
	b = strconv.AppendUint(append(b, `,"revision":`...), r.Revision, 10)
	if r.Algorithm != "" {
		b = appendQuoted(append(b, `,"algorithm":`...), r.Algorithm)
	}
	if pace := r.paceMillimetres(); pace != 0 {
		b = strconv.AppendFloat(append(b, `,"pace":`...), float64(pace)/1000, 'f', -1, 64)
	}
	if r.hasMap() {
		b = appendList(append(b, `,"sources":`...), r.Sources, appendID)
		b = appendList(append(b, `,"targets":`...), r.Targets, appendID)
		b = appendList(append(b, `,"nodes":`...), r.Nodes, appendNode)
		b = appendList(append(b, `,"edges":`...), r.Edges, r.appendEdge)
	}
	if r.hasEnds() {
		b = r.appendEnds(append(b, `,"ends":`...))
	}
	if len(r.Unrouted) > 0 {
		b = appendList(append(b, `,"unrouted":`...), r.Unrouted, func(b []byte, pair [2]int) []byte {
			return appendList(b, pair[:], appendInt)
		})
	}
	if r.Cover != nil {
		b = append(b, `,"cover":`...)
		b = append(b, encode(r.Cover, JSON)...)
	}
	if len(r.Grid) > 0 {
		b = base64.StdEncoding.AppendEncode(append(b, `,"grid":"`...), r.Grid)
		b = append(b, '"')
	}
	if r.Warnings != "" {
		b = appendList(append(b, `,"warnings":`...), r.Warnings.List(), appendQuoted)
	}
	if r.Error != nil {
		b = append(b, `,"error":`...)
		b = append(b, encode(r.Error.clipped(), JSON)...)
	}
	if r.Stats != nil {
		b = appendInt(append(b, `,"stats":{"micros":`...), r.Stats.Micros)
		b = append(b, '}')
	}
	return append(b, '}')
}

func (r *Reply) hasMap() bool { return len(r.Sources)+len(r.Targets)+len(r.Nodes) > 0 }

func appendNode(b []byte, n Node) []byte {
	b = appendID(append(b, `{"id":`...), n.ID)
	b = appendInt(append(b, `,"layer":`...), int(n.Layer))
	b = appendPosition(append(b, `,"pos":`...), n.Pos)
	if centimetres(n.Clearance) != 0 {
		b = appendMetres(append(b, `,"clearance":`...), n.Clearance)
	}
	if n.Origin != "" {
		b = appendQuoted(append(b, `,"origin":`...), n.Origin)
	}
	b = appendMark(b, `,"inferred":true`, n.Inferred)
	return append(b, '}')
}

func appendPosition(b []byte, pos r3.Vec) []byte {
	b = appendMetres(append(b, '['), pos.X)
	b = appendMetres(append(b, ','), pos.Y)
	b = appendMetres(append(b, ','), pos.Z)
	return append(b, ']')
}

func (r *Reply) appendEdge(b []byte, e Edge) []byte {
	b = appendID(append(b, `{"a":`...), r.Nodes[e.A].ID)
	b = appendID(append(b, `,"b":`...), r.Nodes[e.B].ID)
	b = appendMetres(append(b, `,"cost":`...), e.Cost)
	b = appendMark(b, `,"inferred":true`, e.Inferred)
	b = appendMark(b, `,"join":true`, e.Join)
	return append(b, '}')
}

func appendMark(b []byte, mark string, set bool) []byte {
	if set {
		return append(b, mark...)
	}
	return b
}

func appendList[T any](b []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	b = append(b, '[')
	for i, item := range items {
		b = appendMark(b, ",", i > 0)
		b = appendItem(b, item)
	}
	return append(b, ']')
}

func appendQuoted(b []byte, text string) []byte {
	b, _ = jsontext.AppendQuote(b, text) // what is not UTF-8 is replaced
	return b
}

func appendInt(b []byte, n int) []byte { return strconv.AppendInt(b, int64(n), 10) }

func appendID(b []byte, id graphstore.ID) []byte {
	if id == 0 {
		return append(b, "null"...)
	}
	b = append(b, '"')
	b = append(b, id.String()...)
	return append(b, '"')
}

// appendMetres writes at most two decimals, with integers alone.
func appendMetres(b []byte, metres float64) []byte {
	cm := centimetres(metres)
	if cm < 0 {
		b = append(b, '-')
		cm = -cm
	}
	b = strconv.AppendInt(b, cm/100, 10)
	if cm%100 != 0 {
		b = append(b, '.', byte('0'+cm%100/10))
	}
	if cm%10 != 0 {
		b = append(b, byte('0'+cm%10))
	}
	return b
}

func (d *decoder) node() (n Node) {
	d.object(func(key string) {
		switch key {
		case "id":
			n.ID = d.nodeID()
		case "layer":
			n.Layer = d.layer()
		case "pos":
			n.Pos = d.point()
		case "inferred":
			n.Inferred = d.truth()
		case "clearance":
			n.Clearance = min(d.amount(), maxClearance)
		case "origin":
			n.Origin = d.origin()
		}
	})
	return n
}

func (d *decoder) origin() string { return d.text(2 * MaxNameBytes) }

func (r *replyReader) edge(d *decoder) (e Edge) {
	var ends [2]graphstore.ID
	d.object(func(key string) {
		switch key {
		case "a":
			ends[0] = d.nodeID()
		case "b":
			ends[1] = d.nodeID()
		case "cost":
			e.Cost = d.amount()
		case "inferred":
			e.Inferred = d.truth()
		case "join":
			e.Join = d.truth()
		}
	})
	r.edgeIDs = append(r.edgeIDs, ends)
	return e
}

func (d *decoder) pair() (pair [2]int) {
	numbers := listOf(d, len(pair), d.count)
	copy(pair[:], numbers)
	if len(numbers) != len(pair) {
		d.fail("a pair has two numbers")
	}
	return pair
}
