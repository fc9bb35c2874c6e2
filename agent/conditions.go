package agent

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// conditions are what queries see on top of the stored map: the zones and closures, and the obstacles of the moment.
type conditions struct {
	blocked   [][2]graphstore.ID
	obstacles []r3.Vec

	all   *cells.Conditions // those two and the annotations together
	stale bool              // all must be made anew
}

func (c *conditions) bytes() int64 {
	const edgeBytes, pointBytes = 80, 24
	return int64(edgeBytes*len(c.blocked) + pointBytes*len(c.obstacles))
}

// setObstacles replaces the passing obstacles: the edges that they block, and the points where they stand.
// Queries see them from the next commit on. Nothing is written for them.
func (w *writer) setObstacles(blocked [][2]graphstore.ID, points []r3.Vec) {
	c := &w.conditions
	if slices.Equal(blocked, c.blocked) && slices.Equal(points, c.obstacles) {
		return
	}
	c.blocked = blocked
	c.obstacles = points
	c.stale = true
}

// underConditions returns a saved map as queries are to see it.
func (w *writer) underConditions(m *cells.Map) *cells.Map {
	c, earlier := &w.conditions, w.current.Load()
	if !c.stale && earlier != nil && earlier.Stored() == m {
		return earlier
	}
	if c.stale {
		c.all = w.state.annotations.Conditions()
		c.all.Obstacles = c.obstacles
		for _, ends := range c.blocked {
			c.all.Edges[cells.EdgeKey(ends[0], ends[1])] = cells.Closed
		}
		c.stale = false
	}
	seen, err := m.Under(c.all, earlier)
	if err != nil {
		w.report.fail(w.log, cellsUnread, "serving the map without a cell that a zone touches", err)
	}
	return seen
}
