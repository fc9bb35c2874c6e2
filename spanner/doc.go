// Package spanner finds ways through a snapshot of a map.
//
// A [Search] gives the cheapest ways between places. The rest of the package
// is Algorithm 1 of Chang, Ballotta and Carlone, "D-Lite" (IEEE RA-L 2023),
// which builds a spanner over all layers of the map: a [Graph] weighs the edges
// of every layer, [Graph.Routes] runs the algorithm, and a [Cache] keeps a Graph
// between queries.
//
// Costs are integers and ties are broken by id, so a result depends only on
// what the map holds, not on the order of its updates or on the architecture.
package spanner
