package sparkdsg

import (
	"bufio"
	"encoding/base64"
	"io"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cairn-robotics/cairn/graphstore"
)

const jsonHead = `{"SPARK_DSG_header":{"project_name":"main","version":{"major":1,"minor":1,"patch":3}},
"directed":false,"multigraph":false,
"layer_names":{"AGENTS":{"layer":2,"partition":0},"BUILDINGS":{"layer":5,"partition":0},` +
	`"OBJECTS":{"layer":2,"partition":0},"PLACES":{"layer":3,"partition":0},"ROOMS":{"layer":4,"partition":0}},
`

// Write streams a map as the JSON of Spark-DSG 1.1.3, a node or edge to a
// line. Equal maps give equal bytes, and Load returns the same map but for its
// revision: legs, learned factors and the pace travel in metadata, which
// Spark-DSG keeps. Ids are written as numbers, so they need no letter.
func Write(w io.Writer, s *graphstore.Snapshot) error {
	nodes := slices.AppendSeq(make([]graphstore.Index, 0, s.Slots()), s.All())
	s.SortByID(nodes)
	out := &writer{Writer: bufio.NewWriterSize(w, bufferBytes), labels: numberLabels(s, nodes)}
	out.text(jsonHead)
	out.layerKeys(s)
	out.graphMetadata(s)

	// With nodes first, a reader need not hold edges until their ends come.
	out.text(`"nodes":[`)
	for _, i := range nodes {
		out.node(s.At(i))
	}
	out.text("\n],\n" + `"edges":[`)
	for _, i := range nodes {
		for e := range s.EdgesAbove(i) {
			out.edge(e)
		}
		if parent := s.Parent(i); parent != graphstore.None {
			out.edge(graphstore.Edge{A: s.ID(parent), B: s.ID(i), Factor: graphstore.Usual})
		}
	}
	out.text("\n]}\n")
	return out.Flush()
}

// writer emits JSON. Its first error sticks, and Flush returns it.
type writer struct {
	*bufio.Writer
	labels  *labelNumbers
	last    byte // tells whether a comma is due
	ownOpen bool // within the metadata under ownKey
}

func (w *writer) bytes(b []byte) {
	_, _ = w.Write(b)
	w.last = b[len(b)-1]
}

func (w *writer) text(s string) { w.bytes(append(w.AvailableBuffer(), s...)) }

func (w *writer) comma() {
	if w.last != '[' && w.last != '{' {
		w.text(",")
	}
}

func (w *writer) unsigned(before string, n uint64) {
	w.bytes(strconv.AppendUint(append(w.AvailableBuffer(), before...), n, 10))
}

func (w *writer) float(before string, x float64) {
	w.bytes(jsontext.AppendFloat(append(w.AvailableBuffer(), before...), x, 64))
}

// quoted takes valid UTF-8.
func (w *writer) quoted(before, s string) {
	b, _ := jsontext.AppendQuote(append(w.AvailableBuffer(), before...), s)
	w.bytes(b)
}

// own starts a member of the metadata under ownKey, opening that if need be.
func (w *writer) own(key string) {
	if !w.ownOpen {
		w.text(`,"metadata":{"` + ownKey + `":{`)
		w.ownOpen = true
	}
	w.comma()
	w.quoted("", key)
}

func (w *writer) ownNumber(key string, n, absent uint64) {
	if n != absent {
		w.own(key)
		w.unsigned(":", n)
	}
}

func (w *writer) ownBytes(key, data string) {
	if data != "" {
		w.own(key)
		w.quoted(":", base64.StdEncoding.EncodeToString([]byte(data)))
	}
}

// endRecord closes the metadata, if any, the attributes and the node or edge.
func (w *writer) endRecord() {
	if w.ownOpen {
		w.text("}}")
		w.ownOpen = false
	}
	w.text("}}")
}

func (w *writer) layerKeys(s *graphstore.Snapshot) {
	w.text(`"layer_keys":[`)
	for layer := graphstore.Objects; layer <= graphstore.MaxLayer; layer++ {
		if layer <= graphstore.Buildings || s.Count(layer) > 0 {
			w.comma()
			w.unsigned(`{"layer":`, uint64(layer))
			w.text(`,"partition":0}`)
		}
	}
	w.text("],\n")
}

func (w *writer) graphMetadata(s *graphstore.Snapshot) {
	w.text(`"metadata":{"labelspaces":{`)
	for layer, names := range w.labels.named {
		if len(names) == 0 {
			continue
		}
		w.comma()
		w.quoted("", string(appendLabelspace(nil, layerKey{layer: int64(layer)})))
		w.text(":[")
		for _, name := range names {
			w.comma()
			w.unsigned("[", uint64(w.labels.of(graphstore.Layer(layer), name)))
			w.quoted(",", name)
			w.text("]")
		}
		w.text("]")
	}
	w.text("}")
	if s.Pace() != 0 {
		w.float(`,"`+ownKey+`":{"pace":`, s.Pace())
		w.text("}")
	}
	w.text("},\n")
}

func attributeType(layer graphstore.Layer) string {
	switch layer {
	case graphstore.Objects:
		return "ObjectNodeAttributes"
	case graphstore.Places:
		return "PlaceNodeAttributes"
	case graphstore.Rooms:
		return "RoomNodeAttributes"
	}
	return "SemanticNodeAttributes"
}

func (w *writer) node(n graphstore.Node) {
	w.comma()
	w.unsigned("\n"+`{"id":`, uint64(n.ID))
	w.unsigned(`,"layer":`, uint64(n.Layer))
	w.quoted(`,"partition":0,"attributes":{"type":`, attributeType(n.Layer))
	w.float(`,"position":[`, n.Pos.X)
	w.float(",", n.Pos.Y)
	w.float(",", n.Pos.Z)
	label := w.labels.of(n.Layer, n.Label)
	w.unsigned(`],"semantic_label":`, uint64(label))

	// What a field of Spark-DSG's cannot carry back to Load goes into the metadata.
	var name, oddName, oddLabel string
	if utf8.ValidString(n.Name) && !repeatsID(n.Name, n.ID) {
		name = n.Name
	} else {
		oddName = n.Name
	}
	if label == noLabel {
		oddLabel = n.Label
	}
	w.quoted(`,"name":`, name)
	if n.Layer == graphstore.Places {
		w.float(`,"distance":`, n.Clearance.Metres())
	} else {
		w.ownNumber("clearance_mm", uint64(n.Clearance), 0)
	}
	w.ownNumber("factor", uint64(n.Factor), uint64(graphstore.Usual))
	w.ownBytes("name_base64", oddName)
	w.ownBytes("label_base64", oddLabel)
	w.endRecord()
}

func (w *writer) edge(e graphstore.Edge) {
	w.comma()
	w.unsigned("\n"+`{"source":`, uint64(e.A))
	w.unsigned(`,"target":`, uint64(e.B))
	w.text(`,"info":{"type":"EdgeAttributes"`)
	if e.Clearance != 0 {
		w.float(`,"weighted":true,"weight":`, e.Clearance.Metres())
	} else {
		w.text(`,"weighted":false,"weight":1.0`)
	}
	w.ownNumber("factor", uint64(e.Factor), uint64(graphstore.Usual))
	w.ownNumber("detour_mm", uint64(e.Detour), 0)
	w.ownNumber("cost_mm", uint64(e.Cost), 0)
	w.ownBytes("way_base64", e.Way)
	w.endRecord()
}
