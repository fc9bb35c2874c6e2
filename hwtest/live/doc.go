// Package live has no code, only the tests and benchmarks that need updates,
// storage and learning to work together in a running agent.
package live
