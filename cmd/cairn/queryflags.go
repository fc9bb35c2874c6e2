package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

// queryFlags spell a query and say what to do with its reply.
type queryFlags struct {
	From        []string      `required:"" sep:"none" placeholder:"T" help:"A source: a node (p12, R3, O7), a position x,y[,z], or a name or label. Repeat for several."`
	To          []string      `sep:"none" placeholder:"T" help:"A target, likewise. Every source is paired with every target."`
	Exits       int           `placeholder:"N" help:"Ask for ways to this many places at the edge of the map; --to, if given, is where they should lead."`
	Nodes       *int          `placeholder:"N" help:"The most nodes in the reply."`
	Bytes       *int          `placeholder:"N" help:"The most bytes in the reply, as MessagePack."`
	LinkBPS     float64       `name:"link-bps" placeholder:"RATE" help:"The link's bits a second, which with --link-time sets the most bytes."`
	LinkTime    time.Duration `placeholder:"TIME" help:"How long the reply may hold the link, as in 250ms."`
	Sight       metres        `placeholder:"METRES" help:"How far the asker sees, as a hint."`
	Algo        string        `enum:"waypoint,bud,tod" default:"waypoint" help:"The algorithm: waypoint, or D-Lite's bud or tod."`
	Frame       string        `placeholder:"NAME" help:"The frame of positions, given and returned (default: the map's)."`
	Stats       bool          `help:"Add timings to the JSON reply."`
	JSON        bool          `name:"json" help:"Print the reply as JSON."`
	avoidFlag   `embed:""`
	outputFlags `embed:""`
}

// query checks the flags, and returns the query that they spell.
func (f *queryFlags) query() (q mqtt.Query, err error) {
	q = mqtt.Query{
		LinkBPS:     f.LinkBPS,
		LinkSeconds: f.LinkTime.Seconds(),
		Sight:       float64(f.Sight),
		Avoid:       f.discs(),
		Exits:       f.Exits,
		Algorithm:   f.Algo,
		Frame:       f.Frame,
		Stats:       f.Stats,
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

// budget returns a flag's value, or 0 if it is absent. It refuses a given 0, which in a query means no limit.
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
	for _, text := range reply.Warnings.List() {
		warnf("%s", export.Printable(text))
	}
	if reply.Status == mqtt.Partial {
		warnf("%d of %d pairs have no route", len(reply.Unrouted), len(reply.Sources)*len(reply.Targets))
	}
	if f.JSON && f.toStdout() {
		return nil
	}
	content.Avoid = f.discs()
	err := f.write(content)
	if errors.Is(err, export.ErrArrived) {
		fmt.Fprintln(os.Stderr, "cairn:", export.ErrArrived)
		return nil
	}
	if err != nil {
		return err
	}
	stdoutIsForPeople := !f.JSON && (f.format == export.Text || !f.toStdout())
	if stdoutIsForPeople {
		fmt.Printf("%d nodes and %d edges in %s\n", len(reply.Nodes), len(reply.Edges), size)
	}
	return nil
}
