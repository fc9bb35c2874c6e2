package grid

import (
	"cmp"
	"image"
	"math"
	"slices"
)

const (
	// speckMetres is the largest obstacle that is taken for furniture or noise, and not for a wall.
	speckMetres = 0.55
	// The clearance in the middle of a door, in centimetres.
	narrowestDoor, widestDoor = 22, 115
	// How many per cent of that the space must reach on both sides, and on one.
	leastOpening, wideOpening = 117, 140
)

// door is a narrow passage, as the line across it from wall to wall.
type door [2]point

func (d door) middle() point { return d[0].along(d[1].minus(d[0]), 1, 2) }

// crosses reports whether a line passes through the door. A point on the door counts as on one side.
func (d door) crosses(a, b point) bool {
	across, line := d[1].minus(d[0]), b.minus(a)
	return (across.cross(a.minus(d[0])) > 0) != (across.cross(b.minus(d[0])) > 0) &&
		(line.cross(d[0].minus(a)) > 0) != (line.cross(d[1].minus(a)) > 0)
}

// sweepSpecks frees in walls, which holds marks, the obstacles that are small and stand alone.
func (w *window) sweepSpecks() {
	const large, pending = 1, 2
	v, width, most := w.walls.values, w.walls.Dx(), w.cellsIn(speckMetres)
	state := w.flags // all zero, and left so
	for start := width + 1; start < len(v)-width-1; start++ {
		if v[start] != 0 || v[start-1] == 0 || v[start-width] == 0 || state[start] != 0 {
			continue
		}
		speck, box, small := append(w.cells[:0], int32(start)), image.Rectangle{}, true
		state[start] = pending
		for n := 0; n < len(speck) && small; n++ {
			at := int(speck[n])
			c := w.walls.cell(at)
			box = box.Union(image.Rectangle{c, c.Add(image.Pt(1, 1))})
			small = max(box.Dx(), box.Dy()) <= most && box.In(w.walls.Inset(1))
			for _, step := range [...]int{1, -1, width, -width, width + 1, width - 1, 1 - width, -1 - width} {
				if small && v[at+step] == 0 && state[at+step] != pending {
					small, state[at+step], speck = state[at+step] != large, pending, append(speck, int32(at+step))
				}
			}
		}
		for _, at := range speck {
			if state[at] = large; small {
				v[at] = 1
			}
		}
		w.cells = speck
	}
	clear(state)
}

// headings are unit vectors of the length headingLength, over half a turn.
var headings = [...]point{
	{256, 0}, {251, 50}, {237, 98}, {213, 142}, {181, 181}, {142, 213}, {98, 237}, {50, 251},
	{0, 256}, {-50, 251}, {-98, 237}, {-142, 213}, {-181, 181}, {-213, 142}, {-237, 98}, {-251, 50},
}

const headingLength = 256

// doorway is a candidate for a door.
type doorway struct {
	point
	across         point
	clearance      int
	opening, wider int // the greatest clearances on its two sides, the lesser first
}

// findDoors replaces the doors in the changed area, and puts a place on both sides of each.
func (w *window) findDoors(doors []door) []door {
	doors = slices.DeleteFunc(doors, func(d door) bool { return w.has(d.middle(), changed) })
	var local []door
	for _, d := range doors {
		if d.middle().cell().In(w.trusted) {
			local = append(local, d)
		}
	}
	for _, c := range w.doorways() {
		half := w.unitsOf(c.clearance)
		if slices.ContainsFunc(local, func(d door) bool { return w.sameDoor(d, c, half) }) {
			continue
		}
		d := door{c.along(c.across, half+units, headingLength), c.along(c.across, -half-units, headingLength)}
		local, doors = append(local, d), append(doors, d)
		w.flank(c)
	}
	return doors
}

// sameDoor reports whether a doorway lies in a known door's passage.
func (w *window) sameDoor(d door, c doorway, half int) bool {
	return c.to(d.middle()) < max(half, w.unitsIn(0.5)) && w.walls.narrowest(c.point, d.middle(), 0) > 0
}

// flank puts the places by which the robot passes a door in its middle.
func (w *window) flank(c doorway) {
	step := w.unitsOf(min(max(c.clearance*2/3, w.radius+5), 50))
	for _, side := range [...]int{step, -step} {
		p := centre(c.along(c.across.turned(), side, headingLength).cell())
		if w.sees(c.point, p) && p.cell().In(w.trusted) && w.seenNear(p, step*2/3) < 0 {
			w.put(p)
		}
	}
}

// doorways returns the saddles of the clearance that open out on both sides, the narrowest first.
func (w *window) doorways() (found []doorway) {
	v, width := w.walls.values, int32(w.walls.Dx())
	for _, at := range w.gather(&w.walls, changed, max(narrowestDoor, w.radius+1), widestDoor) {
		ridge := false
		for _, step := range [...]int32{1, width, width + 1, width - 1} {
			ridge = ridge || v[at] > v[at-step] && v[at] >= v[at+step] && 2*int(v[at])-int(v[at-step])-int(v[at+step]) > int(w.side*70)
		}
		if ridge {
			if c := w.doorwayAt(w.centreOf(at)); 100*c.opening >= leastOpening*c.clearance && 100*c.wider >= wideOpening*c.clearance {
				found = append(found, c)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b doorway) int { return cmp.Or(a.clearance-b.clearance, b.opening-a.opening) })
	return found
}

func (w *window) doorwayAt(p point) doorway {
	c := doorway{point: p, clearance: w.walls.at(p)}
	half, least := w.unitsOf(c.clearance), math.MaxInt
	for _, h := range headings {
		if left := w.walls.at(p.along(h, half*7/8, headingLength)) + w.walls.at(p.along(h, -half*7/8, headingLength)); left < least {
			c.across, least = h, left
		}
	}
	if least > c.clearance/4+int(w.side*250) { // its walls do not face each other
		return c
	}
	ahead := c.across.turned()
	before, behind := w.opening(c, ahead), w.opening(c, point{}.minus(ahead))
	c.opening, c.wider = min(before, behind), max(before, behind)
	return c
}

// opening returns the most clearance that lies ahead of a doorway, with nothing narrower before it.
func (w *window) opening(c doorway, ahead point) (most int) {
	reach, narrower := w.unitsOf(c.clearance*3/2+70), c.clearance-int(w.side*60)
	for sideways := -2; sideways <= 2; sideways++ {
		heading := ahead.along(c.across, sideways, 3)
		for t, length := 2*units, heading.length(); t <= reach; t += 2 * units {
			clearance := w.walls.at(c.along(heading, t, length))
			if clearance < narrower {
				break
			}
			most = max(most, clearance)
		}
	}
	return most
}
