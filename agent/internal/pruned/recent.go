package pruned

import (
	"encoding/binary"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// recentPlaces are remembered of each kind of use, so that driving cannot push out what was asked for.
const recentPlaces = 1024

// RecentBytes bounds the memory of a Recent.
const RecentBytes = 4 * 8 * recentPlaces

// Recent holds the places that were last asked for and driven. The zero value is empty.
type Recent struct {
	asked, driven []graphstore.ID // the latest last
	lastDriven    r3.Vec
}

// note moves a place to the end of a list, or adds it there and drops the oldest if the list is full.
func note(places []graphstore.ID, id graphstore.ID) []graphstore.ID {
	places = slices.DeleteFunc(places, func(other graphstore.ID) bool { return other == id })
	if len(places) == recentPlaces {
		places = slices.Delete(places, 0, 1)
	}
	return append(places, id)
}

// Ask notes the ends of a teammate's trips.
func (r *Recent) Ask(places []graphstore.ID) {
	for _, id := range places {
		r.asked = note(r.asked, id)
	}
}

// Drive notes where the robot is, every few metres.
func (r *Recent) Drive(place graphstore.ID, pos r3.Vec) {
	const metres = 5
	if place != 0 && (len(r.driven) == 0 || geom.Distance(pos, r.lastDriven) >= metres) {
		r.driven = note(r.driven, place)
		r.lastDriven = pos
	}
}

// keptAt returns the places that a skeleton of a grade keeps: the coarser it is, the fewer of the latest.
func (r *Recent) keptAt(grade int) []graphstore.ID {
	asked := [...]int{1: recentPlaces, 2: 256, 3: 128, 4: 32, greedy.CoarsestGrade: 0}[grade]
	driven := [...]int{1: recentPlaces, 2: 64, 3: 16, 4: 4, greedy.CoarsestGrade: 0}[grade]
	return slices.Concat(r.asked[max(0, len(r.asked)-asked):], r.driven[max(0, len(r.driven)-driven):])
}

// MarshalBinary returns the places, for the store.
func (r *Recent) MarshalBinary() ([]byte, error) {
	return binary.Append(nil, binary.BigEndian, slices.Concat(r.asked, []graphstore.ID{0}, r.driven))
}

// UnmarshalBinary replaces the places.
func (r *Recent) UnmarshalBinary(data []byte) error {
	ids := make([]graphstore.ID, len(data)/8)
	_, err := binary.Decode(data, binary.BigEndian, ids)
	*r = Recent{}
	if n := slices.Index(ids, 0); n >= 0 {
		r.asked, r.driven = ids[:n:n], ids[n+1:]
	}
	return err
}
