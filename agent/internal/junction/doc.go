// Package junction is one robot's part in planning across a team's maps. Package
// team is the asker's part.
//
// A junction is a place where a route may pass from one map to another, or where
// it ends. The robots find junctions without exchanging their maps:
//
//   - [Cover] gives a coarse bitmap of where a map lies, in the team's [Frame].
//   - [Offers] picks places that lie within the covers of other maps.
//   - [Shared] checks whether a place that another robot offers is in this map's free space too.
//   - [Costs] holds the costs among a map's junctions, and [Costs.Spanner] thins them for a reply.
package junction
