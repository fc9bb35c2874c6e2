package grid_test

import (
	"math"
	"math/rand/v2"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

const medialAxis = `
import sys, time, numpy, PIL.Image, skimage.morphology
free = numpy.array(PIL.Image.open(sys.argv[1])) > 250
skimage.morphology.medial_axis(free[:50, :50])
start = time.process_time()
skimage.morphology.medial_axis(free)
print(time.process_time() - start)`

func processorSeconds(work func()) float64 {
	var before, after syscall.Rusage
	runtime.GC()
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &before)
	work()
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &after)
	return float64(after.Utime.Nano()+after.Stime.Nano()-before.Utime.Nano()-before.Stime.Nano()) / 1e9
}

// BenchmarkBuild divides the processor time from tsc's file to its whole graph by
// that of scikit-image's medial_axis alone, and does the same for next grids
// that have new obstacles within 5 m of a place.
func BenchmarkBuild(b *testing.B) {
	python := testenv.Python(b, "skimage")
	var theirs, whole, next float64
	random := rand.New(rand.NewPCG(1, 1))
	for b.Loop() {
		out := must(exec.Command(python, "-c", medialAxis, testenv.Data(b, "grids/tsc.pgm")).Output())
		theirs += must(strconv.ParseFloat(strings.TrimSpace(string(out)), 64))
		var builder grid.Builder
		var g *grid.Grid
		s := new(graphstore.Snapshot)
		update := func() { s = must(s.Apply(must(builder.Update(b.Context(), s, g)))) }
		whole += processorSeconds(func() {
			g = must(grid.Load(testenv.Data(b, "grids/tsc.yaml"), nil))
			update()
		})
		const changes = 5
		for range changes {
			places := s.InLayer(graphstore.Places)
			at := r3.Sub(s.Pos(places[random.IntN(len(places))]), g.Origin)
			for range 20 {
				sin, cos := math.Sincos(random.Float64() * 2 * math.Pi)
				reach := 4.8 * math.Sqrt(random.Float64())
				x, y := max(0, at.X+reach*cos), max(0, at.Y+reach*sin)
				paint(g, x, y, x+0.2, y+0.2, grid.Occupied)
			}
			next += processorSeconds(update) / changes
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1000*theirs/float64(b.N), "ms/medial_axis")
	b.ReportMetric(whole/theirs, "whole/medial_axis")
	b.ReportMetric(next/theirs, "next/medial_axis")
	b.ReportMetric(next/whole, "next/whole")
}
