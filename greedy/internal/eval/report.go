package eval

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
)

// leastPlaces is the smallest component from which the largest instance can be drawn.
const leastPlaces = 50

const preface = `# The experiments of the D-Lite paper

Measured on %s, with %d places and %d nodes above them, on a %d-core %s machine.
The map is not the paper's. [D-Lite](dlite.md) explains the columns and gives the command that writes this page.
`

// Options say what to run.
type Options struct {
	Title       string        // of the map
	Parts       []string      // of Parts; empty means all
	Seed        uint64        // of the terminals
	Draws       int           // instances behind each row; a point of a figure has a third as many
	SolverLimit time.Duration // for each run of cbc
	Figures     string        // the directory to write them to, beside the Markdown
}

// Parts names the experiments, in the order in which they run.
var Parts = []string{"trips", "optimum", "ablation", "parameters"}

// report is one run of the experiments.
type report struct {
	Options
	scene  *Scene
	out    io.Writer
	random *rand.Rand
}

// Run writes the results as Markdown, and the figures as SVG files.
func Run(ctx context.Context, out io.Writer, s *graphstore.Snapshot, o Options) error {
	for _, part := range o.Parts {
		if !slices.Contains(Parts, part) {
			return fmt.Errorf("%q is not one of %s", part, strings.Join(Parts, ", "))
		}
	}
	if o.Draws < 1 {
		return fmt.Errorf("%d draws are too few; it takes at least 1", o.Draws)
	}
	scene, err := NewScene(ctx, s)
	if err != nil {
		return err
	}
	if len(scene.places) < leastPlaces {
		return fmt.Errorf("the map has %d connected places, under the least of %d", len(scene.places), leastPlaces)
	}
	fmt.Fprintf(out, preface, o.Title, s.Count(graphstore.Places), len(scene.nodes)-s.Count(graphstore.Places),
		runtime.NumCPU(), runtime.GOARCH)
	r := &report{Options: o, scene: scene, out: out}
	for n, run := range []func(context.Context) error{r.trips, r.gaps, r.ablation, r.parameters} {
		if len(o.Parts) > 0 && !slices.Contains(o.Parts, Parts[n]) {
			continue
		}
		r.random = rand.New(rand.NewPCG(o.Seed, uint64(n))) // a part gives the same alone
		fmt.Fprintf(out, "\n## %s\n\n", Parts[n])
		if err := run(ctx); err != nil {
			return fmt.Errorf("%s: %w", Parts[n], err)
		}
	}
	return nil
}

func (r *report) header(cells ...string) {
	r.row(cells...)
	r.row(slices.Repeat([]string{"---"}, len(cells))...)
}

func (r *report) row(cells ...string) { fmt.Fprintf(r.out, "| %s |\n", strings.Join(cells, " | ")) }

// pick returns some different places, or all if there are no more.
func (r *report) pick(places []graphstore.Index, count int) []graphstore.Index {
	places = slices.Clone(places)
	r.random.Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
	return places[:min(count, len(places))]
}

// size is the shape of an instance.
type size struct{ sources, targets, budget int }

// draw returns instances with terminals anywhere in a scene.
func (r *report) draw(ctx context.Context, sc *Scene, z size, count int) (instances []*Instance, err error) {
	for range count {
		terminals := r.pick(sc.places, z.sources+z.targets)
		in, err := sc.Instance(ctx, terminals[:z.sources], terminals[z.sources:], z.budget)
		if err != nil {
			return nil, err
		}
		instances = append(instances, in)
	}
	return instances, nil
}

// fewDraws returns a third of Draws, rounded up.
func (r *report) fewDraws() int { return (r.Draws + 2) / 3 }
