package sparkdsg

import (
	"encoding/base64"
	"iter"
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Spark-DSG carries free-form JSON on the graph, on nodes and on edges. What
// it has no field for stands there under this key.
const ownKey = "cairn"

// metadataKeys yields the keys of an object, and skips a value of any other kind.
func metadataKeys(s *jsonScanner) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if s.peek() != '{' {
			s.skip()
			return
		}
		s.members()(yield)
	}
}

// ownKeys yields the members of the object under ownKey and skips the rest.
func ownKeys(s *jsonScanner) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for key := range metadataKeys(s) {
			if string(key) == ownKey {
				s.members()(yield)
			} else {
				s.skip()
			}
		}
	}
}

func readGraphMetadata(s *jsonScanner, out *output) {
	for key := range metadataKeys(s) {
		switch string(key) {
		case "labelspaces":
			out.labels.read(s)
		case ownKey:
			for key := range s.members() {
				if string(key) == "pace" {
					out.info.Pace = s.float()
				} else {
					s.skip()
				}
			}
		default:
			s.skip()
		}
	}
	s.fail(out.checkLabelsInTime())
	if s.err == nil {
		s.fail(out.release())
	}
}

func readNodeMetadata(s *jsonScanner, n *rawNode) {
	for key := range ownKeys(s) {
		switch string(key) {
		case "factor":
			n.Factor = graphstore.Factor(s.unsigned(math.MaxUint16))
		case "clearance_mm":
			n.Clearance = graphstore.Clearance(s.unsigned(math.MaxUint16))
		case "name_base64":
			n.Name = readBase64(s)
			n.exactName = true
		case "label_base64":
			n.Label = readBase64(s)
		default:
			s.skip()
		}
	}
}

func readEdgeMetadata(s *jsonScanner, e *graphstore.Edge) {
	for key := range ownKeys(s) {
		switch string(key) {
		case "factor":
			e.Factor = graphstore.Factor(s.unsigned(math.MaxUint16))
		case "detour_mm":
			e.Detour = graphstore.Cost(s.unsigned(uint64(graphstore.MaxCost)))
		case "cost_mm":
			e.Cost = graphstore.Cost(s.unsigned(uint64(graphstore.MaxCost)))
		case "way_base64":
			e.Way = readBase64(s)
		default:
			s.skip()
		}
	}
}

func readBase64(s *jsonScanner) string {
	var buf [256]byte
	text := s.text()
	data, err := base64.StdEncoding.AppendDecode(buf[:0], text)
	if err != nil {
		s.malformed("%.40q is not base64", text)
	}
	return string(data)
}
