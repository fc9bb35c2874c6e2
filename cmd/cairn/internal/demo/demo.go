// Package demo shows Cairn at work, with a real broker and real agents in
// one process.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// Defaults for the zero fields of Options.
const (
	DefaultPlaces = 3000
	DefaultOutput = "cairn-demo.svg"
)

// The robots.
const (
	scout   = "scout"
	courier = "courier"
	rover   = "rover"
	tug     = "tug"
)

// patience bounds each wait, generously enough for a million places on a board.
const patience = time.Minute

// Options choose the scout's map and where the pictures go.
type Options struct {
	Map     *graphstore.Snapshot // nil means a generated building
	Grid    *grid.Grid           // that Map was built from, if any
	MapName string

	Places int // of the generated building
	Seed   uint64

	Output   string // the first picture; the others have -learned, -grid and -align added to its name
	NoGraph  bool   // leave places and edges out of the first picture
	SaveMap  string // where to write the map too, if anywhere
	SaveGrid string // likewise the YAML file of the floor plan, with its picture beside it

	// Then, if set, is called while the robots still run, with a teammate and the robot that has the building.
	Then func(client *mqtt.Client, robot string) error
}

// demo is one run.
type demo struct {
	Options
	out     io.Writer
	format  export.Format
	dir     string
	broker  *broker.Broker
	cleanUp []func() error
}

// Run tells its story on out, and leaves nothing behind but the files that o names.
func Run(ctx context.Context, o Options, out io.Writer) (err error) {
	d := &demo{Options: o, out: out}
	defer func() {
		for _, cleanUp := range slices.Backward(d.cleanUp) {
			err = errors.Join(err, cleanUp())
		}
	}()
	if err := d.prepare(); err != nil {
		return err
	}
	fmt.Fprintf(out, "The robots %s, %s, %s and %s share a broker at %s.\n",
		scout, courier, rover, tug, d.broker.URL())
	scoutRobot, err := d.start(ctx, scout, d.Map)
	if err != nil {
		return err
	}
	courierRobot, err := d.start(ctx, courier, &graphstore.Snapshot{})
	if err != nil {
		return err
	}
	if err := d.askTheWay(ctx, courierRobot); err != nil {
		return err
	}
	if err := d.learnTheWay(ctx, scoutRobot, courierRobot); err != nil {
		return err
	}
	mapped, err := d.mapAGrid(ctx, courierRobot)
	if err != nil {
		return err
	}
	if err := d.findTheFrame(ctx, mapped); err != nil {
		return err
	}
	if d.Then == nil {
		return nil
	}
	client, err := mqtt.Dial(ctx, mqtt.Options{Broker: d.broker.URL()})
	if err != nil {
		return err
	}
	defer client.Close()
	return d.Then(client, scout)
}

// prepare checks the options, makes the map if there is none, and starts the broker.
func (d *demo) prepare() (err error) {
	d.Output = cmp.Or(d.Output, DefaultOutput)
	d.format, err = export.Choose("", d.Output)
	if err != nil || !d.format.IsPicture() {
		return fmt.Errorf("%w: the demo draws pictures, and %q does not end in .svg or .png",
			export.ErrFormat, d.Output)
	}
	if d.Map == nil {
		d.MapName = "a generated building"
		d.Map, err = sim.Building(sim.Options{Places: cmp.Or(d.Places, DefaultPlaces), Seed: d.Seed})
		if err != nil {
			return err
		}
	}
	if d.Map.EdgeCount(graphstore.Places) == 0 {
		return errors.New("the map has no two places with an edge between them, so there is no way to ask for")
	}
	if d.SaveMap != "" {
		if err := export.WriteFile(d.SaveMap, export.SparkDSG, export.Content{Map: d.Map}); err != nil {
			return err
		}
	}
	if d.dir, err = os.MkdirTemp("", "cairn-demo-"); err != nil {
		return err
	}
	d.cleanUp = append(d.cleanUp, func() error { return os.RemoveAll(d.dir) })
	if d.broker, err = broker.Start(broker.Options{Listen: "127.0.0.1:0"}); err != nil {
		return err
	}
	d.cleanUp = append(d.cleanUp, d.broker.Close)
	return nil
}

// robot is an agent, and the client through which the rest of that robot speaks.
type robot struct {
	*agent.Agent
	client *mqtt.Client
}

func (d *demo) start(ctx context.Context, name string, s *graphstore.Snapshot) (r robot, err error) {
	config := agent.DefaultConfig()
	config.ID = name
	config.Data = filepath.Join(d.dir, name)
	config.Broker = d.broker.URL()
	config.Memory = agent.NoLimit               // A cap applies to a whole process, which the robots share here.
	config.Align = name == rover || name == tug // the two with lasers
	config.Deadline = agent.Duration(patience)
	config.CommitInterval = agent.Duration(time.Millisecond) // the replay plays minutes in a moment
	if err := store(config.Data, s); err != nil {
		return robot{}, err
	}
	if r.Agent, err = agent.Start(ctx, config, nil); err != nil {
		return robot{}, err
	}
	d.cleanUp = append(d.cleanUp, r.Close)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := r.Online(ctx); err != nil {
		return robot{}, err
	}
	if r.client, err = mqtt.Dial(ctx, mqtt.Options{Broker: d.broker.URL(), Name: name}); err != nil {
		return robot{}, err
	}
	d.cleanUp = append(d.cleanUp, func() error {
		r.client.Close()
		return nil
	})
	return r, nil
}

func store(dir string, s *graphstore.Snapshot) error {
	db, err := diskstore.Open(dir, nil)
	if err != nil {
		return err
	}
	return errors.Join(db.Save(s, nil), db.Close())
}

func (r robot) ask(ctx context.Context, other string, q mqtt.Query) (mqtt.Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return r.client.Ask(ctx, other, q)
}

// say prints one row of the story.
func (d *demo) say(heading, format string, args ...any) {
	fmt.Fprintf(d.out, "   %-10s %s\n", heading, fmt.Sprintf(format, args...))
}

func (d *demo) draw(suffix string, c export.Content) error {
	ext := filepath.Ext(d.Output)
	path := strings.TrimSuffix(d.Output, ext) + suffix + ext
	if err := export.WriteFile(path, d.format, c); err != nil {
		return err
	}
	d.say("picture", "%s", path)
	return nil
}
