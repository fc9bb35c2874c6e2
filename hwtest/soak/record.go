package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image/color"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

const mib = 1 << 20

// record is what a run saw.
type record struct {
	journey
	capBytes, diskBytes int64
	busy                bool // see options
	truePlaces          int
	lostRooms           int             // that are gone or cut off, if the budget is to hold them all
	used                []graphstore.ID // the targets of answered queries
	samples             []sample
	outcomes            map[string]int // of queries
	trips               []trips
}

type sample struct {
	mqtt.Status
	explored   int
	storeBytes int64
}

// quantity is something that should level off.
type quantity struct {
	name string
	of   func(sample) float64
}

var (
	peak       = quantity{"VmHWM, MiB", func(s sample) float64 { return float64(s.Memory.Peak) / mib }}
	resident   = quantity{"resident, MiB", func(s sample) float64 { return float64(s.Memory.Resident) / mib }}
	mapSize    = quantity{"map, MiB", func(s sample) float64 { return float64(s.Memory.Map) / mib }}
	storeSize  = quantity{"store, MiB", func(s sample) float64 { return float64(s.storeBytes) / mib }}
	goroutines = quantity{"goroutines", func(s sample) float64 { return float64(s.Counters["goroutines"]) }}

	levelling = []quantity{peak, mapSize, storeSize, goroutines}
)

func (r *record) sample(ctx context.Context, client *mqtt.Client, agent process, explored int) error {
	team, err := client.Team(ctx)
	if err != nil {
		return err
	}
	r.samples = append(r.samples, sample{Status: team[0], explored: explored, storeBytes: agent.storeBytes()})
	return nil
}

// greatestByThird returns a quantity's greatest value in each third of the run.
func (r *record) greatestByThird(q quantity) (greatest [3]float64) {
	for n, s := range r.samples {
		third := 3 * n / len(r.samples)
		greatest[third] = max(greatest[third], q.of(s))
	}
	return greatest
}

func (r *record) last() sample { return r.samples[len(r.samples)-1] }

func (r *record) print(w io.Writer) {
	last := r.last()
	fmt.Fprintf(w, "explored %d places in %d updates, with %d revisits and %d loop closures\n",
		last.explored, r.updates, r.revisits, r.closures)
	fmt.Fprintf(w, "the slowest ack took %v, and none more than %v of the agent's processor time\n",
		r.slowestAck.Round(time.Millisecond), r.mostWorkForAck)
	fmt.Fprintf(w, "the store took at most %d KiB, and %d MiB were written\n",
		r.largestStore>>10, last.Counters["bytes_written"]/mib)
	fmt.Fprintf(w, "after %d prunings the agent has %d places, %d rooms and %d objects\n",
		last.Counters["prunings"], last.StoredPlaces, last.Rooms, last.Objects)
	for _, t := range r.trips {
		fmt.Fprintln(w, t)
	}
	fmt.Fprintf(w, "%-28s %8s %8s %8s\n", "greatest in each third", "first", "second", "last")
	for _, q := range levelling {
		g := r.greatestByThird(q)
		fmt.Fprintf(w, "%-28s %8.1f %8.1f %8.1f\n", q.name, g[0], g[1], g[2])
	}
	for _, outcome := range slices.Sorted(maps.Keys(r.outcomes)) {
		fmt.Fprintf(w, "queries %-30s %6d\n", outcome, r.outcomes[outcome])
	}
}

// verdict says what did not hold.
func (r *record) verdict() error {
	const growth, noise = 1.15, 1 // the store grows in steps, and a query may hold a goroutine
	var faults []error
	fault := func(format string, args ...any) { faults = append(faults, fmt.Errorf(format, args...)) }
	last := r.last()
	if last.Memory.Peak > r.capBytes {
		fault("a peak of %d bytes under a cap of %d", last.Memory.Peak, r.capBytes)
	}
	level := levelling
	if r.mostWorkForAck > time.Second || r.slowestAck > time.Second && !r.busy {
		fault("an ack took over a second")
	}
	if r.diskBytes > 0 && r.largestStore > r.diskBytes {
		fault("a store of %d bytes under a budget of %d", r.largestStore, r.diskBytes)
	}
	if r.lostRooms > 0 {
		fault("%d rooms cannot be reached", r.lostRooms)
	}
	if r.diskBytes == 0 { // nothing may be pruned, so the map goes on growing
		level = []quantity{goroutines}
		if last.StoredPlaces != r.truePlaces {
			fault("the agent has %d of %d places", last.StoredPlaces, r.truePlaces)
		}
	}
	for _, t := range r.trips {
		if !t.withinLimits() {
			fault("%v", t)
		}
	}
	for _, q := range level {
		if g := r.greatestByThird(q); g[2] == 0 || g[2] > growth*max(g[0], g[1])+noise {
			fault("%s has not levelled off: %.1f", q.name, g)
		}
	}
	for outcome, count := range r.outcomes {
		if !r.acceptable(outcome) {
			fault("%d queries %s", count, outcome)
		}
	}
	return errors.Join(faults...)
}

// acceptable reports whether a query may end so. Under a disk budget, it may ask for what was pruned.
func (r *record) acceptable(outcome string) bool {
	_, result, _ := strings.Cut(outcome, ": ")
	switch result {
	case string(mqtt.OK), string(mqtt.Busy):
		return true
	case string(mqtt.UnknownTerminal):
		return r.diskBytes > 0
	}
	return false
}

var inks = []color.Color{
	color.Gray{Y: 70},
	color.RGBA{R: 213, G: 94, A: 255},
	color.RGBA{G: 114, B: 178, A: 255},
	color.RGBA{G: 158, B: 115, A: 255},
}

const legendWidth = 150

// plot draws the samples against the places explored.
func (r *record) plot(path string) error {
	const width, height = 620, 440
	limit := quantity{"cap, MiB", func(sample) float64 { return float64(r.capBytes) / mib }}
	panels := [][]*plot.Plot{{r.panel(limit, peak, resident, mapSize)}, {r.panel(storeSize)}, {r.panel(goroutines)}}
	panels[2][0].X.Label.Text = "thousands of places explored"
	canvas := vgsvg.New(width, height)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{Rows: len(panels), Cols: 1, PadY: 12, PadTop: 8, PadLeft: 8, PadRight: legendWidth}
	cells := plot.Align(panels, tiles, page)
	for row := range panels {
		p := panels[row][0]
		p.Legend.Top = true
		p.Legend.Left = true
		p.Legend.XOffs = width - legendWidth - 30
		p.Legend.Padding = 3
		p.Draw(cells[row][0])
	}
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	return os.WriteFile(path, svg.Bytes(), 0o644)
}

func (r *record) panel(quantities ...quantity) *plot.Plot {
	p := plot.New()
	for n, q := range quantities {
		line := &plotter.Line{LineStyle: draw.LineStyle{Color: inks[n], Width: 1.2}}
		for _, s := range r.samples {
			line.XYs = append(line.XYs, plotter.XY{X: float64(s.explored) / 1000, Y: q.of(s)})
		}
		p.Add(line)
		p.Legend.Add(q.name, line)
	}
	p.X.Min, p.Y.Min = 0, 0
	p.Y.Max *= 1.1
	p.Y.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := plot.DefaultTicks{}.Ticks(low, high)
		for n, tick := range ticks {
			if !tick.IsMinor() {
				ticks[n].Label = strconv.FormatFloat(tick.Value, 'g', 3, 64)
			}
		}
		return ticks
	})
	return p
}
