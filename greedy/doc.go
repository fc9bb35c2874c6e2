// Package greedy decides what to keep of a map: for a teammate, with
// [Compressor.Compress], and for the robot itself, with [Prune].
//
// Turn a query's terminals into places with [Match], then compress. Every
// result depends only on what the map holds, not on the order of its updates
// or on the architecture.
package greedy
