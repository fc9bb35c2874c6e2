// Package pruned decides which cells of a store are pruned next, and keeps the map whole afterwards.
//
// A [Pruner] takes a few neighbouring cells at a time, has greedy.Skeleton shrink them by one grade, and merges what is
// left. Every cell gets the first grade before any gets the second.
//
// A mapper knows nothing of this, and goes on naming places that are gone. So a [Ledger] remembers three things:
//
//   - [Forgotten] is the ids that went, which a [Record] explains to whoever asks for one.
//   - [StandIns] gives a kept place for each of them. By those, [Ledger.Attach] joins new ground to the skeleton.
//   - [Ground] is where they were. It shows the frontier, and keeps a grid from being built there again.
//
// [Ledger.Adapt] also keeps the legs true while a mapper moves their ends, or removes what they pass.
// [Taken] gives back a place that was asked for while a step pruned it.
//
// A [Comeback] is the pruned ground that the robot has entered, which a grid or Hydra is to supply again.
package pruned
