// Package graphstore holds a robot's layered 3D scene graph.
//
// A [Snapshot] is one immutable revision of the map. Make the first with a
// [Builder], or start from the zero Snapshot, and derive each next one with
// [Snapshot.Apply]. Revisions share the memory that an update leaves alone, so
// readers keep an old one for as long as they like and never wait.
//
// A node has an [ID], which is the mapper's, and an [Index], which is its slot
// in one snapshot's arrays. Indices depend on the order of past updates and
// are reused. Break ties by ID and never store an Index, or the same map will
// give different answers.
//
// Edges join nodes of one layer, and only those between places can be driven.
// The one relation across layers is a node's parent. Mappers leave many
// parents out: [Snapshot.Room] and [Complete] infer them, without changing
// what the mapper said.
package graphstore
