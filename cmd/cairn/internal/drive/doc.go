// Package drive leads a Nav2 robot along a teammate's route.
//
// The route is advice, and Nav2 drives. Twice a second, the package searches the
// robot's own costmap for the way to a point of the route a few metres ahead,
// and keeps Nav2's one goal on that way, on ground that is known to be free.
// Only the last goal must be reached. If the search finds the route blocked, the
// teammate is asked for one that avoids the spot.
//
// [Run] makes a trip. Within it, senses hold what the robot reports, ground is
// the searched costmap around the robot, an outlook is what that says about the
// route, a follower moves the goal, a watchdog notices when the robot does not
// get on, and a frameCheck ties the robot's map to the teammate's.
package drive
