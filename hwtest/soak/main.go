// Soak runs a real agent under a memory cap while a simulated robot explores a
// very large building, and fails unless it keeps every place and true routes.
// With -disk it fails unless the store keeps to that budget, and a robot that drives
// the routes between names, pins, lately used places and rooms stays near the shortest.
// It sees the agent only through MQTT, its data directory and /proc.
//
//	go run ./hwtest/soak -cairn ./cairn -plot docs/img/soak.svg
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"time"
)

// patience ends a run that hangs.
const patience = 2 * time.Hour

func main() {
	var o options
	flag.StringVar(&o.cairn, "cairn", "./cairn", "the binary to run")
	flag.IntVar(&o.places, "places", 1_000_000, "the places to explore")
	flag.IntVar(&o.memoryMiB, "memory", 64, "the agent's cap, in MiB")
	flag.IntVar(&o.diskKiB, "disk", 0, "the agent's disk budget in KiB, or 0 for its default")
	flag.BoolVar(&o.namesOnly, "names-only", false, "the budget need hold only the ways between names and pins")
	flag.BoolVar(&o.busy, "busy", false, "on a busy machine: ask less often, and time acks by processor time")
	flag.Uint64Var(&o.seed, "seed", 1, "chooses the building and the events")
	plot := flag.String("plot", "", "write a picture to this SVG file")
	flag.Parse()
	o.agentFlags = flag.Args()
	o.log = os.Stderr
	if err := run(o, *plot); err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		os.Exit(1)
	}
}

func run(o options, plot string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	r, err := soak(ctx, o)
	if err != nil {
		return err
	}
	r.print(os.Stdout)
	if plot != "" {
		if err := r.plot(plot); err != nil {
			return err
		}
	}
	return r.verdict()
}
