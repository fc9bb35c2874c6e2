package sparkdsg

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	fileMagic = "\xdd\x09\x00\x00\x00SPARK_DSG"

	maxTypes = 256 // a type's index is one byte
)

// binaryReader reads a binary file or a frame.
type binaryReader struct {
	binaryScanner
	out                  *output
	versions             versionRange
	nodeTypes, edgeTypes []string

	embedded jsonScanner // for metadata
	section  io.LimitedReader
}

// looksBinary reports whether the input starts with the file header or, like a
// frame, with a list of layers.
func looksBinary(in *input) bool {
	in.has(len(fileMagic))
	start := in.unread()
	if len(start) == 0 || start[0] != tagArray {
		return false
	}
	if len(start) <= arrayHeadBytes {
		return true // and truncated
	}
	first := start[arrayHeadBytes]
	return first == tagArray || first == tagInt64 || first == tagUint64 || hasHeader(start)
}

func hasHeader(start []byte) bool {
	return len(start) > arrayHeadBytes && bytes.HasPrefix([]byte(fileMagic), start[:min(len(start), len(fileMagic))])
}

func readBinary(in *input, out *output, forced version) {
	b := &binaryReader{binaryScanner: binaryScanner{in}, out: out, versions: versionRange{v102, newest}}
	out.info.Format = "frame"
	if hasHeader(in.unread()) {
		out.info.Format = "binary"
		stated := b.header()
		b.versions = versionRange{stated, stated}
	}
	if forced != 0 {
		b.versions = versionRange{forced, forced}
	}
	in.fail(b.versions.last.checkNotNewer())
	if b.versions.last < v102 {
		in.fail(fmt.Errorf("%w: the map is from %v, and binary files before %v cannot be read; save it as JSON",
			ErrVersion, b.versions.last, v102))
	}
	b.graph()
	mayBeNewer := b.versions.first >= v113 && b.versions.first != newest && b.versions.last == newest
	if mayBeNewer && errors.Is(in.err, ErrMalformed) {
		in.err = fmt.Errorf("%w; or it is from a Spark-DSG newer than %v, since a frame does not say", in.err, newest)
	}
	out.info.Version = b.versions.String()
}

func (b *binaryReader) header() version {
	b.skipText()
	b.skipText() // the project
	return versionOf(b.uint8(), b.uint8(), b.uint8())
}

func (b *binaryReader) graph() {
	b.eachInArray(b.skipLayer)
	b.nodeTypes = b.typeNames()
	b.edgeTypes = b.typeNames()
	if b.versions.since(v110, true) { // only these versions can have no layers to tell by
		b.eachInArray(func() { // the layers' names
			b.skipText()
			b.skipLayerKey(v111)
		})
	}
	if b.versions.since(v106, b.tag() == tagArray) {
		b.metadata(func(s *jsonScanner) { readGraphMetadata(s, b.out) })
	}
	b.out.labelsFinal = true

	var n rawNode
	readNode := func() {
		b.node(&n)
		if b.err == nil {
			b.fail(b.out.node(&n))
		}
	}
	b.eachInList(readNode)
	if b.versions.last < v110 {
		b.eachInList(readNode) // the poses
	}
	var e graphstore.Edge
	b.eachInList(func() {
		b.edge(&e)
		if b.err == nil {
			b.fail(b.out.sink.AddEdge(e))
		}
	})
	if b.boolean() {
		b.skipMesh()
	}
	if b.has(1) {
		b.malformed("more follows the end of the map")
	}
}

func (b *binaryReader) skipLayer() {
	b.versions.since(v110, b.tag() != tagUint64)
	b.skipLayerKey(v112)
}

// skipLayerKey passes over a layer's number, which from some version on has a partition.
func (b *binaryReader) skipLayerKey(partitioned version) {
	if b.versions.since(partitioned, b.tag() == tagArray) {
		b.skipArrays(1)
	} else {
		b.skipScalars(1)
	}
}

func (b *binaryReader) typeNames() (names []string) {
	b.eachInArray(func() {
		names = append(names, nameOf(b.input, b.text()))
		if len(names) > maxTypes {
			b.malformed("%d attribute types are over the limit of %d", len(names), maxTypes)
		}
	})
	return names
}

func (b *binaryReader) typeName(names []string) string {
	index := int(b.uint8())
	if index >= len(names) {
		b.malformed("the attribute type %d is not among the %d listed", index, len(names))
		return ""
	}
	return names[index]
}

// metadata streams a string of JSON to read, if it is an object with members.
func (b *binaryReader) metadata(read func(*jsonScanner)) {
	n := b.length()
	if n <= int64(len("{}")) || b.tag() != '{' {
		b.skipBytes(n)
		return
	}
	if b.embedded.input == nil {
		b.embedded.input = newInput(nil)
	}
	b.section = io.LimitedReader{R: b.binaryScanner, N: n}
	*b.embedded.input = input{r: &b.section, buf: b.embedded.buf[:0], offset: b.offset + int64(b.pos)}
	read(&b.embedded)
	b.fail(b.embedded.err)
	b.skipBytes(b.section.N)
}

func (b *binaryReader) node(n *rawNode) {
	*n = rawNode{label: noLabel}
	fields := b.length()
	n.key.layer = b.int64()
	n.ID = graphstore.ID(b.uint64())
	hasStamp := false
	switch {
	case b.versions.first >= v110:
		n.key.partition = b.uint32()
	case b.tag() == tagInt64:
		n.stamp = float64(b.int64())
		hasStamp = true
	case fields > 3: // at first, only poses had the field
		b.payload(tagNil, 0, "a time stamp or nil")
	}
	typeName := b.typeName(b.nodeTypes)
	if b.versions.first >= v106 {
		b.metadata(func(s *jsonScanner) { readNodeMetadata(s, n) })
	}
	b.attributes(typeName, n)
	if hasStamp {
		n.kind = poseNode
	}
}

func (b *binaryReader) edge(e *graphstore.Edge) {
	b.length()
	*e = graphstore.Edge{A: graphstore.ID(b.uint64()), B: graphstore.ID(b.uint64())}
	if typeName := b.typeName(b.edgeTypes); typeName != "EdgeAttributes" {
		b.unknownType(typeName)
	}
	if b.versions.first >= v106 {
		b.metadata(func(s *jsonScanner) { readEdgeMetadata(s, e) })
	}
	weighted := b.boolean()
	weight := b.float64()
	if weighted {
		e.Clearance = graphstore.ClearanceOf(weight)
	}
}

func (b *binaryReader) unknownType(name string) {
	b.fail(fmt.Errorf("%w: the attribute type %q is newer than any known, "+
		"and binary attributes cannot be skipped; save the map as JSON",
		ErrVersion, name))
}
