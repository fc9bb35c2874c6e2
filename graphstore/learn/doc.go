// Package learn finds out from a robot's poses what the parts of its map cost
// to cross, as Chang, Ballotta and Carlone propose in Appendix B of "D-Lite".
//
// Give a [Learner] every pose, and about once a second apply its
// [Learner.Update] to the map. That sets the pace and the factors of edges,
// rooms and buildings, through which every search sees what was learned. For a
// recorded trajectory, [FromPoses] does it all.
//
// Evidence is the metres and seconds of steady driving. It is kept for patches, each a
// place and the ground within a metre of it, and for spans, which are the edges whose time
// from end to end, waiting included, does not follow from their patches.
// So it moves with a loop closure, and does not depend on the ids of rooms.
// Factors are derived from it anew each time. Where there is little evidence, a place takes
// its room's factor, and a room the robot's usual pace. Evidence ages only while the robot drives.
//
// docs/learning.md has the model and its limits.
package learn
