package sequence_test

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/agent/internal/sequence"
)

func TestTracker_RepeatMeansApplied(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var tracker sequence.Tracker
		applied, highest := map[string]bool{}, map[string]uint64{}
		for range 60 {
			boot := rapid.SampledFrom([]string{"a", "b"}).Draw(t, "boot")
			seq := rapid.Uint64Range(1, 20).Draw(t, "seq")
			key := fmt.Sprint(boot, seq)
			verdict, due := tracker.Judge(boot, seq)
			if (verdict == sequence.Repeat) != applied[key] || verdict == sequence.TooOld || due != highest[boot]+1 {
				t.Fatalf("%s: verdict %d, due %d; applied: %t, highest: %d", key, verdict, due, applied[key], highest[boot])
			}
			if verdict == sequence.Fresh {
				applied[key], highest[boot] = rapid.Bool().Draw(t, "valid"), max(highest[boot], seq)
				tracker.Record(boot, seq, applied[key])
			}
			state, err := tracker.MarshalBinary()
			if err != nil || tracker.UnmarshalBinary(state) != nil {
				t.Fatalf("the state %s does not round-trip: %v", state, err)
			}
		}
	})
}

func TestTracker_StaysSmall(t *testing.T) {
	var tracker sequence.Tracker
	for n := range uint64(5000) {
		tracker.Record(fmt.Sprint(n), 1, true)
		tracker.Record("lossy", 2*n+2, true)
	}
	if state, _ := tracker.MarshalBinary(); len(state) > 4096 {
		t.Errorf("the state has %d bytes", len(state))
	}
	if verdict, _ := tracker.Judge("lossy", 1); verdict != sequence.TooOld {
		t.Errorf("a forgotten gap has the verdict %d, want TooOld", verdict)
	}
}
