package mqtt

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tinylib/msgp/msgp"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Limits on zones, and on the discs that a query avoids.
const (
	MaxZones       = 256  // of a robot, and in a message
	MaxZoneCorners = 64   // of one zone
	MaxCorners     = 2048 // of all the zones of a robot, or of a query
	MaxAvoid       = 64   // discs in a query

	maxZoneNameBytes = 64
	maxZoneFactor    = 50
	maxZoneSeconds   = 365 * 24 * 60 * 60
	maxAvoidRadius   = 100 // metres
)

// Validate returns an error that names the zone and what is wrong with it, or nil.
func (z Zone) Validate() error {
	for _, check := range []func() error{z.checkName, z.checkArea, z.checkHeights, z.checkEffect} {
		if err := check(); err != nil {
			return fmt.Errorf("zone %.64q: %w", z.Name, err)
		}
	}
	return nil
}

func (z Zone) checkName() error {
	unprintable := func(c rune) bool { return !unicode.IsGraphic(c) }
	switch {
	case z.Name == "" || len(z.Name) > maxZoneNameBytes:
		return fmt.Errorf("its name has %d bytes, and needs 1 to %d", len(z.Name), maxZoneNameBytes)
	case !utf8.ValidString(z.Name) || strings.ContainsFunc(z.Name, unprintable):
		return errors.New("its name is not printable UTF-8")
	}
	return nil
}

func (z Zone) checkArea() error {
	if len(z.Area) < 3 || len(z.Area) > MaxZoneCorners {
		return fmt.Errorf("it has %d corners, and needs 3 to %d", len(z.Area), MaxZoneCorners)
	}
	corners := make([]r3.Vec, len(z.Area))
	for i, xy := range z.Area {
		corners[i] = r3.Vec{X: xy[0], Y: xy[1]}
		if !graphstore.ValidPosition(corners[i]) {
			return fmt.Errorf("its corner (%g, %g) is not finite numbers within %g m of the origin",
				xy[0], xy[1], float64(graphstore.MaxCoordinate))
		}
	}
	return geom.CheckPolygon(corners)
}

func (z Zone) checkHeights() error {
	if z.Heights == nil {
		return nil
	}
	lowest, highest := z.Heights[0], z.Heights[1]
	if !within(lowest, -graphstore.MaxCoordinate, highest) || highest > graphstore.MaxCoordinate {
		return fmt.Errorf("its heights %g and %g are not the lowest and then the highest, within %g m of the origin",
			lowest, highest, float64(graphstore.MaxCoordinate))
	}
	return nil
}

func (z Zone) checkEffect() error {
	switch {
	case z.Closed && z.Factor != 0:
		return errors.New("it is closed and has a factor, and can only be one of the two")
	case !z.Closed && z.Factor == 0:
		return fmt.Errorf("it must be closed, or have a factor from 1 to %d", maxZoneFactor)
	case !z.Closed && !within(z.Factor, 1, maxZoneFactor):
		return fmt.Errorf("its factor of %g is outside 1 to %d", z.Factor, maxZoneFactor)
	case !within(z.Seconds, 0, maxZoneSeconds):
		return fmt.Errorf("its %.0f seconds are outside 0 to %d, which is a year", z.Seconds, maxZoneSeconds)
	}
	return nil
}

// within reports whether x is from low to high, which NaN never is.
func within(x, low, high float64) bool { return low <= x && x <= high }

// validateZones checks the zones and the discs that last for one query.
func (q *Query) validateZones() error {
	corners := 0
	for _, z := range q.Zones {
		corners += len(z.Area)
	}
	switch {
	case len(q.Avoid) > MaxAvoid:
		return Errorf(TooLarge, "%d discs to avoid are over the limit of %d", len(q.Avoid), MaxAvoid)
	case len(q.Zones) > MaxZones || corners > MaxCorners:
		return Errorf(TooLarge, "%d zones with %d corners are over the limits of %d and %d",
			len(q.Zones), corners, MaxZones, MaxCorners)
	}
	for _, disc := range q.Avoid {
		centre, radius := r3.Vec{X: disc[0], Y: disc[1]}, disc[2]
		if !graphstore.ValidPosition(centre) {
			return Errorf(BadQuery, "the disc to avoid at (%g, %g) is not within %g m of the origin",
				centre.X, centre.Y, float64(graphstore.MaxCoordinate))
		}
		if radius == 0 || !within(radius, 0, maxAvoidRadius) {
			return Errorf(BadQuery, "the disc to avoid at (%g, %g) needs a radius above 0 and up to %d m, not %g",
				centre.X, centre.Y, maxAvoidRadius, radius)
		}
	}
	for _, z := range q.Zones {
		if err := z.Validate(); err != nil {
			return Errorf(BadQuery, "%v", err)
		}
	}
	return nil
}

// MarshalMsg implements msgp.Marshaler. The generator cannot handle a pointer to an array.
func (z Zone) MarshalMsg(b []byte) ([]byte, error) {
	header := len(b)
	b = msgp.AppendMapHeader(b, 0)
	key := func(name string) []byte {
		b[header]++ // The header of a small map holds its size.
		return msgp.AppendString(b, name)
	}
	b = msgp.AppendString(key("name"), z.Name)
	if len(z.Area) > 0 {
		b = msgp.AppendArrayHeader(key("area"), uint32(len(z.Area)))
		for _, corner := range z.Area {
			b = appendPair(b, corner)
		}
	}
	if z.Closed {
		b = msgp.AppendBool(key("closed"), true)
	}
	if z.Factor != 0 {
		b = msgp.AppendFloat64(key("factor"), z.Factor)
	}
	if z.Seconds != 0 {
		b = msgp.AppendFloat64(key("seconds"), z.Seconds)
	}
	if z.Heights != nil {
		b = appendPair(key("heights"), *z.Heights)
	}
	if z.Frame != "" {
		b = msgp.AppendString(key("frame"), z.Frame)
	}
	return b, nil
}

// Msgsize implements msgp.Sizer.
func (z Zone) Msgsize() int {
	const (
		fixed  = 128 // the keys, and every value whose size does not vary
		corner = 1 + 2*msgp.Float64Size
	)
	return fixed + len(z.Name) + len(z.Frame) + corner*len(z.Area)
}

func appendPair(b []byte, pair [2]float64) []byte {
	b = msgp.AppendArrayHeader(b, 2)
	b = msgp.AppendFloat64(b, pair[0])
	return msgp.AppendFloat64(b, pair[1])
}

// zone reads a zone without validating it, since one in a status may lack its area.
func (d *decoder) zone() (z Zone) {
	d.object(func(key string) {
		switch key {
		case "name":
			z.Name = d.zoneName()
		case "area":
			z.Area = listOf(d, MaxZoneCorners, d.corner)
		case "closed":
			z.Closed = d.truth()
		case "factor":
			z.Factor = d.number()
		case "seconds":
			z.Seconds = d.number()
		case "heights":
			z.Heights = new([2]float64)
			d.numbers(z.Heights[:], "the lowest and the highest z")
		case "frame":
			z.Frame = d.frame()
		default:
			d.ignore(key)
		}
	})
	return z
}

// lastingZone reads a zone of an update.
func (d *decoder) lastingZone() Zone {
	z := d.zone()
	if err := z.Validate(); err != nil {
		d.fail("%v", err)
	}
	if z.Frame != "" {
		d.fail("zone %q: it has a frame, but an update is always in the robot's own", z.Name)
	}
	return z
}

func (d *decoder) zoneName() string { return d.text(maxZoneNameBytes) }

func (d *decoder) corner() (xy [2]float64) {
	d.numbers(xy[:], "x and y")
	return xy
}

func (d *decoder) disc() (disc [3]float64) {
	d.numbers(disc[:], "x, y and a radius")
	return disc
}
