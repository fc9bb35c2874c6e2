package agent_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var millionCap = flag.Int("million-cap", 0, "also serve a million places under this many MiB")

// BenchmarkCap runs the built binary with its embedded broker, loads a JSON
// map, and sends a burst of 5x5 queries in all algorithms. It fails if the
// process's peak resident memory is over the cap.
func BenchmarkCap(b *testing.B) {
	cairn := testenv.Cairn(b)
	b.Run("office/32MiB", func(b *testing.B) { burst(b, cairn, testenv.Data(b, "office.json"), 32, 7184) })
	b.Run("20k/32MiB", func(b *testing.B) { burst(b, cairn, buildingFile(b, 20_000), 32, 20_000) })
	b.Run("tsc/48MiB", func(b *testing.B) { burst(b, cairn, testenv.Data(b, "grids/tsc.yaml"), 48, whole) })
	b.Run(
		"16M-cells/128MiB",
		func(b *testing.B) { burst(b, cairn, testenv.SaveGrid(b, sim.FloorPlan(197, 197, 1).Grid), 128, whole) },
	)
	b.Run("100k/64MiB", func(b *testing.B) { burst(b, cairn, buildingFile(b, 100_000), 64, 100_000) })
	b.Run("100k/32MiB", func(b *testing.B) { burst(b, cairn, buildingFile(b, 100_000), 32, 100_000) })
	if *millionCap > 0 {
		b.Run("1M", func(b *testing.B) { burst(b, cairn, buildingFile(b, 1_000_000), *millionCap, 1_000_000) })
	}
}

func buildingFile(t testing.TB, places int) string { return mapFile(t, building(t, places)) }

func mapFile(t testing.TB, s *graphstore.Snapshot) string {
	path := filepath.Join(t.TempDir(), "building.json")
	file, err := os.Create(path)
	must(t, err)
	must(t, errors.Join(sparkdsg.Write(file, s), file.Close()))
	return path
}

const whole = -1

// burst expects the robot to hold a number of places.
func burst(b *testing.B, cairn, path string, capMiB, places int) {
	const askers, each = 30, 10
	file, err := mapfile.Load(path, mapfile.Options{})
	must(b, err)
	s, all := file.Map, sim.NewWorld(file.Map).LargestComponent()
	if places == whole {
		places = s.Count(graphstore.Places)
	}
	for b.Loop() {
		address := testenv.FreeAddress(b)
		robot := exec.Command(cairn, "run", "--id=r1", "--data="+b.TempDir(), "--listen="+address, "--map="+path,
			fmt.Sprintf("--memory=%dMiB", capMiB), "--log-level=warn", "--deadline=1m")
		robot.Stderr = b.Output()
		must(b, robot.Start())
		b.Cleanup(func() { _, _ = robot.Process.Kill(), robot.Wait() })
		status := awaitOnline(b, address)
		if status.StoredPlaces != places {
			b.Fatalf("the robot has %d places, want %d; its last pruning: %+v", status.StoredPlaces, places, status.Pruning)
		}
		b.ReportMetric(peakMiB(b, robot.Process.Pid), "loaded-MiB")

		var answered [askers * each]bool
		var queries sync.WaitGroup
		for asker := range askers {
			client := dial(b, address)
			for n := asker * each; n < (asker+1)*each; n++ {
				queries.Go(func() { answered[n] = askAtRandom(b, client, s, all, n) })
			}
		}
		queries.Wait()
		count := 0.0
		for _, ok := range answered {
			if ok {
				count++
			}
		}
		peak := peakMiB(b, robot.Process.Pid)
		b.ReportMetric(count, "answered")
		b.ReportMetric(peak, "peak-MiB")
		b.ReportMetric(peak/float64(capMiB), "peak/cap")
		if peak > float64(capMiB) || count == 0 {
			b.Fatalf("%v queries were answered, with a peak of %.1f MiB under a cap of %d", count, peak, capMiB)
		}
	}
}

// askAtRandom reports whether the query got a map; it may get busy instead.
func askAtRandom(b *testing.B, client *mqtt.Client, s *graphstore.Snapshot, places []graphstore.Index, n int) bool {
	rng := rand.New(rand.NewPCG(uint64(n), 0))
	terminals := make([]mqtt.Terminal, 10)
	for i := range terminals {
		terminals[i].Pos = s.Pos(places[rng.IntN(len(places))])
	}
	ctx, cancel := context.WithTimeout(b.Context(), 2*time.Minute)
	defer cancel()
	q := mqtt.Query{Sources: terminals[:5], Targets: terminals[5:], MaxNodes: 60, Algorithm: algorithms[n%len(algorithms)]}
	_, err := client.Ask(ctx, "r1", q)
	if err != nil && code(err) != mqtt.Busy {
		b.Errorf("query %d, by %s: %v", n, q.Algorithm, err)
	}
	return err == nil
}

func awaitOnline(t testing.TB, address string) mqtt.Status {
	var client *mqtt.Client
	for deadline := time.Now().Add(10 * time.Minute); client == nil; time.Sleep(50 * time.Millisecond) {
		var err error
		if client, err = mqtt.Dial(t.Context(), mqtt.Options{Broker: address}); err != nil && time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
	defer client.Close()
	return awaitStatus(t, client, "the robot is online", func(s mqtt.Status) bool { return s.State == mqtt.Online })
}

// peakMiB asks the kernel, and not the robot.
func peakMiB(t testing.TB, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	must(t, err)
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	must(t, err)
	return kib / 1024
}
