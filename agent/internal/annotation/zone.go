package annotation

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Zone is a named polygon that is closed or dearer, as it is stored.
type Zone struct {
	Name    string       `json:"name"`
	Area    [][2]float64 `json:"area"`
	Heights *[2]float64  `json:"heights,omitempty"`
	Closed  bool         `json:"closed,omitempty"`
	Factor  float64      `json:"factor,omitempty"`
	Expiry

	FromConfig bool `json:"from_config,omitempty"` // it goes when the config drops it
}

func (z Zone) message() mqtt.Zone {
	return mqtt.Zone{Name: z.Name, Area: z.Area, Heights: z.Heights, Closed: z.Closed, Factor: z.Factor}
}

// ZoneCondition returns a zone as a map is put under it. ToMap takes its corners to the map's frame.
func ZoneCondition(z mqtt.Zone, toMap func(r3.Vec) r3.Vec) *cells.Zone {
	var shape geom.Shape
	for _, corner := range z.Area {
		shape.Corners = append(shape.Corners, toMap(r3.Vec{X: corner[0], Y: corner[1]}))
	}
	low, high := math.Inf(-1), math.Inf(1)
	if z.Heights != nil {
		floor := shape.Corners[0].Z // the height of the zone's frame in the map's
		low, high = floor+z.Heights[0], floor+z.Heights[1]
	}
	condition := cells.NewZone(z.Name, shape, low, high)
	if z.Closed {
		condition.Cost = cells.Closed
	} else {
		condition.Factor = z.Factor
	}
	return condition
}

// List returns the zones with the time that each has left, and after them the barriers across closed edges.
func (s *Set) List(now time.Time) (zones []mqtt.Zone) {
	for _, z := range s.Zones {
		listed := z.message()
		listed.Seconds = z.secondsLeft(now)
		zones = append(zones, listed)
	}
	corners := s.corners()
	for _, r := range s.Rules {
		if r.Cost != cells.Closed || r.Barrier == nil {
			continue
		}
		listed := r.asZone(now)
		corners += len(listed.Area)
		if len(zones) >= mqtt.MaxZones || corners > mqtt.MaxCorners {
			break
		}
		zones = append(zones, listed)
	}
	return zones
}

func (s *Set) corners() (count int) {
	for _, z := range s.Zones {
		count += len(z.Area)
	}
	return count
}

// ChangeZones removes some zones by name, and then sets others. A zone replaces the one with its name.
func (e *Edit) ChangeZones(set []mqtt.Zone, remove []string) error {
	for _, name := range remove {
		if err := e.removeZone(name); err != nil {
			return err
		}
	}
	for _, z := range set {
		if err := e.setZone(z, false); err != nil {
			return err
		}
	}
	return e.checkZoneLimits()
}

// UseConfig makes the set hold the config's zones, and no longer those that an earlier config had.
func (e *Edit) UseConfig(zones []mqtt.Zone) error {
	for _, old := range slices.Clone(e.Zones) {
		stillWanted := slices.ContainsFunc(zones, func(z mqtt.Zone) bool { return z.Name == old.Name })
		if old.FromConfig && !stillWanted {
			if err := e.removeZone(old.Name); err != nil {
				return err
			}
		}
	}
	for _, z := range zones {
		if err := e.setZone(z, true); err != nil {
			return err
		}
	}
	return e.checkZoneLimits()
}

func (e *Edit) findZone(name string) (n int, found bool) {
	return slices.BinarySearchFunc(e.Zones, name, func(z Zone, name string) int { return strings.Compare(z.Name, name) })
}

func (e *Edit) removeZone(name string) error {
	if n, found := e.findZone(name); found {
		e.Zones = slices.Delete(e.Zones, n, n+1)
		e.changeRoutes()
		return nil
	}
	isListedAs := func(r EdgeRule) bool { return r.Cost == cells.Closed && r.name() == name }
	if !slices.ContainsFunc(e.Rules, isListedAs) {
		e.warnings.Add("cannot remove the zone %.64q, which is not set", name)
	}
	return e.dropRules(isListedAs)
}

func (e *Edit) setZone(z mqtt.Zone, fromConfig bool) error {
	if err := z.Validate(); err != nil {
		return err
	}
	if z.Frame != "" {
		return fmt.Errorf("the zone %q names a frame, but one that stays must be in the map's own", z.Name)
	}
	stored := Zone{
		Name:       z.Name,
		Area:       slices.Clone(z.Area),
		Closed:     z.Closed,
		Factor:     z.Factor,
		Expiry:     expiryAfter(time.Duration(math.Ceil(z.Seconds*float64(time.Second))), e.now),
		FromConfig: fromConfig,
	}
	if z.Heights != nil {
		stored.Heights = new(*z.Heights)
	}
	n, found := e.findZone(z.Name)
	switch {
	case !found:
		e.Zones = slices.Insert(e.Zones, n, stored)
	case reflect.DeepEqual(e.Zones[n], stored):
		return nil
	default:
		e.Zones[n] = stored
	}
	e.changeRoutes()
	return nil
}

func (s *Set) checkZoneLimits() error {
	if len(s.Zones) > mqtt.MaxZones {
		return fmt.Errorf("there would be %d zones, over the limit of %d", len(s.Zones), mqtt.MaxZones)
	}
	if corners := s.corners(); corners > mqtt.MaxCorners {
		return fmt.Errorf("the zones would have %d corners in all, over the limit of %d", corners, mqtt.MaxCorners)
	}
	return nil
}
