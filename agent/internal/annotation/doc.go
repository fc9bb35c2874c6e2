// Package annotation keeps what people say about a map, so that it outlasts the places that it was said of.
//
// A mapper may replace any place or edge at any time. So a [Set] is stored beside the map, and goes by position:
//
//   - A [Zone] is a named polygon that is closed or dearer.
//   - An [EdgeRule] closes or prices one edge. It has a [Barrier] across that edge, by which it holds for whichever
//     edges come to run there.
//   - A name that was given to a node becomes a marker when that node goes, and a pin keeps its position.
//
// An [Edit] makes the next Set from an update. [Set.Conditions] gives the form that a map can be put under.
package annotation
