// Package bench measures the default compression as a whole: how fast a query
// is answered, how large the reply is, and how far a teammate drives with it.
// It holds only tests and benchmarks.
package bench
