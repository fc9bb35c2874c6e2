package main

import (
	"context"
	"time"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/mqtt"
)

type zoneCommand struct {
	Name        string         `arg:"" help:"The zone's name, as in spill. It replaces any zone of that name."`
	Robot       string         `required:"" placeholder:"ID" help:"The robot whose routes are to heed it."`
	Area        []corners      `sep:"none" placeholder:"X,Y" help:"A corner of the polygon. Repeat for each, in order."`
	Closed      bool           `xor:"effect" help:"Let no route cross it."`
	Factor      *float64       `xor:"effect" placeholder:"F" help:"Make the way within it cost F times as much, from 1 to 50."`
	For         *time.Duration `placeholder:"TIME" help:"End it after this long, as in 1h (default: never)."`
	Heights     *heights       `placeholder:"LOW,HIGH" help:"Let it hold only between these values of z (default: on every floor)."`
	Remove      bool           `xor:"effect" help:"Take the zone away."`
	clientFlags `embed:""`
}

func (c *zoneCommand) Run(ctx context.Context, line *kong.Context) error {
	if c.Remove {
		if c.Area != nil || c.For != nil || c.Heights != nil {
			return usagef("--remove takes only the zone's name")
		}
		return c.update(ctx, line, c.Robot, &mqtt.Update{RemoveZones: []string{c.Name}})
	}
	zone, err := c.zone()
	if err != nil {
		return err
	}
	return c.update(ctx, line, c.Robot, &mqtt.Update{Zones: []mqtt.Zone{zone}})
}

// zone checks the flags, and returns the zone that they spell.
func (c *zoneCommand) zone() (mqtt.Zone, error) {
	z := mqtt.Zone{Name: c.Name, Closed: c.Closed, Heights: (*[2]float64)(c.Heights)}
	switch {
	case c.Area == nil:
		return z, usagef("give --area=X,Y for each corner, or --remove")
	case !c.Closed && c.Factor == nil:
		return z, usagef("give --closed or --factor=F")
	case c.For != nil && *c.For <= 0: // In a zone, 0 would mean for ever.
		return z, usagef("--for must be above 0")
	}
	for _, given := range c.Area {
		z.Area = append(z.Area, given.list...)
	}
	if c.Factor != nil {
		z.Factor = *c.Factor
	}
	if c.For != nil {
		z.Seconds = c.For.Seconds()
	}
	if err := z.Validate(); err != nil {
		return z, usageError{err}
	}
	return z, nil
}
