// Package legacy holds what the agent needs only for stores of format version 1, which release 17a44c3 wrote.
//
// That release remembered, for each place that it pruned, the next place on the way to one that it kept. [Trails]
// reads that record, so that a teammate can still ask for such a place by its id. Nothing adds to it. The file format
// of those stores is in package diskstore.
package legacy
