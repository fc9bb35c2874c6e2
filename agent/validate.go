package agent

import (
	"errors"
	"fmt"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/hydra"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

const (
	leastMaxPlaces   = 10
	leastDisk        = memcap.MiB
	maxListenClients = 4096
	maxKeepRadius    = 1000 // metres
)

// fault blames a key for err, unless that is nil.
func fault(key string, err error) error {
	if err == nil {
		return nil
	}
	return &answer.SettingError{Key: key, Err: err}
}

func faultf(key, format string, args ...any) error { return fault(key, fmt.Errorf(format, args...)) }

// Validate returns an error that names the first faulty key. It reads no file.
func (c Config) Validate() error {
	for _, validate := range []func() error{
		c.validateIdentity,
		c.validateHydra,
		c.validateROS,
		c.validateGround,
		c.validateTimes,
		c.validateMemory,
		c.validatePruning,
		c.validateBroker,
		c.validateCompression,
		c.validateAlign,
	} {
		if err := validate(); err != nil {
			return err
		}
	}
	return nil
}

func (c Config) validateIdentity() error {
	if err := mqtt.CheckName(c.ID); err != nil {
		return fault("id", err)
	}
	if c.Data == "" {
		return faultf("data", "name the directory that keeps the map, as in --data=DIR")
	}
	return nil
}

// validateGround checks the robot's size, and what the config says about the building.
func (c Config) validateGround() error {
	if err := (grid.Options{Radius: c.Radius}).Validate(); err != nil {
		return fault("radius", err)
	}
	if _, err := c.markers(); err != nil {
		return err
	}
	return fault("zone", checkConfigZones(c.Zones))
}

func (c Config) validateTimes() error {
	within := func(d Duration, least, most time.Duration) bool {
		return least <= time.Duration(d) && time.Duration(d) <= most
	}
	switch {
	case !within(c.CommitInterval, 0, time.Minute):
		return faultf("commit_interval", "%v is outside 0s to 1m", c.CommitInterval)
	case !within(c.Deadline, time.Millisecond, time.Minute):
		return faultf("deadline", "%v is outside 1ms to 1m", c.Deadline)
	case c.KeepAlive != 0 && !within(c.KeepAlive, time.Second, time.Hour):
		return faultf("keep_alive", "%v is outside 1s to 1h", c.KeepAlive)
	}
	return nil
}

func (c Config) validateMemory() error {
	// The least memory depends on the number of clients.
	if c.ListenMaxClients < 0 || c.ListenMaxClients > maxListenClients {
		return faultf("listen_max_clients", "%d is outside 0 to %d", c.ListenMaxClients, maxListenClients)
	}
	if least := c.leastCap(0); c.Memory != 0 && c.Memory != NoLimit && c.Memory < least {
		return faultf("memory", "%v is too small to start; the least that would do is %v", c.Memory, least)
	}
	return nil
}

func (c Config) validatePruning() error {
	switch {
	case c.Disk > 0 && c.Disk < leastDisk:
		return faultf("disk", "%v is under the least of %v", c.Disk, Size(leastDisk))
	case c.MaxPlaces != 0 && c.MaxPlaces < leastMaxPlaces:
		return faultf("max_places", "%d is under the least of %d", c.MaxPlaces, leastMaxPlaces)
	case len(c.Keep) > maxPins:
		return faultf("keep", "%d pins are over the limit of %d", len(c.Keep), maxPins)
	case !(0 <= c.KeepRadius && c.KeepRadius <= maxKeepRadius):
		return faultf("keep_radius", "%g is outside 0 to %d m", c.KeepRadius, maxKeepRadius)
	}
	_, err := terminal.Parse(c.Keep)
	return fault("keep", err)
}

func (c Config) validateCompression() error {
	_, err := answer.Settings(c.Compression).Answerer(c.ID)
	return err
}

func (c Config) validateHydra() error {
	if c.Hydra != "" {
		if err := hydra.CheckAddress(c.Hydra); err != nil {
			return fault("hydra", err)
		}
	}
	if c.HydraVersion != "" {
		return fault("hydra_version", sparkdsg.CheckVersion(c.HydraVersion))
	}
	return nil
}

func (c Config) validateBroker() error {
	if c.Team != "" {
		options := mqtt.Options{Broker: broker.DefaultListen, Team: c.Team, Name: c.ID}
		if err := options.Validate(); err != nil {
			return fault("team", errors.Unwrap(err))
		}
	}
	if c.Broker != "" {
		if c.Listen != "" {
			return fault("listen", errors.New("the embedded broker runs only without broker; set one of the two"))
		}
		return fault("broker", errors.Unwrap(mqtt.Options{Broker: c.Broker, Name: c.ID}.Validate()))
	}
	err := c.brokerOptions().Validate()
	if errors.Is(err, broker.ErrExposed) {
		const remedy = "set --listen-password-file or --listen-client-ca-file, " +
			"or allow it with --listen-allow-anonymous"
		err = fmt.Errorf("%w; %s", err, remedy)
	}
	return fault("listen", err)
}
