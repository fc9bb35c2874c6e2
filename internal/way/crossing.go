package way

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Crossing is the cheapest way through a part of a map, as the few places that a robot without the map may need.
// It lists them in order, with both ends.
type Crossing []Waypoint

// Reversed returns the crossing in the opposite order.
func (c Crossing) Reversed() Crossing {
	reversed := make(Crossing, len(c))
	var after Waypoint
	for n := range reversed {
		w := c[len(c)-1-n]
		reversed[n] = Waypoint{
			ID: w.ID, Pos: w.Pos, Clearance: w.Clearance, Saves: w.Saves.Reversed(),
			Cost: after.Cost, Length: after.Length, Narrowest: after.Narrowest,
		}
		after = w
	}
	return reversed
}

// Waypoint is a place of a crossing, with the leg that leads to it from the waypoint before.
type Waypoint struct {
	ID        graphstore.ID
	Pos       r3.Vec
	Clearance graphstore.Clearance

	Cost, Length graphstore.Cost      // of the leg; 0 at the first waypoint
	Narrowest    graphstore.Clearance // the least clearance along the leg

	Saves Savings
}

// Savings rank a waypoint. They are the centimetres that test drives lost without it, once all the waypoints that
// save less were left out. The first is for a robot that drives in the order of the crossing, and the second for
// one that drives the other way.
type Savings [2]uint16

// Reversed returns the savings for the opposite order.
func (s Savings) Reversed() Savings { return Savings{s[1], s[0]} }

// Max returns the greater savings for each direction.
func (s Savings) Max(other Savings) Savings { return Savings{max(s[0], other[0]), max(s[1], other[1])} }

// RankedLeg is a leg of a crossing, seen from one end. Its savings are for the order from that end to the other.
type RankedLeg struct {
	Length   graphstore.Cost
	From, To Savings
}

// Reversed returns the leg as seen from its other end.
func (l RankedLeg) Reversed() RankedLeg {
	return RankedLeg{Length: l.Length, From: l.To.Reversed(), To: l.From.Reversed()}
}
