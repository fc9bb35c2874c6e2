package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// A run this short is too short for the memory to level off, and sees few of the agent's statuses.
func TestSoak_Short(t *testing.T) {
	const places, most = 3000, 600
	o := options{
		cairn:      testenv.Cairn(t),
		agentFlags: []string{"--max-places=600"},
		places:     places,
		memoryMiB:  32,
		seed:       1,
		log:        t.Output(),
	}
	r, err := soak(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	r.print(t.Output())
	last := r.last()
	withinLimits := last.Memory.Peak <= r.capBytes && last.Places <= most
	if !withinLimits || last.StoredPlaces != places || !r.trips[0].withinLimits() {
		t.Errorf("%v, and the status %+v", r.trips[0], last)
	}
	if r.revisits == 0 || r.closures == 0 || r.outcomes["by position: no_route"] > 0 {
		t.Errorf("%+v and the queries %v", r.journey, r.outcomes)
	}
	path := filepath.Join(t.TempDir(), "soak.svg")
	if err := r.plot(path); err != nil {
		t.Fatal(err)
	}
	if svg, _ := os.ReadFile(path); !strings.Contains(string(svg), storeSize.name) {
		t.Error("the plot lacks the store")
	}
}

func TestVerdict_SeesGrowth(t *testing.T) {
	for _, leak := range []int64{0, mib} {
		r := &record{capBytes: 64 * mib, diskBytes: 10 * mib}
		for n := range int64(30) {
			status := mqtt.Status{
				Memory:   mqtt.Memory{Peak: 50 * mib, Map: n % 5 * mib},
				Counters: mqtt.Counters{"goroutines": 20, "prunings": 6},
			}
			r.samples = append(r.samples, sample{Status: status, storeBytes: 9*mib + n*leak})
		}
		if err := r.verdict(); (err != nil) != (leak > 0) {
			t.Errorf("with a store that grows by %d bytes a sample: %v", leak, err)
		}
	}
}
