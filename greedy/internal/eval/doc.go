// Package eval repeats the experiments of Chang, Ballotta and Carlone, "D-Lite"
// (IEEE RA-L 2023), on any map: Cairn's algorithms against the paper's
// baselines and against the exact optimum.
//
// Its command is in the directory run. None of it is in the robot's binary.
package eval
