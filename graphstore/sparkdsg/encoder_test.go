package sparkdsg_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	gs "github.com/cairn-robotics/cairn/graphstore"
)

// encoder writes the binary format as Spark-DSG's source did at one version,
// given as in 113 for 1.1.3. It covers the versions of which no file is at hand.
type encoder struct {
	version int
	data    []byte
}

// array is the head of an array or a map.
type array uint32

var nodeTypes = []string{
	"NodeAttributes", "SemanticNodeAttributes", "ObjectNodeAttributes", "RoomNodeAttributes", "PlaceNodeAttributes",
	"Place2dNodeAttributes", "AgentNodeAttributes", "KhronosObjectAttributes", "TraversabilityNodeAttributes",
	"TravNodeAttributes",
}

var (
	quaternion = []any{array(4), 1.0, 0.0, 0.0, 0.0}
	point      = []any{float32(1), float32(2), float32(3)}
	indices    = []any{array(2), uint64(7), uint64(8)}
	vertexInfo = []any{array(1), array(4), array(3), int32(1), int32(2), int32(3), array(3), 1.0, 2.0, 3.0, uint64(4), nil}
	meshTies   = []any{vertexInfo, indices, array(1), uint8(1), indices}
	mesh       = []any{
		true, true, true, false, array(2), point, point, array(1), uint8(1), uint8(2), uint8(3), uint8(4),
		indices, array(1), uint32(5), array(0), array(2), slices.Repeat([]any{array(3), uint64(0), uint64(1), uint64(0)}, 2),
	}
)

func matrix(rows, columns int, value any) []any {
	return []any{array(2 + rows*columns), int64(rows), int64(columns), slices.Repeat([]any{value}, rows*columns)}
}

func (e *encoder) put(values ...any) {
	le := binary.LittleEndian
	for _, value := range values {
		switch v := value.(type) {
		case []any:
			e.put(v...)
		case nil:
			e.data = append(e.data, 0xc0)
		case bool:
			e.data = append(e.data, map[bool]byte{false: 0xc2, true: 0xc3}[v])
		case float32:
			e.data = le.AppendUint32(append(e.data, 0xca), math.Float32bits(v))
		case float64:
			e.data = le.AppendUint64(append(e.data, 0xcb), math.Float64bits(v))
		case uint8:
			e.data = append(e.data, 0xcc, v)
		case uint32:
			e.data = le.AppendUint32(append(e.data, 0xce), v)
		case uint64:
			e.data = le.AppendUint64(append(e.data, 0xcf), v)
		case int32:
			e.data = le.AppendUint32(append(e.data, 0xd2), uint32(v))
		case int64:
			e.data = le.AppendUint64(append(e.data, 0xd3), uint64(v))
		case array:
			e.data = le.AppendUint32(append(e.data, 0xdd), uint32(v))
		case string:
			e.put(array(len(v)), []byte(v))
		case []byte:
			e.data = append(e.data, v...)
		default:
			panic(fmt.Sprintf("cannot encode a %T", v))
		}
	}
}

// since returns the values from a version on, and until before it.
func (e *encoder) since(version int, values ...any) []any {
	if e.version < version {
		return nil
	}
	return values
}

func (e *encoder) until(version int, values ...any) []any {
	if e.version >= version {
		return nil
	}
	return values
}

func (e *encoder) layer(layer int) []any {
	return []any{e.until(110, uint64(layer)), e.since(110, int64(layer))}
}

func (e *encoder) node(layer int, id gs.ID, typeName string, x float64, fields ...any) {
	isPose := typeName == "AgentNodeAttributes"
	switch {
	case e.version >= 110:
		e.put(array(4), e.layer(layer), uint64(id), uint32(0))
	case isPose:
		e.put(array(4), e.layer(layer), uint64(id), int64(x*1e9))
	case e.version >= 105:
		e.put(array(4), e.layer(layer), uint64(id), nil)
	default:
		e.put(array(3), e.layer(layer), uint64(id))
	}
	e.put(uint8(slices.Index(nodeTypes, typeName)), e.since(106, `{"other":[1]}`),
		x, 0.0, 0.0, uint64(0), true, e.since(104, false))
	e.put(fields...)
}

func (e *encoder) semantic(name string, label uint32) []any {
	return []any{
		name, uint8(1), uint8(2), uint8(3), e.since(103, uint8(255)),
		e.until(103, array(5), int32(0), point), e.since(103, array(4), int32(0)), point, point, matrix(3, 3, float32(0)),
		label, e.until(105, matrix(2, 1, 0.5)), e.since(105, matrix(2, 1, float32(0.5))),
		e.since(116, matrix(1, 1, float32(2))), e.since(117, array(1), uint32(5), float32(0.9)),
	}
}

func (e *encoder) place(id gs.ID, x float64, free bool) {
	e.node(3, id, "PlaceNodeAttributes", x, e.semantic("", 0), 0.8, uint32(3), meshTies,
		free, e.until(104, false), false, 0.0, 0.0, 0.0, quaternion, false, uint64(0), e.since(113, false))
}

func (e *encoder) staticNodes() {
	object := []any{indices, true, quaternion}
	ellipse := []any{array(1), 1.0, 2.0, 3.0, 0.0, 0.0, 0.0, matrix(2, 2, 1.0), matrix(2, 2, 1.0)}
	flatLayer := 3
	if e.version < 110 {
		flatLayer = 20
	}
	if e.version < 115 {
		e.node(1, gs.NewID('s', 0), "NodeAttributes", 0)
	} else {
		e.node(1, gs.NewID('s', 0), "TravNodeAttributes", 0, uint64(1), uint64(2),
			array(2), 0.4, 0.5, 0.4, 0.5, array(2), uint8(1), uint8(1))
	}
	e.node(2, gs.NewID('O', 0), "ObjectNodeAttributes", 1, e.semantic("O(0)", 5), object)
	e.node(2, gs.NewID('O', 1), "KhronosObjectAttributes", 2, e.semantic("cart", 6),
		object, indices, indices, e.until(105, mesh),
		array(1), point, indices, array(2), array(1), point, array(0), array(1), "key", indices, e.since(105, mesh))
	e.place(p(0), 3, true)
	e.place(p(1), 4, false)
	e.node(flatLayer, gs.NewID('P', 0), "Place2dNodeAttributes", 5, e.semantic("", math.MaxUint32),
		e.until(114, ellipse, indices, meshTies), e.since(114, indices, indices, ellipse, uint64(0), uint64(9)), false, false)
	e.node(3, gs.NewID('t', 0), "TraversabilityNodeAttributes", 6, e.since(117, e.semantic("", math.MaxUint32)),
		uint64(1), uint64(2), 0.4,
		matrix(2, 1, 0.0), matrix(2, 1, 1.0), slices.Repeat([]any{array(1), uint8(1)}, 4))
	e.node(4, gs.NewID('R', 0), "RoomNodeAttributes", 7, e.semantic("hall", math.MaxUint32), array(1), "hall", 0.9)
	e.node(5, gs.NewID('B', 0), "SemanticNodeAttributes", 8, e.semantic("", math.MaxUint32))
}

func (e *encoder) edge(a, b gs.ID, weighted bool) {
	e.put(array(3), uint64(a), uint64(b), uint8(0), e.since(106, "{}"), weighted, 0.25)
}

// sampleFrame has a node of every type, and a mesh.
func sampleFrame(version int) []byte {
	e := &encoder{version: version}
	open := []byte{0}
	shut := []byte{1}
	key := []any{array(2), e.layer(3), uint32(0)}
	e.put(array(1), e.until(112, e.layer(3)), e.since(112, key), array(len(nodeTypes)))
	for _, name := range nodeTypes {
		e.put(name)
	}
	e.put(array(1), "EdgeAttributes", e.since(110, array(1), "PLACES", e.until(111, e.layer(3)), e.since(111, key)))
	e.put(e.since(106, `{"labelspaces":{"mesh":[[5,"chair"]]}}`), open)
	e.staticNodes()
	e.put(e.until(110, shut, open))
	for n := range 2 {
		x := float64(n + 1) // and its time
		e.node(2, gs.NewID('a', uint64(n)), "AgentNodeAttributes", x,
			e.since(110, int64(x*1e9)), quaternion, uint64(0), matrix(1, 1, uint32(1)), matrix(0, 1, nil))
	}
	e.put(shut, open)
	e.edge(p(0), gs.NewID('P', 0), true)
	e.edge(p(0), gs.NewID('t', 0), false)
	e.edge(p(0), p(1), true)
	e.edge(p(0), gs.NewID('a', 0), false)
	e.edge(gs.NewID('R', 0), p(0), false)
	e.put(shut, true, mesh)
	return e.data
}

func withHeader(version int, frame []byte) []byte {
	e := &encoder{}
	e.put("SPARK_DSG", "main", uint8(version/100), uint8(version/10%10), uint8(version%10), frame)
	return e.data
}
