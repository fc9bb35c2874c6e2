// Package eval repeats the experiments of Chang, Ballotta and Carlone, "D-Lite"
// (IEEE RA-L 2023), on any map: Cairn's algorithms against the paper's
// baselines and against the exact optimum.
//
// A [Scene] is a map with all its edges weighed, and an [Instance] is one query
// on it. [Run] draws instances, measures each method on them, and writes a report.
//
// Its command is in the directory run. None of it is in the robot's binary.
package eval
