// Package floors tells the storeys of a map apart, by one rule for pictures, the browser's view and Nav2's graphs.
package floors

import (
	"slices"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	leastStorey = 2.0 // metres between the middles of two floors
	mostFloors  = 24
	bandMetres  = 0.5 // the thickness of the slices in which places are counted
)

// Floors are the storeys of a map, numbered from 0 for the lowest. There is always at least one.
type Floors struct {
	// Ceilings are the heights at which one floor ends and the next begins, from below.
	Ceilings []float64

	heights []float64 // of all places, from below
}

// Of finds the floors of a map. They part where few places lie between two
// well-filled levels or, failing that, between rooms that lie over each other.
func Of(s *graphstore.Snapshot) Floors {
	var f Floors
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places {
			f.heights = append(f.heights, s.Pos(i).Z)
		}
	}
	slices.Sort(f.heights)

	// A few stray places make no floor, unless the map is as small as a reply.
	const strays = 8
	count := len(f.heights)
	leastPlaces := max(1, min(strays, count/4), count/mostFloors)
	f.Ceilings = cutAtSparseBands(f.heights, leastPlaces)
	if len(f.Ceilings) == 0 {
		f.Ceilings = cutBetweenRooms(s)
	}
	return f
}

// Count returns the number of floors.
func (f Floors) Count() int { return len(f.Ceilings) + 1 }

// At returns the floor that a height belongs to. A ceiling belongs to the floor above it.
func (f Floors) At(height float64) int {
	return sort.Search(len(f.Ceilings), func(n int) bool { return f.Ceilings[n] > height })
}

// Reaches reports whether a floor has a place from the lowest to the highest z of a span. Nil spans every height.
func (f Floors) Reaches(floor int, span *[2]float64) bool {
	if span == nil {
		return true
	}
	lowest := span[0]
	if floor > 0 {
		lowest = max(lowest, f.Ceilings[floor-1])
	}
	first := sort.SearchFloat64s(f.heights, lowest)
	return first < len(f.heights) && f.heights[first] <= span[1] && f.At(f.heights[first]) == floor
}

// cutAtSparseBands cuts rising heights at the band that holds the fewest places, such as those on stairs,
// if both sides have a much fuller one. It then cuts each side likewise. A slope or one tall hall gets no cut.
func cutAtSparseBands(z []float64, leastPlaces int) []float64 {
	filled := placesInBands(z)
	gapBelow := func(n int) float64 { return z[n] - z[n-1] }
	sparser := func(n, than int) bool {
		if filled[n-1] != filled[than-1] {
			return filled[n-1] < filled[than-1]
		}
		return gapBelow(n) > gapBelow(than)
	}
	best := 0 // the first place above the cut
	for n := leastPlaces; n <= len(z)-leastPlaces; n++ {
		betweenMedians := z[(n+len(z))/2] - z[n/2]
		if betweenMedians < leastStorey || gapBelow(n) == 0 {
			continue
		}
		if best == 0 || sparser(n, best) {
			best = n
		}
	}
	if best == 0 {
		return nil
	}
	const contrast = 4 // how many times fuller than the band at a cut each floor's fullest must be
	fullest := min(slices.Max(filled[:best]), slices.Max(filled[best:]))
	if contrast*filled[best-1] > fullest && gapBelow(best) < leastStorey {
		return nil
	}
	cut := (z[best-1] + z[best]) / 2
	below := cutAtSparseBands(z[:best], leastPlaces)
	above := cutAtSparseBands(z[best:], leastPlaces)
	return slices.Concat(below, []float64{cut}, above)
}

// placesInBands returns, for each of some rising heights, how many lie in the band that starts with it.
func placesInBands(z []float64) []int {
	filled := make([]int, len(z))
	end := 0
	for n := range z {
		for end < len(z) && z[end] < z[n]+bandMetres {
			end++
		}
		filled[n] = end - n
	}
	return filled
}

// cutBetweenRooms finds the floors that an atrium hides from cutAtSparseBands.
func cutBetweenRooms(s *graphstore.Snapshot) (cuts []float64) {
	var middles []float64
	for _, lower := range s.InLayer(graphstore.Rooms) {
		centre := s.Pos(lower)
		for place := range s.Near(centre, 1) {
			upper, _ := s.Room(place)
			if upper != graphstore.None && s.Pos(upper).Z-centre.Z >= leastStorey {
				middles = append(middles, (centre.Z+s.Pos(upper).Z)/2)
			}
		}
	}
	slices.Sort(middles)
	for _, z := range middles {
		startsFloor := len(cuts) == 0 || z-cuts[len(cuts)-1] >= leastStorey
		if startsFloor && len(cuts)+1 < mostFloors {
			cuts = append(cuts, z)
		}
	}
	return cuts
}
