// Package legacy holds what the agent needs only for maps that name their pruned places one by one. Those are the
// stores that the releases 17a44c3 and 410dd1b wrote, and the files that greedy.Prune makes. The agent's own pruning
// adds to none of this. The file format of old stores is in package diskstore.
//
//   - [Trails] lead from each place that release 17a44c3 pruned to one that it kept, so that a teammate can still ask
//     for it by its id. [NearestEnd] does the same for the places that a leg lists.
//   - [Closures] keep such a leg out of the map while any hop between its places is closed. They also open the edges
//     that release 410dd1b removed for a time.
package legacy
