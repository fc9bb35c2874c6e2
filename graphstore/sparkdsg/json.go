package sparkdsg

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// readJSON reads a graph whose keys come in any order. Every version names the
// fields that matter alike, so none depends on the header.
func readJSON(s *jsonScanner, out *output, forced version) {
	out.info.Format = "json"
	s.line = 1
	var hasNodes, hasEdges bool
	for key := range s.members() {
		switch string(key) {
		case "SPARK_DSG_header":
			v := readJSONHeader(s)
			if forced != 0 {
				v = forced
			}
			out.info.Version = v.String()
			out.info.Newer = v > newest
		case "directed":
			if s.boolean() {
				s.fail(fmt.Errorf("%w: it is a directed graph, and one-way edges are not supported",
					graphstore.ErrInvalid))
			}
		case "metadata":
			readGraphMetadata(s, out)
		case "nodes":
			hasNodes = true
			readJSONNodes(s, out)
		case "edges":
			hasEdges = true
			readJSONEdges(s, out)
		case "features":
			s.fail(fmt.Errorf("%w: it is GeoJSON, such as a Nav2 route graph", ErrForeign))
		default:
			s.skip()
		}
	}
	switch {
	case !hasNodes:
		s.fail(fmt.Errorf(`%w: it is JSON without "nodes"`, ErrForeign))
	case !hasEdges:
		s.fail(fmt.Errorf(`%w: it is JSON without "edges"`, ErrForeign))
	case s.skipSpace():
		s.malformed("more follows the end of the map")
	case s.err == nil:
		s.fail(out.release())
	}
}

func readJSONHeader(s *jsonScanner) version {
	var major, minor, patch uint8
	for key := range s.members() {
		if string(key) != "version" {
			s.skip()
			continue
		}
		for key := range s.members() {
			switch string(key) {
			case "major":
				major = uint8(s.unsigned(math.MaxUint8))
			case "minor":
				minor = uint8(s.unsigned(math.MaxUint8))
			case "patch":
				patch = uint8(s.unsigned(math.MaxUint8))
			default:
				s.skip()
			}
		}
	}
	return versionOf(major, minor, patch)
}

func readJSONNodes(s *jsonScanner, out *output) {
	var n rawNode
	for range s.elements() {
		readJSONNode(s, &n)
		if s.err == nil {
			s.fail(blameRounding(out.node(&n), n.ID))
		}
	}
}

// blameRounding explains why a node was refused if its id is spelled as a
// float64 would be: rounded ids collide.
func blameRounding(err error, id graphstore.ID) error {
	const maxExactFloat = 1 << 53
	if !errors.Is(err, graphstore.ErrInvalid) || id <= maxExactFloat {
		return err
	}
	if strconv.FormatFloat(float64(id), 'f', -1, 64) == strconv.FormatUint(uint64(id), 10) {
		return fmt.Errorf("%w; the ids look rounded, as by JavaScript or jq 1.6, which cannot hold 64 bits", err)
	}
	return err
}

func readJSONNode(s *jsonScanner, n *rawNode) {
	*n = rawNode{label: noLabel}
	var hasID, hasLayer, hasPosition, hasStamp bool
	for key := range s.members() {
		switch string(key) {
		case "id":
			n.ID = graphstore.ID(s.unsigned(math.MaxUint64))
			hasID = true
		case "layer":
			n.key.layer = s.integer()
			hasLayer = true
		case "partition":
			n.key.partition = uint32(s.unsigned(math.MaxUint32))
		case "timestamp": // marks a pose before 1.1
			n.stamp = s.float()
			hasStamp = true
		case "attributes":
			hasPosition = readJSONAttributes(s, n)
		default:
			s.skip()
		}
	}
	switch {
	case !hasID:
		s.malformed(`a node has no "id"`)
	case !hasLayer:
		s.malformed(`node %v has no "layer"`, n.ID)
	case !hasPosition:
		s.malformed(`node %v has no "position" of three numbers in its "attributes"`, n.ID)
	case hasStamp:
		n.kind = poseNode
	}
}

func readJSONAttributes(s *jsonScanner, n *rawNode) (hasPosition bool) {
	for key := range s.members() {
		switch string(key) {
		case "type":
			n.kind = nodeKinds[string(s.text())]
		case "position":
			n.Pos, hasPosition = readJSONPosition(s)
		case "name":
			name := readName(s)
			if !n.exactName {
				n.Name = name
			}
		case "semantic_label":
			if !s.null() {
				n.label = uint32(s.integer()) // -1 is noLabel too
			}
		case "distance":
			n.Clearance = graphstore.ClearanceOf(s.float())
		case "real_place":
			n.frontier = !s.boolean()
		case "timestamp":
			n.stamp = s.float()
		case "metadata":
			readNodeMetadata(s, n)
		default:
			s.skip()
		}
	}
	return hasPosition
}

func readJSONPosition(s *jsonScanner) (pos r3.Vec, ok bool) {
	var xyz [3]float64
	for i := range s.elements() {
		xyz[min(i, 2)] = s.float()
		ok = i == 2
	}
	return r3.Vec{X: xyz[0], Y: xyz[1], Z: xyz[2]}, ok
}

func readJSONEdges(s *jsonScanner, out *output) {
	var e graphstore.Edge
	for range s.elements() {
		readJSONEdge(s, &e)
		if s.err == nil {
			s.fail(out.sink.AddEdge(e))
		}
	}
}

func readJSONEdge(s *jsonScanner, e *graphstore.Edge) {
	*e = graphstore.Edge{}
	var hasSource, hasTarget bool
	for key := range s.members() {
		switch string(key) {
		case "source":
			e.A = graphstore.ID(s.unsigned(math.MaxUint64))
			hasSource = true
		case "target":
			e.B = graphstore.ID(s.unsigned(math.MaxUint64))
			hasTarget = true
		case "info":
			readJSONEdgeInfo(s, e)
		default:
			s.skip()
		}
	}
	if !hasSource || !hasTarget {
		s.malformed(`an edge lacks its "source" or "target"`)
	}
}

func readJSONEdgeInfo(s *jsonScanner, e *graphstore.Edge) {
	var weighted bool
	var weight float64
	for key := range s.members() {
		switch string(key) {
		case "weighted":
			weighted = s.boolean()
		case "weight":
			weight = s.float()
		case "metadata":
			readEdgeMetadata(s, e)
		default:
			s.skip()
		}
	}
	if weighted {
		e.Clearance = graphstore.ClearanceOf(weight)
	}
}
