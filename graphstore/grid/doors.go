package grid

import (
	"cmp"
	"math"
	"slices"
)

const (
	// The clearance in the middle of a door, in centimetres.
	minDoorClearance = 22
	maxDoorClearance = 115

	// The space must open out to so many per cent of that clearance on both sides of a door, and on one.
	minOpeningBothSides = 117
	minOpeningOneSide   = 140
)

// door is a narrow passage, as the line across it from wall to wall.
type door [2]point

func (d door) middle() point { return d[0].along(d[1].minus(d[0]), 1, 2) }

func (d door) width() int { return d[0].distanceTo(d[1]) }

// crosses reports whether a line passes through the door. A point on the door counts as on one side.
func (d door) crosses(a, b point) bool {
	return straddles(d[0], d[1], a, b) && straddles(a, b, d[0], d[1])
}

// straddles reports whether p and q lie on different sides of the line through from and to.
func straddles(from, to, p, q point) bool {
	line := to.minus(from)
	return (line.cross(p.minus(from)) > 0) != (line.cross(q.minus(from)) > 0)
}

// saddle is a point where the clearance peaks across a passage and dips along it. It may be the middle of a door.
type saddle struct {
	point
	across    point // one of the headings, from wall to wall
	clearance int   // centimetres
	// The greatest clearances that lie ahead on its two sides, in centimetres.
	lesserOpening, greaterOpening int
}

// opensOut reports whether the space on both sides is wide enough for the saddle to be a door.
func (s saddle) opensOut() bool {
	return 100*s.lesserOpening >= minOpeningBothSides*s.clearance &&
		100*s.greaterOpening >= minOpeningOneSide*s.clearance
}

// findDoors replaces the doors in the changed area, and puts a place on both sides of each.
func (w *window) findDoors(doors []door) []door {
	doors = slices.DeleteFunc(doors, func(d door) bool { return w.hasFlag(d.middle(), inChange) })
	var local []door
	for _, d := range doors {
		if d.middle().cell().In(w.exactArea) {
			local = append(local, d)
		}
	}
	for _, s := range w.saddles() {
		halfWidth := w.unitsInCM(s.clearance)
		if slices.ContainsFunc(local, func(d door) bool { return w.isSameDoor(d, s, halfWidth) }) {
			continue
		}
		toWall := halfWidth + unitsPerCell
		d := door{s.along(s.across, toWall, headingLength), s.along(s.across, -toWall, headingLength)}
		local = append(local, d)
		doors = append(doors, d)
		w.addDoorPlaces(s)
	}
	return doors
}

// isSameDoor reports whether a saddle lies in a known door's passage.
func (w *window) isSameDoor(d door, s saddle, halfWidth int) bool {
	isNear := s.distanceTo(d.middle()) < max(halfWidth, w.unitsIn(0.5))
	return isNear && w.wallClearance.minAlong(s.point, d.middle(), 0) > 0
}

// addDoorPlaces adds a place before a door and one behind it, so that the robot passes it in the middle.
func (w *window) addDoorPlaces(s saddle) {
	const maxStepCM = 50
	step := w.unitsInCM(min(max(s.clearance*2/3, w.radius+5), maxStepCM))
	for _, ahead := range [...]int{step, -step} {
		p := centre(s.along(s.across.perpendicular(), ahead, headingLength).cell())
		if w.canDrive(s.point, p) && p.cell().In(w.exactArea) && !w.hasPlaceInSight(p, step*2/3) {
			w.addPlace(p)
		}
	}
}

// saddles returns the saddles of the changed area that open out on both sides, the narrowest first.
func (w *window) saddles() []saddle {
	var found []saddle
	minClearance := max(minDoorClearance, w.radius+1)
	for _, at := range w.selectCells(&w.wallClearance, inChange, minClearance, maxDoorClearance) {
		if !w.isRidge(at) {
			continue
		}
		if s := w.saddleAt(w.centreOf(at)); s.opensOut() {
			found = append(found, s)
		}
	}
	slices.SortStableFunc(found, func(a, b saddle) int {
		return cmp.Or(a.clearance-b.clearance, b.lesserOpening-a.lesserOpening)
	})
	return found
}

// isRidge reports whether the clearance has a sharp peak at a cell, along a row, a column or a diagonal.
func (w *window) isRidge(at int32) bool {
	values := w.wallClearance.values
	width := int32(w.wallClearance.Dx())
	minDrop := int(w.cellSize * 70) // centimetres on both sides together: 0.7 cells
	here := int(values[at])
	for _, step := range [...]int32{1, width, width + 1, width - 1} {
		before, after := int(values[at-step]), int(values[at+step])
		if here > before && here >= after && 2*here-before-after > minDrop {
			return true
		}
	}
	return false
}

// saddleAt measures the passage at a point of a ridge. Its openings are 0 unless two walls face each other there.
func (w *window) saddleAt(p point) saddle {
	walls := &w.wallClearance
	s := saddle{point: p, clearance: walls.at(p)}
	// The heading across the passage is the one that comes closest to a wall at both ends.
	nearlyToWall := w.unitsInCM(s.clearance) * 7 / 8
	leastGap := math.MaxInt
	for _, h := range headings {
		gap := walls.at(p.along(h, nearlyToWall, headingLength)) + walls.at(p.along(h, -nearlyToWall, headingLength))
		if gap < leastGap {
			s.across, leastGap = h, gap
		}
	}
	maxGap := s.clearance/4 + int(w.cellSize*250) // an eighth at each end, and 2.5 cells for rounding
	if leastGap > maxGap {
		return s
	}
	ahead := s.across.perpendicular()
	before := w.opening(s, ahead)
	behind := w.opening(s, point{}.minus(ahead))
	s.lesserOpening, s.greaterOpening = min(before, behind), max(before, behind)
	return s
}

// opening returns the greatest clearance on a fan of five rays from a saddle.
// Each ray ends where the space is narrower than at the saddle.
func (w *window) opening(s saddle, ahead point) int {
	const step = 2 * unitsPerCell
	reach := w.unitsInCM(s.clearance*3/2 + 70)
	minClearance := s.clearance - int(w.cellSize*60) // allows 0.6 cells for rounding
	greatest := 0
	for sideways := -2; sideways <= 2; sideways++ {
		ray := ahead.along(s.across, sideways, 3)
		length := ray.length()
		for t := step; t <= reach; t += step {
			clearance := w.wallClearance.at(s.along(ray, t, length))
			if clearance < minClearance {
				break
			}
			greatest = max(greatest, clearance)
		}
	}
	return greatest
}

// doorIndex finds the doors that an edge may cross. It lists each door in all squares within an edge's length of it.
type doorIndex struct {
	side     int // of a square, in units
	bySquare map[point][]door
}

func newDoorIndex(doors []door, f frame) doorIndex {
	index := doorIndex{side: f.unitsIn(2 * longestEdge), bySquare: map[point][]door{}}
	for _, d := range doors {
		middle := d.middle()
		reach := f.unitsIn(longestEdge) + d.width()/2
		for x := (middle.x - reach) / index.side; x <= (middle.x+reach)/index.side; x++ {
			for y := (middle.y - reach) / index.side; y <= (middle.y+reach)/index.side; y++ {
				square := point{x, y}
				index.bySquare[square] = append(index.bySquare[square], d)
			}
		}
	}
	return index
}

// separates reports whether the edge from a to b passes through a door.
func (index doorIndex) separates(a, b point) bool {
	near := index.bySquare[point{a.x / index.side, a.y / index.side}]
	return slices.ContainsFunc(near, func(d door) bool { return d.crosses(a, b) })
}
