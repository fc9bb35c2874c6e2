// Package eval repeats the experiments of Chang, Ballotta and Carlone, "D-Lite"
// (IEEE RA-L 2023), on any map: Cairn's algorithms against the paper's
// baselines, against the exact optimum and against the bound of Proposition 1.
//
// Its command is in the directory run. None of it is in the robot's binary.
package eval
