package agent

import (
	_ "embed"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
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

// ExampleConfig is a config file that explains every key.
//
//go:embed cairn.toml
var ExampleConfig string

const (
	leastMaxPlaces   = 10
	leastDisk        = memcap.MiB
	defaultDisk      = 128 * memcap.MiB
	maxListenClients = 4096
	maxKeepRadius    = 1000
)

// Config says how an agent runs. Start from DefaultConfig or LoadConfig.
// Each field is a key of the config file, a flag and a variable alike.
type Config struct {
	ID   string `toml:"id" env:"CAIRN_ID" placeholder:"ID" help:"The robot's name in the team (default: the host name)."`
	Data string `toml:"data" env:"CAIRN_DATA" placeholder:"DIR" help:"The directory that keeps the map."`
	Map  string `toml:"map" env:"CAIRN_MAP" placeholder:"FILE" help:"Seed an empty store from this map. A store with a map ignores it, unless both are of an occupancy grid."`

	Names     []string `toml:"names" name:"name" env:"CAIRN_NAMES" sep:";" placeholder:"NAME=X,Y" help:"Name a spot. Repeat for several."`
	RoomNames []string `toml:"room_names" name:"room-name" env:"CAIRN_ROOM_NAMES" sep:";" placeholder:"NAME=X,Y" help:"Name the room around a position. Repeat for several."`

	Radius    float64 `toml:"radius" env:"CAIRN_RADIUS" group:"Occupancy grids" placeholder:"METRES" help:"This robot's radius (default: 0.22)."`
	Keepout   string  `toml:"keepout" env:"CAIRN_KEEPOUT" group:"Occupancy grids" placeholder:"MASK.yaml" help:"Close the ground that this keepout mask of Nav2's marks."`
	SpeedMask string  `toml:"speed_mask" env:"CAIRN_SPEED_MASK" group:"Occupancy grids" placeholder:"MASK.yaml" help:"Take costs from this speed mask of Nav2's."`

	Hydra          string   `toml:"hydra" env:"CAIRN_HYDRA" placeholder:"tcp://HOST:PORT" help:"Follow Hydra's ZMQ sink."`
	HydraVersion   string   `toml:"hydra_version" env:"CAIRN_HYDRA_VERSION" placeholder:"X.Y.Z" help:"Read its frames as this Spark-DSG version."`
	NoLearning     bool     `toml:"no_learning" env:"CAIRN_NO_LEARNING" help:"Leave costs as they are, whatever the poses say."`
	CommitInterval Duration `toml:"commit_interval" env:"CAIRN_COMMIT_INTERVAL" placeholder:"TIME" help:"The least time between writes to disk (default: 50ms)."`
	Deadline       Duration `toml:"deadline" env:"CAIRN_DEADLINE" placeholder:"TIME" help:"Cancel a query after this long (default: 5s)."`

	LogLevel slog.Level `toml:"log_level" env:"CAIRN_LOG_LEVEL" placeholder:"LEVEL" help:"debug, info, warn or error (default: info)."`

	Memory     Size     `toml:"memory" env:"CAIRN_MEMORY" group:"Limits and pruning" placeholder:"SIZE" help:"Cap the peak resident memory, or none (default: 128MiB, less on a small board)."`
	Disk       Size     `toml:"disk" env:"CAIRN_DISK" group:"Limits and pruning" placeholder:"SIZE" help:"Prune when the store outgrows this, or none (default: 128MiB)."`
	MaxPlaces  int      `toml:"max_places" env:"CAIRN_MAX_PLACES" group:"Limits and pruning" placeholder:"N" help:"Hold at most this many places in memory; the rest stay on disk."`
	Keep       []string `toml:"keep" env:"CAIRN_KEEP" group:"Limits and pruning" sep:";" placeholder:"T" help:"Never prune this node, position or name. Repeat for several."`
	KeepRadius float64  `toml:"keep_radius" env:"CAIRN_KEEP_RADIUS" group:"Limits and pruning" placeholder:"METRES" help:"When pruning, keep full detail this far around the robot (default: 10)."`

	ROSLink   `embed:"" group:"ROS 2"`
	NoMarkers bool `toml:"no_markers" env:"CAIRN_NO_MARKERS" group:"ROS 2" help:"Do not publish the graph on cairn/markers."`
	SharePose bool `toml:"share_pose" env:"CAIRN_SHARE_POSE" help:"Tell teammates in the status where the robot is."`

	Connection  `embed:"" group:"A broker elsewhere"`
	Listener    `embed:"" group:"The embedded broker"`
	Compression `embed:"" group:"Compression"`

	// Version is told in the status.
	Version string `toml:"-" kong:"-"`
}

// Compression is the part of a Config about answering: the map's frame, the
// transforms to others, and D-Lite's parameters. ExampleConfig lists them.
type Compression answer.Settings

// DefaultConfig returns a Config that lacks only Data.
func DefaultConfig() Config {
	host, _ := os.Hostname()
	host, _, _ = strings.Cut(host, ".")
	return Config{
		ID: host, KeepRadius: 10,
		CommitInterval: Duration(50 * time.Millisecond), Deadline: Duration(5 * time.Second),
	}
}

// fault blames a key for err, unless that is nil.
func fault(key string, err error) error {
	if err == nil {
		return nil
	}
	return &answer.SettingError{Key: key, Err: err}
}

func faultUnless(ok bool, key, format string, args ...any) error {
	if ok {
		return nil
	}
	return fault(key, fmt.Errorf(format, args...))
}

// Validate returns an error that names the first faulty key. It reads no file.
func (c Config) Validate() error {
	if c.ListenMaxClients < 0 || c.ListenMaxClients > maxListenClients { // first, since the least memory depends on it
		return fault("listen_max_clients", fmt.Errorf("%d is outside 0 to %d", c.ListenMaxClients, maxListenClients))
	}
	_, compressionErr := answer.Settings(c.Compression).Answerer(c.ID)
	_, namesErr := c.markers()
	_, keepErr := terminal.Parse(c.Keep)
	for _, err := range []error{
		fault("id", mqtt.CheckName(c.ID)),
		faultUnless(c.Data != "", "data", "name the directory that keeps the map, as in --data=DIR"),
		c.validateHydra(),
		c.validateROS(),
		fault("radius", grid.Options{Radius: c.Radius}.Validate()),
		namesErr,
		faultUnless(0 <= c.CommitInterval && c.CommitInterval <= Duration(time.Minute),
			"commit_interval", "%v is outside 0s to 1m", c.CommitInterval),
		faultUnless(Duration(time.Millisecond) <= c.Deadline && c.Deadline <= Duration(time.Minute),
			"deadline", "%v is outside 1ms to 1m", c.Deadline),
		c.validateMemory(),
		faultUnless(c.Disk <= 0 || c.Disk >= leastDisk, "disk", "%v is under the least of %v", c.Disk, Size(leastDisk)),
		faultUnless(c.MaxPlaces == 0 || c.MaxPlaces >= leastMaxPlaces, "max_places", "%d is under the least of %d", c.MaxPlaces, leastMaxPlaces),
		faultUnless(len(c.Keep) <= maxPins, "keep", "%d pins are over the limit of %d", len(c.Keep), maxPins),
		fault("keep", keepErr),
		faultUnless(0 <= c.KeepRadius && c.KeepRadius <= maxKeepRadius, "keep_radius", "%g is outside 0 to %d m", c.KeepRadius, maxKeepRadius),
		faultUnless(c.KeepAlive == 0 || Duration(time.Second) <= c.KeepAlive && c.KeepAlive <= Duration(time.Hour),
			"keep_alive", "%v is outside 1s to 1h", c.KeepAlive),
		c.validateBroker(),
		compressionErr,
	} {
		if err != nil {
			return err
		}
	}
	return nil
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
		if err := (mqtt.Options{Broker: broker.DefaultListen, Team: c.Team, Name: c.ID}).Validate(); err != nil {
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
		err = fmt.Errorf("%w; set --listen-password-file or --listen-client-ca-file, or allow it with --listen-allow-anonymous", err)
	}
	return fault("listen", err)
}
