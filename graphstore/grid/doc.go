// Package grid turns a ROS occupancy grid into a scene graph: places with their
// clearance, straight edges that the robot fits along, rooms that part at
// doors, and a building.
//
// [Load] a saved map, or fill a [Grid] from a nav_msgs/OccupancyGrid. [Build]
// makes its graph in one go. To follow a grid that changes, keep a [Builder] and
// apply each of its updates: places that still fit keep their ids. [Builder.Update]
// builds every change at once. [Builder.Follow] is for a mapper's live grids, and
// builds only what lasts: of a person who walks by, it reports the edges that are blocked.
//
// The same grids in the same order give the same graph on every architecture.
//
// # How it works
//
// The grid is first reduced to its free space, one bit for each cell (sampling.go,
// specks.go). What has lasted of that enters the ground, on which the graph is built
// (ground.go). The ground is cut into tiles, and a digest of each tile tells which have
// changed. A window then moves over the changed tiles. It measures the clearance of
// each cell with a distance transform, and revises the roadmap, which is the
// working copy of the places and edges (revise.go):
//
//  1. Old places and edges that no longer fit are removed (recheck.go).
//  2. Doors are found, and get a place on each side (doors.go).
//  3. Places are added until they cover the free space (places.go).
//  4. Places in line of sight are joined by edges (edges.go).
//  5. Bends and corners get places, where those give a shorter path (bends.go, corners.go).
//
// In a live grid, the revision for a crate or a door starts from the graph as it was before any of
// those came or went (baseline.go), so that they leave no trace.
//
// Last, the roadmap is split into rooms at the doors (rooms.go), and compared with
// the snapshot to give an update (changes.go). Obstacles that are not in the ground
// yet give the blocked edges (blocked.go). docs/grids.md has the figures of each step.
package grid
