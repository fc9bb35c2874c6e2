package align

import "math"

// rating is what a metre of some kind of wall counts for. The figures follow how often each kind matches or
// conflicts in true alignments of real maps, and in the best false ones.
type rating struct {
	detail float64 // for an alignment, where it meets a wall
	weight float64 // against an alignment, where it stands on free floor
}

// straightDetail is the detail of a metre of long straight wall.
const straightDetail = 0.2

// rate returns the rating of a facet that has so many metres of wall in line with it. A long straight wall fits in
// many places, but never moves. A door frame fits in few, but may be furniture.
func rate(straight float64) rating {
	switch {
	case straight < 0.8:
		return rating{detail: 1, weight: 0.3}
	case straight < 1.6:
		return rating{detail: 0.8, weight: 0.7}
	case straight < 3:
		return rating{detail: 0.4, weight: 1.2}
	}
	return rating{detail: straightDetail, weight: 1.5}
}

// rateFacets sets each facet's detail and weight.
func (s *surface) rateFacets() {
	const (
		longestClutter = 1.2 // metres
		crowded        = 3.0 // metres of wall within a metre, above which anything finds a match by chance
	)
	for i := range s.facets {
		f := &s.facets[i]
		straight, nearby := s.wallsAround(f)
		r := rate(straight)
		if straight < longestClutter && s.standsFree(f.at) {
			r = rating{detail: 0.4, weight: 0.1}
		}
		f.detail = f.length * r.detail * min(1, crowded/nearby)
		f.weight = f.length * r.weight
	}
}

// wallsAround returns the metres of wall that are in line with a facet, and those within a metre of it.
func (s *surface) wallsAround(f *facet) (straight, nearby float64) {
	const (
		reach    = 2.0  // metres each way along the wall
		parallel = 0.85 // a cosine
	)
	thickness := 0.1 + float64(0.6*s.metres())
	w := s.around(f.at, reach)
	for y := w.bottom; y <= w.top; y++ {
		for _, other := range s.row(w, y) {
			offset := other.at.minus(f.at)
			if offset.squared() < 1 {
				nearby += other.length
			}
			if math.Abs(offset.dot(f.normal)) < thickness && other.normal.dot(f.normal) > parallel {
				straight += other.length
			}
		}
	}
	return straight, nearby
}

// standsFree reports whether a point is ringed by free floor, as a person or the leg of a chair is.
func (s *surface) standsFree(p vec) bool {
	const radius = 0.5 // metres
	p = p.times(1 / s.metres())
	x, y := int(p.x), int(p.y)
	r := max(2, int(math.Round(radius/s.metres())))
	freeCells := 0
	for i := -r; i < r; i++ {
		for _, state := range [...]uint8{s.at(x+i, y-r), s.at(x+r, y+i), s.at(x-i, y+r), s.at(x-r, y-i)} {
			if state == free {
				freeCells++
			}
		}
	}
	return freeCells >= 6*r // three quarters of the ring
}
