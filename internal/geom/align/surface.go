package align

import (
	"math"
)

const (
	// facetSpacing is the length of wall, in metres, that a facet stands for where the cells allow it.
	facetSpacing = 0.3

	// These limit the memory and the time that any copy can take. Past them, facets and buckets get larger.
	maxFacets  = 24_000
	maxBuckets = 1 << 17

	// sameFacing is the cosine of the widest angle between two facets that may be the same wall.
	sameFacing = 0.75
)

// sides are the steps to the four neighbours of a square.
var sides = [...][2]int{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}

// facet is a short piece of a wall's face.
type facet struct {
	at     vec
	normal vec     // a unit vector, from the wall to the free floor
	length float64 // metres
	detail float64 // the length, discounted if it would fit in many places
	weight float64 // the length, times how surely it is a fixed wall
}

// surface is a copy prepared for matching. Its positions are metres along the copy's rows and columns.
type surface struct {
	*Copy
	facets    []facet // in the order of their buckets
	buckets   lattice
	starts    []int32 // the first facet of each bucket
	clearance []uint8 // for each cell, the steps to the nearest one that is not free, in thirds of a cell
}

// newSurface prepares a copy. The scratch space must have room for maxFacets.
func newSurface(c *Copy, scratch []facet) *surface {
	s := &surface{Copy: c, clearance: clearances(c)}
	block := max(1, int(math.Round(facetSpacing/c.metres())))
	facets, ok := findFacets(c, block, scratch[:0])
	for !ok {
		block += (block + 1) / 2
		facets, ok = findFacets(c, block, scratch[:0])
	}
	s.index(facets)
	s.rateFacets()
	return s
}

// findFacets appends a facet for each square block of cells and each of four ways that its walls face.
// It reports false if they are more than maxFacets.
func findFacets(c *Copy, block int, facets []facet) ([]facet, bool) {
	side := c.metres()
	row := make([][4]facet, c.width/block+1) // sums, in which length counts the cells
	for y := range c.height {
		for x, state := range c.cells[y*c.width:][:c.width] {
			if state != free {
				continue
			}
			at, normal, ok := c.wallBeside(x, y)
			if !ok {
				continue
			}
			sum := &row[x/block][quadrant(normal)]
			sum.at = sum.at.plus(at)
			sum.normal = sum.normal.plus(normal)
			sum.length++
		}
		if (y+1)%block != 0 && y+1 != c.height {
			continue
		}
		for i := range row {
			for _, sum := range &row[i] {
				if sum.length == 0 {
					continue
				}
				if len(facets) == maxFacets {
					return nil, false
				}
				at := sum.at.times(side / sum.length)
				facets = append(facets, facet{at: at, normal: sum.normal.unit(), length: sum.length * side})
			}
		}
		clear(row)
	}
	return facets, true
}

// quadrant numbers the half axis that is nearest to a direction.
func quadrant(v vec) int {
	n := 0
	if v.x > v.y {
		n++
	}
	if v.x > -v.y {
		n += 2
	}
	return n
}

// wallBeside returns the wall that touches a free cell, in cells, and the way that it faces. It reports false if
// there is none, or if there are walls on opposite sides.
func (c *Copy) wallBeside(x, y int) (at, normal vec, ok bool) {
	var towards vec
	touching := 0.0
	for _, step := range sides {
		if c.at(x+step[0], y+step[1]) == wall {
			towards = towards.plus(vec{float64(step[0]), float64(step[1])})
			touching++
		}
	}
	if towards == (vec{}) {
		return vec{}, vec{}, false
	}

	// The normal points away from the walls nearby, leaving out those behind the cell.
	const reach = 2
	for dy := -reach; dy <= reach; dy++ {
		for dx := -reach; dx <= reach; dx++ {
			offset := vec{float64(dx), float64(dy)}
			if c.at(x+dx, y+dy) == wall && offset.dot(towards) >= 0 {
				normal = normal.minus(offset.times(1 / offset.squared()))
			}
		}
	}
	return cellCentre(x, y, 1).plus(towards.times(1 / touching)), normal.unit(), true
}

// clearances returns each cell's chamfer distance to the nearest cell that is not free, in thirds of a cell.
func clearances(c *Copy) []uint8 {
	const straight, diagonal, most = 3, 4, 250
	d := make([]uint8, len(c.cells))
	w := c.width
	for y := 1; y < c.height-1; y++ {
		for i := y*w + 1; i < (y+1)*w-1; i++ {
			if c.cells[i] == free {
				d[i] = min(most, min(d[i-1], d[i-w])+straight, min(d[i-w-1], d[i-w+1])+diagonal)
			}
		}
	}
	for i := len(d) - 1; i >= 0; i-- {
		if d[i] > 0 {
			d[i] = min(d[i], min(d[i+1], d[i+w])+straight, min(d[i+w-1], d[i+w+1])+diagonal)
		}
	}
	return d
}

// depthInFloor returns how far a point lies inside the free floor, in metres.
func (s *surface) depthInFloor(p vec) float64 {
	side := s.metres()
	p = p.times(1 / side)
	if !(p.x >= 0 && p.y >= 0 && p.x < float64(s.width) && p.y < float64(s.height)) {
		return 0
	}
	return float64(float64(s.clearance[int(p.y)*s.width+int(p.x)]) * side / 3)
}

func (s *surface) bounds() box {
	return box{high: vec{float64(s.width), float64(s.height)}.times(s.metres())}
}

// index sorts the facets into buckets.
func (s *surface) index(facets []facet) {
	s.buckets = cover(s.bounds(), 2*facetSpacing, maxBuckets)
	bucket := func(f facet) int {
		p := s.buckets.place(f.at)
		return int(p.y)*s.buckets.width + int(p.x)
	}
	s.starts = make([]int32, s.buckets.count()+1)
	for _, f := range facets {
		s.starts[bucket(f)]++
	}
	for i := range s.buckets.count() {
		s.starts[i+1] += s.starts[i]
	}
	s.facets = make([]facet, len(facets))
	for _, f := range facets {
		start := &s.starts[bucket(f)]
		*start--
		s.facets[*start] = f
	}
}

// window is a rectangle of buckets, with its edges included.
type window struct{ left, right, bottom, top int }

// around returns the buckets within reach of a point. It has no rows if there are none.
func (s *surface) around(p vec, reach float64) window {
	low := s.buckets.place(p.minus(vec{reach, reach}))
	high := s.buckets.place(p.plus(vec{reach, reach}))
	width, height := s.buckets.width, s.buckets.height
	if !(high.x >= 0 && high.y >= 0 && low.x < float64(width) && low.y < float64(height)) {
		return window{top: -1}
	}
	return window{
		left:   max(int(low.x), 0),
		right:  min(int(high.x), width-1),
		bottom: max(int(low.y), 0),
		top:    min(int(high.y), height-1),
	}
}

// row returns the facets in one row of a window.
func (s *surface) row(w window, y int) []facet {
	first := y * s.buckets.width
	return s.facets[s.starts[first+w.left]:s.starts[first+w.right+1]]
}

// nearest returns the nearest facet within reach that faces about the given way, or nil.
func (s *surface) nearest(p, normal vec, reach float64) *facet {
	var best *facet
	least := reach * reach
	w := s.around(p, reach)
	for y := w.bottom; y <= w.top; y++ {
		row := s.row(w, y)
		for i := range row {
			f := &row[i]
			squared := f.at.minus(p).squared()
			if squared < least && f.normal.dot(normal) > sameFacing {
				best, least = f, squared
			}
		}
	}
	return best
}

// sample returns at most limit facets, spread over the surface. Each is given the length, detail and weight of
// those that it stands for.
func (s *surface) sample(limit int) []facet {
	if len(s.facets) <= limit {
		return s.facets
	}
	// Facets are drawn in proportion to their detail, so that door frames are not lost among the long walls.
	total := 0.0
	for _, f := range s.facets {
		total += f.detail
	}
	step := total / float64(limit)
	sample := make([]facet, 0, limit+1)
	due := float64(step / 2)
	for _, f := range s.facets {
		due -= f.detail
		if due > 0 {
			continue
		}
		scale := max(1, step/f.detail)
		f.length *= scale
		f.detail *= scale
		f.weight *= scale
		sample = append(sample, f)
		due += f.detail
	}
	return sample
}
