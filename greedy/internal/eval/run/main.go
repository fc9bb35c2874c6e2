// Command run repeats the experiments of the D-Lite paper; see package eval.
package main

import (
	"context"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/eval"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/sim"
)

type flags struct {
	Map         string        `help:"A map file or data directory, in place of a generated building." placeholder:"MAP"`
	Places      int           `help:"The size of the generated building." default:"4000"`
	Seed        uint64        `help:"Seeds the building and the terminals." default:"1"`
	Only        []string      `help:"The parts to run, of ${parts}." placeholder:"PART"`
	Draws       int           `help:"Random queries behind each row." default:"10"`
	SolverLimit time.Duration `help:"The time that cbc gets for each query." default:"10s"`
	Figures     string        `help:"The directory for the figures." default:"dist/eval"`
}

func main() {
	var f flags
	command := kong.Parse(&f, kong.Name("eval"), kong.Vars{"parts": strings.Join(eval.Parts, ", ")},
		kong.Description("Compare Cairn's algorithms with the baselines of the D-Lite paper."))
	command.FatalIfErrorf(f.run())
}

func (f flags) run() error {
	s, title, err := f.load()
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	return eval.Run(ctx, os.Stdout, s, eval.Options{
		Title: title, Parts: f.Only, Seed: f.Seed, Draws: f.Draws, SolverLimit: f.SolverLimit, Figures: f.Figures,
	})
}

func (f flags) load() (s *graphstore.Snapshot, title string, err error) {
	if f.Map == "" {
		s, err = sim.Building(sim.Options{Places: f.Places, Seed: f.Seed})
		return s, "a generated building", err
	}
	file, err := mapfile.Load(f.Map, mapfile.Options{})
	if err != nil {
		return nil, "", err
	}
	return file.Map, filepath.Base(f.Map), nil
}
