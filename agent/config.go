package agent

import (
	_ "embed"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/mqtt"
)

// ExampleConfig is a config file that explains every key.
//
//go:embed cairn.toml
var ExampleConfig string

// Config says how an agent runs. Start from DefaultConfig or LoadConfig.
// Each field is a key of the config file, a flag and a variable alike.
type Config struct {
	ID   string `toml:"id" env:"CAIRN_ID" placeholder:"ID" help:"The robot's name in the team (default: the host name)."`
	Data string `toml:"data" env:"CAIRN_DATA" placeholder:"DIR" help:"The directory that keeps the map."`
	Map  string `toml:"map" env:"CAIRN_MAP" placeholder:"FILE" help:"Seed an empty store from this map. A store with a map ignores it, unless both are of an occupancy grid."`

	Names     []string `toml:"names" name:"name" env:"CAIRN_NAMES" sep:";" placeholder:"NAME=X,Y" help:"Name a spot. Repeat for several."`
	RoomNames []string `toml:"room_names" name:"room-name" env:"CAIRN_ROOM_NAMES" sep:";" placeholder:"NAME=X,Y" help:"Name the room around a position. Repeat for several."`

	// Zones are set at each start, and go when the config drops them. They have no Seconds.
	Zones []mqtt.Zone `toml:"zone" kong:"-"`

	Radius    float64 `toml:"radius" env:"CAIRN_RADIUS" group:"Occupancy grids" placeholder:"METRES" help:"This robot's radius (default: 0.22)."`
	Keepout   string  `toml:"keepout" env:"CAIRN_KEEPOUT" group:"Occupancy grids" placeholder:"MASK.yaml" help:"Close the ground that this keepout mask of Nav2's marks."`
	SpeedMask string  `toml:"speed_mask" env:"CAIRN_SPEED_MASK" group:"Occupancy grids" placeholder:"MASK.yaml" help:"Take costs from this speed mask of Nav2's."`

	Align      bool `toml:"align" env:"CAIRN_ALIGN" group:"Occupancy grids" help:"Find where teammates' maps lie in this one, rather than believe that frames of one name are the same."`
	AlignBytes int  `toml:"align_bytes" env:"CAIRN_ALIGN_BYTES" group:"Occupancy grids" placeholder:"N" help:"The most bytes of each copy of a teammate's grid (default: 4000)."`

	Hydra          string   `toml:"hydra" env:"CAIRN_HYDRA" placeholder:"tcp://HOST:PORT" help:"Follow Hydra's ZMQ sink."`
	HydraVersion   string   `toml:"hydra_version" env:"CAIRN_HYDRA_VERSION" placeholder:"X.Y.Z" help:"Read its frames as this Spark-DSG version."`
	NoLearning     bool     `toml:"no_learning" env:"CAIRN_NO_LEARNING" help:"Leave costs as they are, whatever the poses say."`
	CommitInterval Duration `toml:"commit_interval" env:"CAIRN_COMMIT_INTERVAL" placeholder:"TIME" help:"The least time between writes to disk (default: 50ms)."`
	Deadline       Duration `toml:"deadline" env:"CAIRN_DEADLINE" placeholder:"TIME" help:"Cancel a query after this long (default: 5s)."`

	LogLevel slog.Level `toml:"log_level" env:"CAIRN_LOG_LEVEL" placeholder:"LEVEL" help:"debug, info, warn or error (default: info)."`

	Memory     Size     `toml:"memory" env:"CAIRN_MEMORY" group:"Limits and pruning" placeholder:"SIZE" help:"Cap the peak resident memory, or none (default: 128MiB, less on a small board)."`
	Disk       Size     `toml:"disk" env:"CAIRN_DISK" group:"Limits and pruning" placeholder:"SIZE" help:"Prune to keep the store within this, or none (default: 128MiB)."`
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
		ID:             host,
		KeepRadius:     10,
		CommitInterval: Duration(50 * time.Millisecond),
		Deadline:       Duration(5 * time.Second),
	}
}
