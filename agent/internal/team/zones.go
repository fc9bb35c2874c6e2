package team

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// mostSharedBytes leaves a quarter of a query for all else. It holds some 230 zones of four corners.
const mostSharedBytes = mqtt.MaxQueryBytes / 4 * 3

// shareZones adds the zones of every robot to the query. Maps overlap, so a route could otherwise pass one robot's
// zone on the map of another.
func (p *planner) shareZones(team []mqtt.Status) {
	var all []mqtt.Zone
	add := func(zones []mqtt.Zone, frame string) {
		for _, z := range zones {
			z.Seconds = 0
			if frame != p.q.Frame {
				z.Frame = frame
			}
			repeats := func(other mqtt.Zone) bool { return other.Name == z.Name && slices.Equal(other.Area, z.Area) }
			if !slices.ContainsFunc(all, repeats) {
				all = append(all, z)
			}
		}
	}
	add(p.OwnZones, frames.Resolve(team, cmp.Or(p.Answerer.Frame, answer.DefaultFrame)))
	for _, status := range team {
		if status.State == mqtt.Online {
			add(status.Zones, p.frame.of(status))
		}
	}
	// If not all fit, the closed ones matter most.
	for _, closed := range [...]bool{true, false} {
		for _, z := range all {
			if z.Closed == closed && !p.addZone(z) {
				p.warnings.Add("the zone %q holds only on its own robot's map", z.Name)
			}
		}
	}
}

// addZone adds a zone to the query, unless it is incomplete or the query is full.
func (p *planner) addZone(z mqtt.Zone) (added bool) {
	corners, bytes := len(z.Area), z.Msgsize()
	for _, other := range p.q.Zones {
		corners += len(other.Area)
		bytes += other.Msgsize()
	}
	full := len(p.q.Zones) >= mqtt.MaxZones || corners > mqtt.MaxCorners || bytes > mostSharedBytes
	if full || z.Validate() != nil {
		return false
	}
	p.q.Zones = append(slices.Clip(p.q.Zones), z)
	return true
}
