package graphstore

import (
	"hash/fnv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/gonum/spatial/r3"
)

// The labels of a marker.
const (
	SpotLabel = "named spot"
	RoomLabel = "named room"
)

const markerLetter = 'N'

// FoldName returns what names have in common that differ only in case, or in how their accents are encoded.
func FoldName(name string) string {
	if strings.ContainsFunc(name, func(c rune) bool { return c >= utf8.RuneSelf }) {
		name = strings.ToUpper(norm.NFC.String(name))
	}
	return strings.ToLower(name)
}

// NewMarker returns the node by which a person names a position, or with the
// label RoomLabel the room around it. A marker is an object that no mapper owns,
// so it outlives changes of the map. Its id follows from its name alone.
func NewMarker(name, label string, pos r3.Vec) Node {
	hash := fnv.New32a()
	hash.Write([]byte(FoldName(name)))
	return Node{ID: NewID(markerLetter, uint64(hash.Sum32())), Layer: Objects, Pos: pos, Name: name, Label: label}
}

// IsMarker reports whether a node is like those of NewMarker.
func (n Node) IsMarker() bool {
	return n.ID.Letter() == markerLetter && n.Layer == Objects && (n.Label == SpotLabel || n.Label == RoomLabel)
}
