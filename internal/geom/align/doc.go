// Package align finds where one robot's map lies in another's, from coarse copies of their occupancy grids.
//
// [NewCopy] makes a copy, [Copy.Encode] fits it into a budget of bytes, and [Decode] reads it back. [Match]
// searches every pose, and refuses unless one stands out. [Check] tests a transform that is already known.
// Twin floors fool any test of geometry, so check again as the maps grow.
//
// The same copies give the same bits on every architecture. docs/align.md explains the method.
package align
