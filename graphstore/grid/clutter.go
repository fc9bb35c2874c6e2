package grid

import "image"

// smallObstacleMetres is the largest obstacle that is taken for furniture or noise, and not for a wall.
const smallObstacleMetres = 0.55

// What eraseSmallObstacles knows of an obstacle's cell. It borrows the window's flags for this.
const (
	unvisited = iota
	visited   // it belongs to an obstacle that was traced before
	tracing   // it belongs to the one that is being traced
)

// eraseSmallObstacles frees the obstacles that are small and stand alone, in wallClearance
// before its transform. The gaps between them would otherwise be taken for doors.
func (w *window) eraseSmallObstacles() {
	values := w.wallClearance.values
	width := w.wallClearance.Dx()
	for start := width + 1; start < len(values)-width-1; start++ {
		beginsObstacle := values[start] == 0 && values[start-1] != 0 && values[start-width] != 0
		if !beginsObstacle || w.flags[start] != unvisited {
			continue
		}
		cells, small := w.traceObstacle(start)
		for _, at := range cells {
			w.flags[at] = visited
			if small {
				values[at] = 1
			}
		}
	}
	clear(w.flags)
}

// traceObstacle returns the offsets of the obstacle at start, and whether it is small.
// It gives up as soon as the obstacle proves large. The next call reuses the slice.
func (w *window) traceObstacle(start int) (cells []int32, small bool) {
	walls := &w.wallClearance
	width := walls.Dx()
	maxSide := w.cellsIn(smallObstacleMetres)
	var box image.Rectangle
	w.offsets = append(w.offsets[:0], int32(start))
	w.flags[start] = tracing
	for n := 0; n < len(w.offsets); n++ {
		at := int(w.offsets[n])
		box = box.Union(squareAround(walls.cell(at), 0))
		if max(box.Dx(), box.Dy()) > maxSide || !box.In(walls.Inset(1)) {
			return w.offsets, false
		}
		for _, step := range [...]int{1, -1, width, -width, width + 1, width - 1, 1 - width, -1 - width} {
			next := at + step
			if walls.values[next] != 0 || w.flags[next] == tracing {
				continue
			}
			if w.flags[next] == visited { // and not erased, so part of a large one
				return w.offsets, false
			}
			w.flags[next] = tracing
			w.offsets = append(w.offsets, int32(next))
		}
	}
	return w.offsets, true
}
