package answer

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// annotations returns what people have said about the map, which may be nothing.
func (a *Answerer) annotations() *annotation.Set {
	if a.Annotations == nil {
		return new(annotation.Set)
	}
	return a.Annotations()
}

// enterConditions puts the map under the zones that last for this query.
func (j *job) enterConditions() error {
	c, err := j.queryConditions()
	if err != nil {
		return err
	}
	j.m, err = j.m.ForQuery(c)
	return err
}

// queryConditions returns the query's discs to avoid and its zones, in the map's frame.
func (j *job) queryConditions() (*cells.Conditions, error) {
	c := new(cells.Conditions)
	if len(j.q.Avoid) > 0 && !j.toMap.level() {
		return nil, mqtt.Errorf(mqtt.BadQuery, "avoid needs a level frame, but %q is tilted against the map's", j.q.Frame)
	}
	for _, disc := range j.q.Avoid {
		centre := j.toMap.apply(r3.Vec{X: disc[0], Y: disc[1]})
		name := fmt.Sprintf("avoid %g,%g", disc[0], disc[1])
		z := cells.NewZone(name, geom.Shape{Corners: []r3.Vec{centre}, Radius: disc[2]}, math.Inf(-1), math.Inf(1))
		z.Cost = cells.Closed
		c.Zones = append(c.Zones, z)
	}
	for _, given := range j.q.Zones {
		toMap, related := j.toMap, true
		if given.Frame != "" {
			toMap, related = j.motionFrom(given.Frame)
		}
		if !related || !toMap.level() {
			j.header.Warnings.Add("ignored the zone %q, since no level transform leads from its frame", given.Name)
			continue
		}
		// A team's planner sends every robot's zones to all, and a robot's own must not count twice.
		if z := annotation.ZoneCondition(given, toMap.apply); !j.m.Conditions().Has(z) {
			c.Zones = append(c.Zones, z)
		}
	}
	return c, nil
}

// conditionBytes bounds the memory that the query's own zones take.
func (j *job) conditionBytes() int64 {
	if len(j.q.Avoid)+len(j.q.Zones) == 0 || j.enterFrame() != nil {
		return 0
	}
	c, _ := j.queryConditions() // a query that is refused takes nothing
	return j.m.UnderBytes(c)
}
