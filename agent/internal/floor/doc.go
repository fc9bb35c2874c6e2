// Package floor tells when an occupancy grid is of another map than the stored one, and finds an earlier map in it.
//
// A robot takes a lift, or its SLAM starts again at another origin. [WhyAnother] notices that, and the agent then sets
// the stored map aside and starts an empty one. While the new map grows, a [Search] compares it with the [Earlier]
// maps. If one fits, the agent recalls it: its graph and its [Notes] are moved into the new frame, and its ground
// fills in what the grid has not seen yet.
//
// Twin floors look alike at first, so a [Recall] stays provisional until the grid has covered that ground. Until then
// the search may correct or revoke it. The earlier map itself is never changed.
//
// docs/floors.md has the rules and the limits.
package floor
