// Package waypoint is the default compression. It keeps the places where a robot without the map would go wrong,
// and joins them by legs that carry the true cost. docs/waypoint.md gives the method and its limits.
//
// A [Planner] answers one request at a time, and a [Pool] keeps its memory between requests. The planner is built
// in layers:
//
//   - A pathSet holds the cheapest path of each trip, that is, of each source and target. The places on those
//     paths are the sites.
//   - A waypointGraph makes some sites waypoints, and joins them by legs. It becomes the reply.
//   - The Planner changes that graph to lower an objective; see legLoad.
//
// The receiver is the robot that gets the reply. A path runs through the map, and a way runs over legs. A leg's loss
// is the metres that the receiver drives beyond the leg's cost, and its risk is the loss that its shape suggests.
// A gain is a fall in the objective.
//
// Short trips are planned by splitting, which has five moves. It splits a leg at a new waypoint, bypasses a leg
// through a waypoint nearby, drops a leg that gains little, restores the legs of a trip that goes too far round, and
// exchanges a waypoint for another.
//
// Long trips are planned by shrinking a graph that has waypoints to spare. That omits a waypoint, so that its trips
// take a shortcut to their next, or closes a leg, so that its trips go another way. [Planner.Rank] omits all the
// waypoints of one way in turn, and so makes a crossing, which later plans use in place of test drives.
// Where the budget is too small for any detour to pay, a leg is closed only if that leaves each trip's cost true.
//
// A product is often wrapped in float64. That rounds it, and so keeps arm64 from fusing it with the next sum.
package waypoint
