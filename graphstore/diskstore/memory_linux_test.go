package diskstore_test

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

var benchPlaces = flag.Int("places", 100_000, "the size of the map in BenchmarkResident")

func statusMiB(field string) float64 {
	_, rest, _ := bytes.Cut(must(os.ReadFile("/proc/self/status")), []byte(field+":"))
	var kB float64
	must(fmt.Sscan(string(rest), &kB))
	return kB / 1024
}

// peakMiB returns how far the process's resident memory rose during work,
// under a collector that, as in the agent, leaves little room for garbage.
func peakMiB(b *testing.B, work func()) float64 {
	debug.FreeOSMemory()
	defer debug.SetGCPercent(debug.SetGCPercent(1))
	check(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)) // resets VmHWM
	before := statusMiB("VmRSS")
	work()
	return statusMiB("VmHWM") - before
}

// BenchmarkResident reports what each operation adds to peak resident memory.
func BenchmarkResident(b *testing.B) {
	for b.Loop() {
		dir, s := b.TempDir(), grid(*benchPlaces, 0)
		store := open(b, dir)
		report := func(name string, work func()) { b.ReportMetric(peakMiB(b, work), name+"-MiB") }
		report("first-save", func() { check(b, store.Save(s, nil)) })
		b.ReportMetric(float64(store.Size())/float64(*benchPlaces), "file-B/place")

		var far []int
		for n := range 200 {
			far = append(far, n**benchPlaces/200)
		}
		scattered, closed := moved(s, far...), grid(*benchPlaces, 0.5)
		report("scattered", func() { check(b, store.Save(scattered, nil)) })
		report("loop-closure", func() { check(b, store.Save(closed, nil)) })
		report("compact", func() { check(b, store.Compact()) })
		check(b, store.Close())

		var loaded *graphstore.Snapshot
		peak := peakMiB(b, func() {
			store = must(diskstore.Open(dir, nil))
			loaded = must(store.Load())
		})
		b.ReportMetric(peak-float64(loaded.Bytes())/(1<<20), "load-beyond-map-MiB")
		check(b, store.Close())
		runtime.KeepAlive([]any{s, scattered, closed})
	}
}
