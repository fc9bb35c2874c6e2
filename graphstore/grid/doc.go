// Package grid turns a ROS occupancy grid into a scene graph: places with their
// clearance, straight edges that the robot fits along, rooms that part at
// doors, and a building.
//
// [Load] a saved map, or fill a [Grid] from a nav_msgs/OccupancyGrid. [Build]
// makes its graph in one go. To follow a grid that changes, keep a [Builder] and
// apply each of its updates: places that still fit keep their ids.
//
// The same grids in the same order give the same graph on every architecture.
// docs/grids.md explains the method.
package grid
