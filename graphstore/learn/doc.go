// Package learn finds out from a robot's poses what the parts of its map cost
// to cross, as Chang, Ballotta and Carlone propose in Appendix B of "D-Lite".
//
// Give a [Learner] every pose, and about once a second apply its
// [Learner.Update] to the map. That sets the pace and the factors of edges,
// rooms and buildings, through which every search sees what was learned. For a
// recorded trajectory, [FromPoses] does it all.
//
// Evidence is the metres and seconds of steady driving, filed under the nearest
// place. Filed so, it follows a loop closure and needs no room to keep its id.
// Factors are derived from it anew each time: a place borrows from its room, and
// a room from the pace. The only clock is the time spent driving.
//
// docs/learning.md has the model and its limits.
package learn
