// Package pruned decides what a store gives up when it passes its budget, and
// remembers which nodes went.
//
// A [Pruner] first thins cells to the ways between their doors, rooms, names, pins and the places in [Recent] use. It
// then thins them again without the rooms. Only after that do whole cells go. [Forgotten] holds the ids that went, and
// a [Record] explains them to whoever asks for one.
package pruned
