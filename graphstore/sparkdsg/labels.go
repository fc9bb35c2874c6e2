package sparkdsg

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on the label names of one map. Hydra's largest set has a few hundred.
const (
	maxLabelNames  = 1 << 15
	maxLabelspaces = 256
)

// labelNames turns label numbers into names. The zero value knows none.
type labelNames struct {
	spaces map[string]map[uint32]string
	count  int
	key    []byte // scratch
}

// name returns a label's name in a layer, or failing that its number.
func (l *labelNames) name(key layerKey, label uint32) string {
	l.key = appendLabelspace(l.key[:0], key)
	if name, ok := l.spaces[string(l.key)][label]; ok {
		return name
	}
	// Objects and 2D places take their labels from the mesh.
	if key.layer <= int64(graphstore.Places) || key.layer == meshPlacesLayer {
		if name, ok := l.spaces["mesh"][label]; ok {
			return name
		}
	}
	return strconv.FormatUint(uint64(label), 10)
}

// appendLabelspace appends the key under which Spark-DSG files a layer's label names.
func appendLabelspace(b []byte, key layerKey) []byte {
	b = strconv.AppendInt(append(b, "_l"...), key.layer, 10)
	return strconv.AppendUint(append(b, 'p'), uint64(key.partition), 10)
}

// read reads the graph's "labelspaces": lists of [number, name] by layer.
func (l *labelNames) read(s *jsonScanner) {
	l.spaces = map[string]map[uint32]string{}
	for key := range s.members() {
		if len(key) > graphstore.MaxNameBytes || s.peek() != '[' {
			s.skip()
			continue
		}
		if len(l.spaces) == maxLabelspaces {
			s.malformed("%d sets of label names are over the limit of %d", maxLabelspaces+1, maxLabelspaces)
		}
		names := map[uint32]string{}
		l.spaces[string(key)] = names
		for range s.elements() {
			s.expect('[')
			number := uint32(s.unsigned(math.MaxUint32))
			s.expect(',')
			names[number] = readName(s)
			s.expect(']')
			l.count++
			if l.count > maxLabelNames {
				s.malformed("%d label names are over the limit of %d", l.count, maxLabelNames)
			}
		}
	}
}

func readName(s *jsonScanner) string {
	if s.null() {
		return ""
	}
	text := s.text()
	if !utf8.Valid(text) {
		s.malformed("the name %.40q is not UTF-8; save the file as UTF-8", text)
		return ""
	}
	return nameOf(s.input, text)
}

func nameOf(in *input, text []byte) string {
	if len(text) > graphstore.MaxNameBytes {
		in.fail(fmt.Errorf("%w: the name %.20q... of %d bytes is over the limit of %d",
			graphstore.ErrInvalid, text, len(text), graphstore.MaxNameBytes))
		return ""
	}
	return string(text)
}

// labelNumbers turns a map's labels back into numbers and label names.
type labelNumbers struct {
	numbers [graphstore.MaxLayer + 1]map[string]uint32
	named   [graphstore.MaxLayer + 1][]string // in order of number
}

// numberLabels lets a label that is a number keep it, and gives the others free numbers.
func numberLabels(s *graphstore.Snapshot, nodes []graphstore.Index) *labelNumbers {
	l := &labelNumbers{}
	count := 0
	for layer := range l.numbers {
		l.numbers[layer] = map[string]uint32{"": noLabel}
	}
	for _, i := range nodes {
		n := s.At(i)
		if _, known := l.numbers[n.Layer][n.Label]; known {
			continue
		}
		number, err := strconv.ParseUint(n.Label, 10, 32)
		meansNone := number == noLabel || (number == 0 && n.Layer == graphstore.Places)
		switch {
		case err == nil && !meansNone && strconv.FormatUint(number, 10) == n.Label:
			l.numbers[n.Layer][n.Label] = uint32(number)
		case utf8.ValidString(n.Label) && count < maxLabelNames:
			l.numbers[n.Layer][n.Label] = noLabel
			l.named[n.Layer] = append(l.named[n.Layer], n.Label)
			count++
		}
	}
	for layer, names := range l.named {
		taken := slices.Sorted(maps.Values(l.numbers[layer]))
		var number uint32
		for _, name := range names {
			for used := true; used; {
				number++
				_, used = slices.BinarySearch(taken, number)
			}
			l.numbers[layer][name] = number
		}
	}
	return l
}

// of returns noLabel for a label that no number stands for.
func (l *labelNumbers) of(layer graphstore.Layer, label string) uint32 {
	if number, ok := l.numbers[layer][label]; ok {
		return number
	}
	return noLabel
}
