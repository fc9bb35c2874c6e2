package rosbot

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/sim"
)

const (
	laserMetres = 6
	// The costmap shows what the map does not within markingMetres, and keeps it within keepingMetres.
	markingMetres = 2.5
	keepingMetres = 3
	// mapSteps is the time between two maps of slam_toolbox.
	mapSteps = 5 * stepsASecond
)

// sense scans and updates the costmap once a second, and publishes the map less often.
func (r *Robot) sense() {
	if r.steps%stepsASecond != 0 {
		return
	}
	r.unsensed = true
	if r.laser != nil {
		r.laser.Scan(r.pos, laserMetres)
		if r.steps%mapSteps == 0 {
			r.publishMap(r.laser.Map())
		}
	}
	r.updateCostmap()
}

// catchUp publishes, once the robot stands, what it has seen since the last map. Nothing changes after that.
func (r *Robot) catchUp() {
	if !r.unsensed || r.steps%mapSteps != 0 {
		return
	}
	r.sense()
	r.unsensed = false
}

// updateCostmap lays what the laser sees near the robot over the map.
func (r *Robot) updateCostmap() {
	merged := costmap{new(*r.known)}
	merged.Cells = slices.Clone(r.known.Cells)
	raise := func(pos r3.Vec, value int8) {
		if cell := merged.cell(pos); cell >= 0 {
			merged.Cells[cell] = max(merged.Cells[cell], value)
		}
	}
	laser := sim.NewLaser(r.options.World)
	laser.Scan(r.pos, markingMetres)
	near := costmap{laser.Map()}
	for n, value := range near.Cells {
		raise(near.centre(n), value)
		if value == grid.Occupied {
			r.marked[costmap{r.options.World}.cell(near.centre(n))] = true
		}
	}
	for cell := range r.marked {
		pos := costmap{r.options.World}.centre(cell)
		if geom.Distance(pos, r.pos) > keepingMetres {
			delete(r.marked, cell)
			continue
		}
		raise(pos, grid.Occupied)
	}
	r.costmap = inflate(merged.Grid)
	r.Latch("/global_costmap/costmap", bridgetest.Grid(r.costmap.Grid, r.options.Frame))
}

func (r *Robot) publishMap(g *grid.Grid) {
	r.known = g
	r.Latch("/map", bridgetest.Grid(g, r.options.Frame))
}

// PublishMap publishes a grid on /map.
func (r *Robot) PublishMap(g *grid.Grid) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.publishMap(g)
}

// Visit puts a robot that runs SLAM at each position in turn to look around, and publishes its map.
func (r *Robot) Visit(positions ...r3.Vec) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, pos := range positions {
		r.pos = pos
		r.laser.Scan(pos, laserMetres)
	}
	r.publishMap(r.laser.Map())
	r.updateCostmap()
}

const (
	radiusMetres = 0.2
	// inscribed is the cost of a cell in which the robot would touch an obstacle.
	inscribed = 99
)

// costmap is a grid without a yaw, in which obstacles are inflated by the robot's radius.
type costmap struct{ *grid.Grid }

func inflate(g *grid.Grid) costmap {
	inflated := *g
	inflated.Cells = slices.Clone(g.Cells)
	reach := int(radiusMetres / g.Resolution)
	for n, value := range g.Cells {
		if value != grid.Occupied {
			continue
		}
		x, y := n%g.Width, n/g.Width
		for dy := max(-reach, -y); dy <= min(reach, g.Height-1-y); dy++ {
			for dx := max(-reach, -x); dx <= min(reach, g.Width-1-x); dx++ {
				if near := n + dy*g.Width + dx; dx*dx+dy*dy <= reach*reach {
					inflated.Cells[near] = max(inflated.Cells[near], inscribed)
				}
			}
		}
	}
	return costmap{&inflated}
}

// cell returns -1 for a position outside.
func (m costmap) cell(pos r3.Vec) int {
	x := (pos.X - m.Origin.X) / m.Resolution
	y := (pos.Y - m.Origin.Y) / m.Resolution
	if x < 0 || y < 0 || int(x) >= m.Width || int(y) >= m.Height {
		return -1
	}
	return int(y)*m.Width + int(x)
}

func (m costmap) centre(cell int) r3.Vec {
	inCells := r3.Vec{X: float64(cell%m.Width) + 0.5, Y: float64(cell/m.Width) + 0.5}
	return geom.Along(m.Origin, inCells, m.Resolution)
}

// open reports whether the planner may use a cell, as it may an unknown one.
func (m costmap) open(cell int) bool { return cell >= 0 && m.Cells[cell] < inscribed }
