// Package sim makes maps, trajectories and a robot for tests, benchmarks and the demo.
//
// [Building] and [Explore] generate a map, whole or piece by piece, and [Ring]
// a small one with two ways round. [Tour] and [Walk] give the poses of a robot
// that has the map. A [World] drives a robot that has only a reply.
//
// The same seed gives the same bits on every architecture.
package sim
