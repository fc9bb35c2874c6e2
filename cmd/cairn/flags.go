package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strconv"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

// mapFlags name a map to read.
type mapFlags struct {
	Map        string `arg:"" help:"${map}"`
	Learn      bool   `help:"Learn costs from the poses in the file."`
	MapVersion string `placeholder:"X.Y.Z" help:"Read the file as this Spark-DSG version, whatever it says."`
	gridFlags  `embed:"" group:"Occupancy grids"`
}

// gridFlags say how an occupancy grid becomes a graph.
type gridFlags struct {
	Radius    metres `placeholder:"METRES" help:"The robot's radius (default for a grid: 0.22)."`
	Keepout   string `placeholder:"MASK.yaml" help:"Close the ground that this keepout mask of Nav2's marks."`
	SpeedMask string `placeholder:"MASK.yaml" help:"Take costs from this speed mask of Nav2's."`
}

func (f gridFlags) options() mapfile.GridOptions {
	return mapfile.GridOptions{Radius: float64(f.Radius), Keepout: f.Keepout, Speed: f.SpeedMask}
}

// metres is a distance that is above 0 if it is given.
type metres float64

func (m *metres) UnmarshalText(text []byte) error {
	x, err := strconv.ParseFloat(string(text), 64)
	if *m = metres(x); err != nil || !(x > 0 && x <= 1000) {
		return fmt.Errorf("%.40q is not a number of metres above 0 and up to 1000", text)
	}
	return nil
}

func (f mapFlags) load() (*mapfile.File, error) {
	return loadMap(f.Map, mapfile.Options{Learn: f.Learn, Version: f.MapVersion, Grid: f.options()})
}

// answerer opens the map for queries. The file is nil for a data directory, unless it is wanted.
func (f mapFlags) answerer(c agent.Compression, wantFile bool) (a *agent.Answerer, file *mapfile.File, err error) {
	stored := mapfile.IsStore(f.Map)
	if !stored || wantFile || f.Learn {
		if file, err = f.load(); err != nil {
			return nil, nil, err
		}
	}
	if stored {
		a, err = agent.OpenAnswerer(f.Map, c)
	} else {
		a, err = agent.NewAnswerer(file.Map, c)
	}
	return a, file, err
}

func loadMap(path string, o mapfile.Options) (*mapfile.File, error) {
	o.Terminal, o.Grid.Warn = mapfile.Terminal(), func(text string) { warnf("%s", text) }
	file, err := mapfile.Load(path, o)
	if err == nil && file.Info.DroppedEdges > 0 {
		warnf("%s: dropped %d edges to nodes that are missing", mapfile.Name(path), file.Info.DroppedEdges)
	}
	return file, err
}

// outputFlags say where a map or a reply goes.
type outputFlags struct {
	Output string `short:"o" placeholder:"FILE" help:"Write a file: .json (Spark-DSG), .geojson (Nav2), .svg, .png, or for a reply .csv (waypoints); - is standard output."`
	Format string `placeholder:"NAME" help:"sparkdsg, nav2, svg, png, csv or text, whatever the extension."`

	format export.Format
}

// choose settles the format before any work is done.
func (f *outputFlags) choose(otherwise export.Format) (err error) {
	if f.format = otherwise; f.Format == "" && f.toStdout() {
		return nil
	}
	if f.format, err = export.Choose(f.Format, f.Output); err != nil {
		return usageError{err}
	}
	return nil
}

func (f *outputFlags) chooseForMap() error {
	err := f.choose(export.SparkDSG)
	if f.format == export.CSV || f.format == export.Text {
		return usagef("waypoints are for a reply; write a map as .json, .geojson or .svg")
	}
	return err
}

func (f *outputFlags) toStdout() bool { return f.Output == "" || f.Output == "-" }

func (f *outputFlags) write(content export.Content) error {
	if f.toStdout() {
		return export.Write(os.Stdout, f.format, content)
	}
	return export.WriteFile(f.Output, f.format, content)
}

// queryFlags spell a query and say what to do with its reply.
type queryFlags struct {
	From        []string      `required:"" sep:"none" placeholder:"T" help:"A source: a node (p12, R3, O7), a position x,y[,z], or a name or label. Repeat for several."`
	To          []string      `sep:"none" placeholder:"T" help:"A target, likewise. Every source is paired with every target."`
	Exits       int           `placeholder:"N" help:"Ask for ways to this many places at the edge of the map; --to, if given, is where they should lead."`
	Nodes       *int          `placeholder:"N" help:"The most nodes in the reply."`
	Bytes       *int          `placeholder:"N" help:"The most bytes in the reply, as MessagePack."`
	LinkBPS     float64       `name:"link-bps" placeholder:"RATE" help:"The link's bits a second, which with --link-time sets the most bytes."`
	LinkTime    time.Duration `placeholder:"TIME" help:"How long the reply may hold the link, as in 250ms."`
	Algo        string        `enum:"waypoint,bud,tod" default:"waypoint" help:"The algorithm: waypoint, or D-Lite's bud or tod."`
	Frame       string        `placeholder:"NAME" help:"The frame of positions, given and returned (default: the map's)."`
	Stats       bool          `help:"Add timings to the JSON reply."`
	JSON        bool          `name:"json" help:"Print the reply as JSON."`
	outputFlags `embed:""`
}

func (f *queryFlags) query() (q mqtt.Query, err error) {
	q = mqtt.Query{
		LinkBPS: f.LinkBPS, LinkSeconds: f.LinkTime.Seconds(),
		Exits: f.Exits, Algorithm: f.Algo, Frame: f.Frame, Stats: f.Stats,
	}
	if q.MaxNodes, err = budget("--nodes", f.Nodes); err != nil {
		return q, err
	}
	if q.MaxBytes, err = budget("--bytes", f.Bytes); err != nil {
		return q, err
	}
	if (f.LinkBPS == 0) != (f.LinkTime == 0) {
		return q, usagef("--link-bps and --link-time need each other")
	}
	if q.Sources, err = terminal.Parse(f.From); err != nil {
		return q, usagef("--from: %w", err)
	}
	if q.Targets, err = terminal.Parse(f.To); err != nil {
		return q, usagef("--to: %w", err)
	}
	if len(f.To) == 0 && f.Exits == 0 {
		return q, usagef("missing flags: --to=T")
	}
	if err := q.Validate(); err != nil {
		return q, usageError{err}
	}
	if f.JSON && f.Format != "" && f.toStdout() {
		return q, usagef("--json and --format both want standard output; add -o FILE")
	}
	return q, f.choose(export.Text)
}

// budget refuses 0, which in a query would mean no budget at all.
func budget(flag string, given *int) (int, error) {
	if given == nil {
		return 0, nil
	}
	if *given < 1 {
		return 0, usagef("%s must be at least 1", flag)
	}
	return *given, nil
}

// show prints or writes a reply. A refusal is an error, and with --json is printed too.
func (f *queryFlags) show(content export.Content, size string) error {
	reply := content.Reply
	if f.JSON {
		fmt.Printf("%s\n", reply.Encode(mqtt.JSON))
	}
	if err := reply.Err(); err != nil {
		return err
	}
	if reply.Status == mqtt.Partial {
		warnf("%d of %d pairs have no route", len(reply.Unrouted), len(reply.Sources)*len(reply.Targets))
	}
	if f.JSON && f.toStdout() {
		return nil
	}
	if err := f.write(content); err != nil {
		return err
	}
	if !f.JSON && (f.format == export.Text || !f.toStdout()) {
		fmt.Printf("%d nodes and %d edges in %s\n", len(reply.Nodes), len(reply.Edges), size)
	}
	return nil
}

// configFlag names the config file, which variables and flags override.
type configFlag struct {
	File string `name:"config" env:"CAIRN_CONFIG" placeholder:"FILE" help:"Take settings from this TOML file, unless a variable or a flag gives them."`
}

// underlay has fill put the file's settings into the command, then puts back
// those that a flag or a variable gave.
func (f configFlag) underlay(line *kong.Context, fill func(agent.Config)) error {
	config := agent.DefaultConfig()
	if f.File != "" {
		var err error
		if config, err = agent.LoadConfig(f.File); err != nil {
			return err
		}
	}
	given := map[*kong.Flag]any{}
	for _, flag := range line.Flags() {
		if flag.Set {
			given[flag] = flag.Target.Interface()
		}
	}
	fill(config)
	for flag, value := range given {
		flag.Target.Set(reflect.ValueOf(value))
	}
	return nil
}

// clientFlags say how to join a team.
type clientFlags struct {
	configFlag       `embed:""`
	agent.Connection `embed:"" group:"The broker (default: tcp://127.0.0.1:1883)"`
	Timeout          time.Duration `default:"10s" help:"Wait this long for an answer."`

	config agent.Config
}

// request does one piece of work on the team, within the timeout.
func (f *clientFlags) request(ctx context.Context, line *kong.Context, work func(context.Context, *mqtt.Client) error) error {
	client, err := f.dial(ctx, line)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, f.Timeout)
	defer cancel()
	return work(ctx, client)
}

func (f *clientFlags) dial(ctx context.Context, line *kong.Context) (*mqtt.Client, error) {
	if err := f.underlay(line, func(c agent.Config) { f.config, f.Connection = c, c.Connection }); err != nil {
		return nil, err
	}
	if f.Broker == "" {
		f.Broker = f.config.Listen
	}
	options, err := f.Options("", nil)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, f.Timeout)
	defer cancel()
	const startUp = 3 * time.Second // an agent launched a moment ago may not listen yet
	for started := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		client, err := mqtt.Dial(ctx, options)
		if !errors.Is(err, syscall.ECONNREFUSED) {
			return client, err
		}
		if time.Since(started) > min(startUp, f.Timeout/2) {
			return nil, fmt.Errorf("%w; is the broker or `cairn run` started?", err)
		}
	}
}
