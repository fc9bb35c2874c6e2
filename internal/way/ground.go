package way

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Graph is the methods of a snapshot that following edges from place to place needs.
type Graph interface {
	Slots() int
	Count(graphstore.Layer) int
	At(graphstore.Index) graphstore.Node
	ID(graphstore.Index) graphstore.ID
	Pos(graphstore.Index) r3.Vec
	Arcs(graphstore.Index) []graphstore.Arc
	ArcLength(graphstore.Index, int) graphstore.Cost
	ArcEdge(graphstore.Index, int) graphstore.Edge
}

// Ground is a whole map that is read on demand, outward from a snapshot of some routes through it. The places of
// that snapshot have the same indices in both.
type Ground interface {
	Graph

	// Between returns the places of the cheapest way from one place to another, or none if that costs more than limit.
	Between(from, to graphstore.Index, limit graphstore.Cost) []graphstore.Index

	// RankedLeg returns the leg of a crossing, if an edge of the snapshot is one.
	RankedLeg(from, to graphstore.Index) (leg RankedLeg, found bool)

	// Misleads reports whether a zone closes the straight line between two positions, or makes it dearer than a way.
	Misleads(from, to r3.Vec, wayCost graphstore.Cost) bool

	// Exhausted reports whether some edges were left out, for want of memory or because they could not be read.
	Exhausted() bool
}
