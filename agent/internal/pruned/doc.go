// Package pruned decides what a store gives up when it passes its budget, and
// remembers which nodes went.
//
// A [Pruner] first thins cells to the ways between their doors, rooms, names, pins
// and the places in [Recent] use, and then again without the rooms. What is left is a subgraph, so edges close and
// open as on any map. Only then do whole cells go.
package pruned
