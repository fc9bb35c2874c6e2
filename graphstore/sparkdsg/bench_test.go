package sparkdsg_test

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// loadVariable names a map for the test binary to load in place of testing.
const loadVariable = "SPARKDSG_BENCHMARK_LOAD"

func TestMain(m *testing.M) {
	if path := os.Getenv(loadVariable); path == "" {
		m.Run()
	} else if err := loadAndReport(path); err != nil {
		log.Fatal(err)
	}
}

func loadAndReport(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	s, _, err := sparkdsg.Load(file, nil)
	if err != nil {
		return err
	}
	status, err := os.ReadFile("/proc/self/status")
	_, peak, _ := bytes.Cut(status, []byte("VmHWM:"))
	fmt.Println(s.EdgeCount(gs.Places), string(peak))
	return err
}

// edgesFirst saves a building of 100,000 places in Spark-DSG's order of keys,
// in which every edge has to wait for its ends.
func edgesFirst(b *testing.B) string {
	head, rest, _ := bytes.Cut(write(b, building(b, 100_000)), []byte(`"nodes":`))
	nodes, edges, _ := bytes.Cut(bytes.TrimSuffix(rest, []byte("}\n")), []byte(",\n"+`"edges":`))
	path := filepath.Join(b.TempDir(), "map.json")
	reordered := slices.Concat(head, []byte(`"edges":`), edges, []byte(`,"nodes":`), nodes, []byte("}"))
	must(b, os.WriteFile(path, reordered, 0o600))
	return path
}

// BenchmarkLoad measures a whole process that loads a file, with Go's default garbage collector.
func BenchmarkLoad(b *testing.B) {
	b.Run("office.json", func(b *testing.B) { benchmarkProcess(b, testenv.Data(b, "office.json")) })
	b.Run("office.sparkdsg", func(b *testing.B) { benchmarkProcess(b, testenv.Data(b, "office.sparkdsg")) })
	b.Run("100000-places", func(b *testing.B) { benchmarkProcess(b, edgesFirst(b)) })
}

func benchmarkProcess(b *testing.B, path string) {
	var edges, peakKiB, cpuSeconds float64
	for b.Loop() {
		cmd := exec.CommandContext(b.Context(), os.Args[0])
		cmd.Env = append(os.Environ(), loadVariable+"="+path)
		cmd.Stderr = os.Stderr
		out, err := cmd.Output()
		must(b, err)
		var kiB float64
		_, err = fmt.Sscan(string(out), &edges, &kiB)
		must(b, err)
		peakKiB = max(peakKiB, kiB)
		cpuSeconds += (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	}
	b.ReportMetric(edges, "edges")
	b.ReportMetric(peakKiB/1024, "peak-MiB")
	b.ReportMetric(1000*cpuSeconds/float64(b.N), "cpu-ms")
}
